//! Prunes a network by the optimal brain surgeon (Hassibi and Stork, 1993).
//!
//! With `H` the loss's curvature, dropping the weights `w` of a set `S` and adjusting all others raises
//! the loss by `w' (H^-1_SS)^-1 w / 2`. What raises it least for the weights that it saves goes first.

use nalgebra::{DMatrix, DVector};

use super::curvature::Symmetric;
use super::plan::PRUNING_DAMPING;
use crate::controller::law::{Network, Weight};
use crate::parallel;

struct Surgeon {
    network: Network,
    /// By rows.
    inverse: Vec<Vec<f64>>,
    kept: Vec<bool>,
}

/// Without at least `count` of its weights.
pub fn pruned(network: &Network, curvature: &Symmetric, count: usize) -> Network {
    let size = network.weights.len();
    if curvature.size != size {
        return Network::empty(network.features, network.outputs);
    }
    let (mut matrix, scales) = (curvature.clone(), curvature.scales());
    // A unit's incoming weights could grow as its outgoing ones shrink, which to first order would
    // make it free to drop. So their size is held.
    let mut first = 0;
    for row in network
        .rows()
        .filter(|row| row[0].to < network.first_output())
    {
        let normal = |at: usize| row[at].value * scales[first + at];
        let length: f64 = (0..row.len()).map(|at| row[at].value * normal(at)).sum();
        for (i, j) in (0..row.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            matrix.entries[(first + i) * size + first + j] +=
                100.0 * normal(i) * normal(j) / (length + 1e-300);
        }
        first += row.len();
    }
    let factor = matrix.factorised(PRUNING_DAMPING, &scales);
    let column = |&at: &usize| factor.solve((0..size).map(|row| f64::from(row == at)).collect());
    let mut surgeon = Surgeon {
        network: network.clone(),
        inverse: parallel::map(&Vec::from_iter(0..size), column),
        kept: vec![true; size],
    };
    loop {
        let left = surgeon.rest();
        match surgeon.cheapest() {
            Some(set) if left.weights.len() + count > size => {
                set.into_iter().for_each(|at| surgeon.drop(at));
            }
            _ => return left,
        }
    }
}

impl Surgeon {
    /// One weight, or all that leave one unit.
    fn cheapest(&self) -> Option<Vec<usize>> {
        let (weights, nodes) = (&self.network.weights, self.network.nodes());
        let mut outgoing = vec![Vec::new(); nodes];
        let mut incoming = vec![0; nodes];
        let mut choices = Vec::new();
        for (at, weight) in weights.iter().enumerate().filter(|&(at, _)| self.kept[at]) {
            incoming[weight.to] += 1;
            outgoing[weight.from].push(at);
            if weight.from > 0 {
                choices.push((weight.value.powi(2) / self.inverse[at][at], vec![at]));
            }
        }
        for unit in self.network.first_unit()..self.network.first_output() {
            let set = std::mem::take(&mut outgoing[unit]);
            let values = DVector::from_iterator(set.len(), set.iter().map(|&at| weights[at].value));
            let block = DMatrix::from_fn(set.len(), set.len(), |i, j| self.inverse[set[i]][set[j]]);
            if let Some(factor) = block.cholesky().filter(|_| !set.is_empty()) {
                let saved = set.len() + incoming[unit];
                choices.push((values.dot(&factor.solve(&values)) / saved as f64, set));
            }
        }
        let least = choices.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        least.map(|(_, set)| set)
    }

    fn drop(&mut self, at: usize) {
        let column = self.inverse[at].clone();
        let amount = self.network.weights[at].value / column[at];
        let others = self.network.weights.iter_mut().zip(&mut self.inverse);
        for ((weight, row), entry) in others.zip(&column) {
            weight.value -= amount * entry;
            let factor = entry / column[at];
            row.iter_mut()
                .zip(&column)
                .for_each(|(x, y)| *x -= factor * y);
        }
        self.kept[at] = false;
    }

    /// The network that is left, without units that read nothing or that nothing reads.
    fn rest(&mut self) -> Network {
        let network = &self.network;
        let units = network.first_unit()..network.first_output();
        let mut is_live = Vec::from_iter((0..network.nodes()).map(|node| !units.contains(&node)));
        let mut is_read = is_live.clone();
        for (weight, kept) in network.weights.iter().zip(&mut self.kept) {
            *kept &= is_live[weight.from];
            is_live[weight.to] |= *kept && weight.from > 0;
        }
        for (weight, kept) in network.weights.iter().zip(&mut self.kept).rev() {
            *kept &= is_live[weight.to] && is_read[weight.to];
            is_read[weight.from] |= *kept;
        }
        let place = |node: usize| is_read[..node].iter().filter(|&&read| read).count();
        let kept = network
            .weights
            .iter()
            .zip(&self.kept)
            .filter(|(_, kept)| **kept);
        Network {
            units: place(units.end) - units.start,
            weights: Vec::from_iter(kept.map(|(weight, _)| Weight {
                from: place(weight.from),
                to: place(weight.to),
                value: weight.value,
            })),
            ..*network
        }
    }
}
