//! A sparse network of hinges, `max(sum, 0)`.

use sga_ir::lanes::lanes;
use sga_ir::text::significant;
use sga_ir::{Function, Graph, Id, LANES, Lanes};

/// Its nodes are the constant 1, the features, the units, and then the outputs, which are plain sums.
#[derive(Clone, Debug, Default)]
pub struct Network {
    pub features: usize,
    pub units: usize,
    pub outputs: usize,
    /// In the order of their `to`, and then of their `from`. Each leads to a later node.
    pub weights: Vec<Weight>,
}

#[derive(Clone, Copy, Debug)]
pub struct Weight {
    pub from: usize,
    pub to: usize,
    pub value: f64,
}

/// An expression, and the factor that brings it to about unit size.
pub type Feature = (Id, f64);

impl Network {
    /// Its outputs are zero.
    pub fn empty(features: usize, outputs: usize) -> Self {
        Self {
            features,
            outputs,
            ..Self::default()
        }
    }

    pub fn first_unit(&self) -> usize {
        1 + self.features
    }

    pub fn first_output(&self) -> usize {
        self.first_unit() + self.units
    }

    pub fn nodes(&self) -> usize {
        self.first_output() + self.outputs
    }

    /// The weights that lead to each node, for the nodes that have any.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = &[Weight]> {
        self.weights.chunk_by(|a, b| a.to == b.to)
    }

    /// Computes all nodes from the features.
    #[inline(always)]
    pub fn run(&self, nodes: &mut [Lanes]) {
        nodes[0] = [1.0; LANES];
        nodes[self.first_output()..].fill([0.0; LANES]);
        for row in self.rows() {
            let mut sum = [0.0; LANES];
            for weight in row {
                let source = &nodes[weight.from];
                sum = lanes!(l => sum[l] + weight.value * source[l]);
            }
            if row[0].to < self.first_output() {
                sum = lanes!(l => if sum[l] > 0.0 { sum[l] } else { 0.0 });
            }
            nodes[row[0].to] = sum;
        }
    }

    /// The outputs times their scales. A hinge is `sum + |sum|`, which needs no branch. Each unit is
    /// scaled so that its largest outgoing weight is 1, which saves a product.
    pub fn expressions(&self, graph: &mut Graph, features: &[Feature], scales: &[f64]) -> Vec<Id> {
        // The expression for a node's sum is this times the true one.
        let mut gains = vec![0.0; self.first_output()];
        gains.extend(scales);
        for weight in self.weights.iter().rev() {
            let wanted = 0.5 * gains[weight.to] * weight.value.abs();
            gains[weight.from] = wanted.max(gains[weight.from]);
        }
        let zero = graph.integer(0);
        let mut nodes = [&[(graph.integer(1), 1.0)], &features[..self.features]].concat();
        nodes.resize(self.nodes(), (zero, 0.0));
        for row in self.rows().filter(|row| gains[row[0].to] > 0.0) {
            let (to, mut sum) = (row[0].to, zero);
            for weight in row {
                let (source, factor) = nodes[weight.from];
                sum = match significant(gains[to] * weight.value * factor, 7) {
                    -1.0 => graph.sub(sum, source),
                    coefficient => {
                        let term = graph.times(source, coefficient);
                        graph.add(sum, term)
                    }
                };
            }
            if to < self.first_output() {
                let size = graph.call(Function::Abs, sum);
                sum = graph.add(sum, size);
            }
            nodes[to] = (sum, 0.5 / gains[to]);
        }
        let outputs = &nodes[self.first_output()..];
        outputs.iter().map(|&(sum, _)| sum).collect()
    }
}
