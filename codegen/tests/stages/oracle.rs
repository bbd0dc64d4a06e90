//! Tanh-sinh quadrature of the classical polynomials in arbitrary precision. It shares no code and
//! no method with the generator.

use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;

pub type Big = FBig<HalfEven>;

const BITS: usize = 160;

pub fn big(value: f64) -> Big {
    Big::try_from(value).unwrap().with_precision(BITS).value()
}

pub fn rounded(value: &Big) -> f64 {
    value.to_f64().value()
}

/// A rule for one weight, split at zero, with the polynomials at its nodes.
pub struct Oracle {
    pub nodes: Vec<Big>,
    weights: Vec<f64>,
    /// Values and derivatives, by degree and node, each divided by `norms`.
    polynomials: [Vec<Vec<f64>>; 2],
    /// The root mean square of each classical polynomial.
    pub norms: Vec<f64>,
}

impl Oracle {
    pub fn new(basis: &str, degree: usize) -> Self {
        let (quarter_turn, step) = (Big::pi(BITS) / big(2.0), 1.0 / 160.0);
        let (mut nodes, mut weights) = (Vec::new(), Vec::new());
        for s in (-520..=520).map(|at| big(f64::from(at)) * big(step)) {
            let inner = &quarter_turn * s.sinh();
            // From 0 to 1.
            let place = (inner.tanh() + big(1.0)) / big(2.0);
            let weight = big(step / 2.0) * &quarter_turn * s.cosh() / inner.cosh().sqr();
            let (t, weight) = match basis {
                "hermite" => (
                    &place * big(20.0),
                    weight * big(20.0) * (-(place * big(20.0)).sqr()).exp(),
                ),
                "legendre" => (place, weight),
                _ => ((place * &quarter_turn).sin(), weight * &quarter_turn),
            };
            nodes.extend([-t.clone(), t]);
            weights.extend([rounded(&weight); 2]);
        }
        // P(n + 1) = (a t P(n) - b P(n - 1)) / c
        let recurrence = |n: f64| match basis {
            "hermite" => [2.0, 2.0 * n, 1.0],
            "legendre" => [2.0 * n + 1.0, n, n + 1.0],
            _ => [if n == 0.0 { 1.0 } else { 2.0 }, 1.0, 1.0],
        };
        let mut polynomials = [vec![Vec::new(); degree + 1], vec![Vec::new(); degree + 1]];
        for t in &nodes {
            let (mut before, mut now) = ([big(0.0), big(0.0)], [big(1.0), big(0.0)]);
            for n in 0..=degree {
                polynomials
                    .iter_mut()
                    .zip(&now)
                    .for_each(|(table, value)| table[n].push(rounded(value)));
                let [a, b, c] = recurrence(n as f64).map(big);
                let next = [
                    (&a * t * &now[0] - &b * &before[0]) / &c,
                    (&a * (t * &now[1] + &now[0]) - &b * &before[1]) / &c,
                ];
                before = std::mem::replace(&mut now, next);
            }
        }
        let mass: f64 = weights.iter().sum();
        let norm = |values: &Vec<f64>| {
            (values
                .iter()
                .zip(&weights)
                .map(|(value, weight)| value * weight * value)
                .sum::<f64>()
                / mass)
                .sqrt()
        };
        let norms: Vec<f64> = polynomials[0].iter().map(norm).collect();
        for (values, norm) in polynomials
            .iter_mut()
            .flat_map(|table| table.iter_mut().zip(&norms))
        {
            values.iter_mut().for_each(|value| *value /= norm);
        }
        Self {
            nodes,
            weights,
            polynomials,
            norms,
        }
    }

    /// The integrals of a factor, given at the nodes, times the normalised polynomials, by rows.
    pub fn table(&self, factor: &[f64], derivatives: &[bool], degree: usize) -> Vec<f64> {
        let weighted = factor
            .iter()
            .zip(&self.weights)
            .map(|(value, weight)| value * weight);
        let mut table = Vec::new();
        self.contract(
            &weighted.collect::<Vec<_>>(),
            derivatives,
            degree,
            &mut table,
        );
        table
    }

    fn contract(&self, product: &[f64], derivatives: &[bool], degree: usize, table: &mut Vec<f64>) {
        for values in &self.polynomials[usize::from(derivatives[0])][..=degree] {
            let terms = product.iter().zip(values).map(|(a, b)| a * b);
            match derivatives {
                [_] => table.push(terms.sum()),
                _ => self.contract(&terms.collect::<Vec<_>>(), &derivatives[1..], degree, table),
            }
        }
    }
}
