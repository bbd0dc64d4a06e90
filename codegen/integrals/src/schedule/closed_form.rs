//! Entries in closed form, for sums of products of powers, exponentials and sines under Hermite's weight.
//!
//! With `m = rate / sqrt 2`, the mean of `exp(rate t) p(n) p(n + d)` is
//! `exp(m^2 / 2) m^d sqrt(n! / (n + d)!) L(n, d, -m^2)`. Laguerre's recurrence gives each from the two
//! before it on its diagonal, and the ladder and Hermite's linearisation give the rest.

use std::collections::HashMap;

use sga_ir::{Graph, Id, Tape};

use super::Index;
use super::basis::ratio;
use super::waves::{Complex, Wave, waves};

pub struct ClosedForm {
    graph: Graph,
    /// In the standard variable, and divided by the table's magnitude.
    waves: Vec<Wave>,
    derivatives: Vec<bool>,
    /// By rate, power of `t` and two degrees.
    means: HashMap<(Complex, usize, [usize; 2]), Complex>,
}

fn root(top: usize, bottom: usize) -> f64 {
    ratio(top, bottom).sqrt().to_f64()
}

impl ClosedForm {
    /// `None` if the factor is of another kind.
    pub fn new(
        source: &Graph,
        factor: Id,
        derivatives: &[bool],
        width: f64,
        magnitude: f64,
    ) -> Option<Self> {
        let mut graph = source.clone();
        let mut waves = waves(&mut graph, factor, width)?;
        for wave in &mut waves {
            wave.amplitude = wave.amplitude.times(&mut graph, magnitude.recip());
        }
        Some(Self {
            graph,
            waves,
            derivatives: derivatives.to_vec(),
            means: HashMap::new(),
        })
    }

    /// From the parameters to these entries, none of which is zero by structure.
    pub fn program(&mut self, entries: impl IntoIterator<Item = Index>) -> Tape {
        let entries: Vec<Id> = entries.into_iter().map(|index| self.entry(index)).collect();
        Tape::new(&self.graph, &entries)
    }

    fn entry(&mut self, mut index: Index) -> Id {
        // p'(n) = sqrt(2n) p(n - 1)
        let mut scale = 1.0;
        for (degree, _) in index
            .iter_mut()
            .zip(&self.derivatives)
            .filter(|slot| *slot.1)
        {
            scale *= root(2 * *degree, 1);
            *degree -= 1;
        }
        index.sort_unstable();
        let [i, j, k] = index;
        // p(i) p(j) is a weighted sum of p(i + j - 2r).
        let mut weight = (1..=i).fold(scale, |weight, n| weight * root(j + n, n));
        let mut sum = self.graph.integer(0);
        for r in 0..=i {
            let degree = i + j - 2 * r;
            for wave in self.waves.clone() {
                let mean = self.mean(wave.rate, wave.power, [degree, k]);
                let part = wave.amplitude.mul(&mut self.graph, mean).re;
                let part = self.graph.times(part, weight);
                sum = self.graph.add(sum, part);
            }
            if r < i {
                weight *=
                    ((i - r) * (j - r)) as f64 / (r + 1) as f64 * root(1, degree * (degree - 1));
            }
        }
        sum
    }

    /// Of `t^power exp(rate t)` times two polynomials.
    fn mean(&mut self, rate: Complex, power: usize, mut degrees: [usize; 2]) -> Complex {
        degrees.sort_unstable();
        if let Some(&known) = self.means.get(&(rate, power, degrees)) {
            return known;
        }
        let [n, k] = degrees;
        let graph = &mut self.graph;
        let square = rate.mul(graph, rate).times(graph, 0.5);
        let mean = match (power, n, k) {
            (0, 0, 0) => square.times(graph, 0.5).exp(graph),
            (0, 0, _) => {
                let step = rate.times(graph, root(1, 2 * k));
                self.mean(rate, 0, [0, k - 1]).mul(&mut self.graph, step)
            }
            (0, ..) => {
                let offset = Complex::real(graph.float((n + k - 1) as f64), graph);
                let step = square.add(graph, offset).times(graph, root(1, n * k));
                let nearer = self
                    .mean(rate, 0, [n - 1, k - 1])
                    .mul(&mut self.graph, step);
                self.plus(
                    nearer,
                    -root((n - 1) * (k - 1), n * k),
                    (rate, 0),
                    [n - 1, k - 1].map(|at| at.saturating_sub(1)),
                )
            }
            _ => {
                let up = self
                    .mean(rate, power - 1, [n, k + 1])
                    .times(&mut self.graph, root(k + 1, 2));
                self.plus(up, root(k, 2), (rate, power - 1), [n, k.saturating_sub(1)])
            }
        };
        self.means.insert((rate, power, degrees), mean);
        mean
    }

    /// Adds a multiple of another mean.
    fn plus(
        &mut self,
        sum: Complex,
        weight: f64,
        (rate, power): (Complex, usize),
        degrees: [usize; 2],
    ) -> Complex {
        let term = self
            .mean(rate, power, degrees)
            .times(&mut self.graph, weight);
        sum.add(&mut self.graph, term)
    }
}
