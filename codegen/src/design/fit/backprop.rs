//! The derivatives of a loss by a network's weights and features.

use sga_ir::lanes::{add_product, lanes};
use sga_ir::{LANES, Lanes};

use crate::controller::law::Network;

const ZERO: Lanes = [0.0; LANES];

/// A loss near some weights.
#[derive(Clone, Default)]
pub struct Expansion {
    pub loss: f64,
    pub gradient: Vec<f64>,
    /// Each is some features and then a vector `d` of outputs. With `J` the outputs' Jacobian by the
    /// weights there, the sum of `J' d d' J` is the loss's Gauss-Newton matrix.
    pub samples: Vec<f64>,
}

/// One term of the Gauss-Newton matrix.
pub struct Sample<'a> {
    pub features: &'a [f64],
    pub direction: Vec<f64>,
}

impl Expansion {
    /// About `count` of the samples, drawn by their sizes and scaled to stand for all.
    pub fn draw(&self, network: &Network, count: usize) -> Vec<Sample<'_>> {
        let all = || {
            let samples = self.samples.chunks(network.features + network.outputs);
            samples.map(|sample| sample.split_at(network.features))
        };
        let size = |direction: &[f64]| direction.iter().map(|d| d.abs()).sum::<f64>();
        let stride = all().map(|(_, direction)| size(direction)).sum::<f64>() / count as f64;
        let (mut drawn, mut position) = (Vec::new(), 0.5);
        for (features, direction) in all() {
            let chance = (size(direction) / stride).min(1.0);
            position += chance;
            if position >= 1.0 {
                position -= 1.0;
                let direction = direction.iter().map(|d| d / chance.sqrt()).collect();
                drawn.push(Sample {
                    features,
                    direction,
                });
            }
        }
        drawn
    }

    /// `self += factor * other`
    pub fn add(&mut self, factor: f64, other: &Self, network: &Network) {
        self.loss += factor * other.loss;
        self.gradient.resize(other.gradient.len(), 0.0);
        for (sum, term) in self.gradient.iter_mut().zip(&other.gradient) {
            *sum += factor * term;
        }
        for sample in other.samples.chunks(network.features + network.outputs) {
            let (features, direction) = sample.split_at(network.features);
            self.samples.extend(features);
            self.samples
                .extend(direction.iter().map(|d| factor.sqrt() * d));
        }
    }
}

/// Goes back through runs of a network.
pub struct Backprop<'a> {
    network: &'a Network,
    /// The derivatives by each node, and for a unit by its sum.
    pub adjoints: Vec<Lanes>,
    sums: Vec<Lanes>,
}

impl<'a> Backprop<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self {
            network,
            adjoints: vec![ZERO; network.nodes()],
            sums: vec![ZERO; network.weights.len()],
        }
    }

    /// From the derivatives by the outputs to those by all nodes.
    #[inline(always)]
    pub fn run(&mut self, nodes: &[Lanes], by_outputs: &[Lanes]) {
        let (inner, outputs) = self.adjoints.split_at_mut(self.network.first_output());
        inner.fill(ZERO);
        outputs.copy_from_slice(by_outputs);
        for row in self.network.rows().rev() {
            let to = row[0].to;
            let mut adjoint = self.adjoints[to];
            if to < self.network.first_output() {
                adjoint = lanes!(l => if nodes[to][l] > 0.0 { adjoint[l] } else { 0.0 });
                self.adjoints[to] = adjoint;
            }
            for weight in row {
                let sum = &mut self.adjoints[weight.from];
                *sum = lanes!(l => sum[l] + weight.value * adjoint[l]);
            }
        }
    }

    /// Adds the last run's part to the gradient.
    #[inline(always)]
    pub fn accumulate(&mut self, nodes: &[Lanes]) {
        for (sum, weight) in self.sums.iter_mut().zip(&self.network.weights) {
            add_product(sum, &self.adjoints[weight.to], &nodes[weight.from]);
        }
    }

    pub fn gradient(&self) -> Vec<f64> {
        self.sums.iter().map(|sum| sum.iter().sum()).collect()
    }
}
