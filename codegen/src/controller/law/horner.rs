//! Polynomials in the states, whose coefficients are expressions.

use std::collections::BTreeMap;

use sga_ir::{Graph, Id, Var};

/// Coefficients by their exponents.
pub type Terms = BTreeMap<Vec<u8>, Id>;

/// Builds expressions from [`Terms`].
pub struct Builder {
    pub graph: Graph,
    /// What each state is divided by: 1, unless its powers would leave the range of `f32`.
    pub units: Vec<f64>,
}

impl Builder {
    pub fn new(graph: Graph, region: &[f64], degree: usize) -> Self {
        let unit = |&width: &f64| match libm::log2(width) {
            bits if bits.abs() * degree as f64 <= 32.0 => 1.0,
            bits => libm::exp2(bits.round()),
        };
        Self {
            graph,
            units: region.iter().map(unit).collect(),
        }
    }

    /// The exponents that count how often each axis is listed.
    pub fn exponents(&self, axes: &[usize]) -> Vec<u8> {
        let mut exponents = vec![0; self.units.len()];
        axes.iter().for_each(|&axis| exponents[axis] += 1);
        exponents
    }

    pub fn derivative(&mut self, terms: &Terms, axis: usize) -> Terms {
        let varying = terms.iter().filter(|(exponents, _)| exponents[axis] > 0);
        let lowered = varying.map(|(exponents, &coefficient)| {
            let factor = f64::from(exponents[axis]) / self.units[axis];
            let mut exponents = exponents.clone();
            exponents[axis] -= 1;
            (exponents, self.graph.times(coefficient, factor))
        });
        lowered.collect()
    }

    /// The Jacobian at the set-point, by each state.
    pub fn jacobian(&mut self, terms: &Terms) -> Vec<Id> {
        let axes = 0..self.units.len();
        let by = |axis: usize| match terms.get(&self.exponents(&[axis])) {
            Some(&coefficient) => self.graph.times(coefficient, 1.0 / self.units[axis]),
            None => self.graph.integer(0),
        };
        axes.map(by).collect()
    }

    /// Horner's rule on each axis in turn, which takes one product for each term.
    pub fn horner(&mut self, terms: &Terms, axis: usize) -> Id {
        if axis == self.units.len() || terms.is_empty() {
            return terms
                .values()
                .next()
                .copied()
                .unwrap_or_else(|| self.graph.integer(0));
        }
        let mut groups: BTreeMap<u8, Terms> = BTreeMap::new();
        for (exponents, &coefficient) in terms {
            groups
                .entry(exponents[axis])
                .or_default()
                .insert(exponents.clone(), coefficient);
        }
        let (state, inverse) = (
            self.graph.var(Var::State(axis)),
            self.graph.float(1.0 / self.units[axis]),
        );
        let (x, mut sum) = (self.graph.mul(state, inverse), self.graph.integer(0));
        while let Some((power, group)) = groups.pop_last() {
            let inner = self.horner(&group, axis + 1);
            let gap = power - groups.last_key_value().map_or(0, |(&lower, _)| lower);
            let (total, raised) = (
                self.graph.add(sum, inner),
                self.graph.pow(x, i32::from(gap).into()),
            );
            sum = self.graph.mul(total, raised);
        }
        sum
    }
}
