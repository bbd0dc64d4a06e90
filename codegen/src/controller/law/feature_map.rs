//! How a fitted law's network sees the state, and how its outputs add to LQR's inputs.
//!
//! It sees only states on one side of each symmetry, which halves what it must learn and lets the law
//! jump at a symmetric fork.

use sga_ir::{Function, Graph, Id, Op, Var};
use sga_model::Model;

use super::gains::Layout;
use super::network::Feature;
use super::symmetry::Symmetry;

#[derive(Clone, Debug)]
pub struct FeatureMap {
    /// Whether the law may not jump, since the input follows the state at every instant.
    pub smooth: bool,
    /// Typical sizes of the deviations of the states, of LQR's unlimited inputs, and of the inputs.
    pub state_scales: Vec<f64>,
    pub linear_scales: Vec<f64>,
    pub input_scales: Vec<f64>,
    pub symmetries: Vec<Symmetry>,
}

impl FeatureMap {
    /// Whether the state is on the side that the network sees.
    fn unmirrored(graph: &mut Graph, symmetry: &Symmetry, x: &[Id]) -> Id {
        let zero = graph.integer(0);
        graph.binary(Op::AtMost, zero, x[symmetry.pivot])
    }

    /// The deviation's mirror image on that side.
    fn folded(&self, graph: &mut Graph, deviation: &[Id]) -> Vec<Id> {
        let mut x = deviation.to_vec();
        for symmetry in &self.symmetries {
            let unmirrored = Self::unmirrored(graph, symmetry, deviation);
            for axis in (0..x.len()).filter(|axis| symmetry.flips >> axis & 1 == 1) {
                let opposite = graph.neg(x[axis]);
                x[axis] = match axis == symmetry.pivot {
                    true => graph.call(Function::Abs, x[axis]),
                    false => graph.select(unmirrored, x[axis], opposite),
                };
            }
        }
        x
    }

    /// LQR's inputs less their trim. A smooth law takes an angle's sine, which does not jump.
    fn linear(&self, graph: &mut Graph, model: &Model, folded: &[Id]) -> Vec<Id> {
        let mut x = folded.to_vec();
        for axis in (0..x.len()).filter(|&axis| self.smooth && model.options.wrap[axis]) {
            x[axis] = graph.call(Function::Sin, x[axis]);
        }
        let input = |input: usize| {
            let gain = Layout(model).jacobian(graph, input);
            graph.dot(&gain, &x)
        };
        (0..model.inputs.len()).map(input).collect()
    }

    /// The parameters, from -1 to 1, and then what is zero at the set-point: LQR's inputs and the states.
    pub fn features(&self, graph: &mut Graph, model: &Model, deviation: &[Id]) -> Vec<Feature> {
        let mut features = Vec::new();
        for (at, param) in model.params.iter().enumerate() {
            let (low, high) = param.range;
            let value = graph.var(Var::Param(Layout(model).param(at)));
            let middle = graph.float(0.5 * (low + high));
            let factor = if low < high { 2.0 / (high - low) } else { 0.0 };
            features.push((graph.sub(value, middle), factor));
        }
        let x = self.folded(graph, deviation);
        let linear = self.linear(graph, model, &x).into_iter();
        features.extend(linear.zip(self.linear_scales.iter().map(|scale| 1.0 / scale)));
        for axis in (0..x.len()).filter(|&axis| !model.is_free(axis)) {
            if !(self.smooth && model.options.wrap[axis]) {
                features.push((x[axis], 1.0 / self.state_scales[axis]));
            }
            if model.options.wrap[axis] {
                let [sine, cosine] =
                    [Function::Sin, Function::Cos].map(|function| graph.call(function, x[axis]));
                let one = graph.integer(1);
                features.extend([(sine, 1.0), (graph.sub(one, cosine), 1.0)]);
            }
        }
        features
    }

    /// The inputs before their limits, given what the network adds to each.
    pub fn demand(&self, graph: &mut Graph, model: &Model, x: &[Id], added: &[Id]) -> Vec<Id> {
        let folded = self.folded(graph, x);
        let linear = self.linear(graph, model, &folded).into_iter();
        let mut changes = Vec::from_iter(linear.zip(added).map(|(a, &b)| graph.add(a, b)));
        for symmetry in self.symmetries.iter().rev() {
            let unmirrored = Self::unmirrored(graph, symmetry, x);
            let mirrored = |(&own, &(other, sign)): (&Id, &(usize, f64))| {
                let mirrored = if sign < 0.0 {
                    graph.neg(changes[other])
                } else {
                    changes[other]
                };
                graph.select(unmirrored, own, mirrored)
            };
            changes = changes.iter().zip(&symmetry.inputs).map(mirrored).collect();
        }
        let total = |(input, change): (usize, Id)| {
            let trim = graph.var(Var::Param(Layout(model).trim(input)));
            graph.add(trim, change)
        };
        changes.into_iter().enumerate().map(total).collect()
    }
}
