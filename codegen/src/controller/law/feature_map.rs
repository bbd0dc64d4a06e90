//! How a fitted law sees the state, and how its outputs become inputs.
//!
//! A *gate* on LQR's value function gives the network's share of the input: none near the set-point,
//! where SGA's law acts alone, and all of it further out. The network sees only states on one side
//! of each symmetry, which halves what it must learn and lets the law jump at a symmetric fork.

use sga_ir::{Function, Graph, Id, Op, Var};
use sga_model::Model;

use super::gains::Layout;
use super::symmetry::Symmetry;

/// The level at which the gate is wide open.
const OPEN_LEVEL: f64 = 9.0;

#[derive(Clone, Debug)]
pub struct FeatureMap {
    /// By rows. The gate starts to open at `x' shape x = 1`.
    pub shape: Vec<f64>,
    /// Whether the law may not jump, since the input follows the state at every instant.
    pub smooth: bool,
    /// Typical sizes of the deviations of the states, and of the inputs.
    pub state_scales: Vec<f64>,
    pub input_scales: Vec<f64>,
    /// LQR's gain for the default parameters, by rows.
    pub gain: Vec<f64>,
    pub symmetries: Vec<Symmetry>,
}

impl FeatureMap {
    pub fn level(&self, graph: &mut Graph, x: &[Id]) -> Id {
        graph.quadratic_form(&self.shape, x)
    }

    pub fn level_at(&self, x: &[f64]) -> f64 {
        let rows = self.shape.chunks(x.len()).zip(x);
        rows.map(|(row, along)| along * sga_runtime::support::dot(row, x))
            .sum()
    }

    pub fn share(&self, graph: &mut Graph, x: &[Id]) -> Id {
        let [zero, one, rate] =
            [0.0, 1.0, 1.0 / (OPEN_LEVEL - 1.0)].map(|value| graph.float(value));
        let level = self.level(graph, x);
        let beyond = graph.sub(level, one);
        let share = graph.mul(beyond, rate);
        graph.clamp(share, (zero, one), one)
    }

    /// Whether the state is on the side that the network sees.
    fn unmirrored(graph: &mut Graph, symmetry: &Symmetry, x: &[Id]) -> Id {
        let zero = graph.integer(0);
        graph.binary(Op::AtMost, zero, x[symmetry.pivot])
    }

    pub fn feature_count(&self, model: &Model) -> usize {
        let graph = &mut Graph::default();
        let x = graph.vars(Var::State, model.states.len());
        self.features(graph, model, &x).len()
    }

    /// The network's inputs, each of about unit size.
    pub fn features(&self, graph: &mut Graph, model: &Model, deviation: &[Id]) -> Vec<Id> {
        let mut x = deviation.to_vec();
        for symmetry in &self.symmetries {
            let unmirrored = Self::unmirrored(graph, symmetry, deviation);
            for axis in (0..x.len()).filter(|axis| symmetry.flips >> axis & 1 == 1) {
                let opposite = graph.neg(x[axis]);
                x[axis] = graph.select(unmirrored, x[axis], opposite);
            }
        }
        let scaled = |graph: &mut Graph, id: Id, scale: f64| graph.times(id, 1.0 / scale);
        let mut features = Vec::new();
        for axis in (0..x.len()).filter(|&axis| model.tolerance[axis].is_finite()) {
            if !(self.smooth && model.options.wrap[axis]) {
                features.push(scaled(graph, x[axis], self.state_scales[axis]));
            }
            if model.options.wrap[axis] {
                features.extend(
                    [Function::Sin, Function::Cos].map(|function| graph.call(function, x[axis])),
                );
            }
        }
        for axis in (0..x.len()).filter(|&axis| self.smooth && model.options.wrap[axis]) {
            x[axis] = graph.call(Function::Sin, x[axis]);
        }
        // A high gain switches the input within a thin band, which the states alone would hide.
        for (row, scale) in self.gain.chunks(x.len()).zip(&self.input_scales) {
            let row: Vec<Id> = row.iter().map(|entry| graph.float(entry / scale)).collect();
            let linear = graph.dot(&row, &x);
            let [one, half] = [1.0, 0.5].map(|value| graph.float(value));
            let size = graph.call(Function::Abs, linear);
            let spread = graph.dot(&[one, half], &[one, size]);
            features.push(graph.div(linear, spread));
        }
        for (at, param) in model.params.iter().enumerate() {
            let (value, middle) = (
                graph.var(Var::Param(Layout(model).param(at))),
                graph.float(0.5 * (param.range.0 + param.range.1)),
            );
            let change = graph.sub(value, middle);
            features.push(scaled(
                graph,
                change,
                (param.range.1 - param.range.0).max(f64::from(f32::MIN_POSITIVE)),
            ));
        }
        features
    }

    /// The inputs before their limits, from the network's outputs and the near law's inputs.
    pub fn blend(
        &self,
        graph: &mut Graph,
        model: &Model,
        x: &[Id],
        outputs: &[Id],
        near: &[Id],
        share: Id,
    ) -> Vec<Id> {
        let scaled = |(&output, &scale): (&Id, &f64)| graph.times(output, scale);
        let mut far: Vec<Id> = outputs.iter().zip(&self.input_scales).map(scaled).collect();
        for symmetry in self.symmetries.iter().rev() {
            let unmirrored = Self::unmirrored(graph, symmetry, x);
            let mirrored = |(&own, &(other, sign)): (&Id, &(usize, f64))| {
                let mirrored = if sign < 0.0 {
                    graph.neg(far[other])
                } else {
                    far[other]
                };
                graph.select(unmirrored, own, mirrored)
            };
            far = far.iter().zip(&symmetry.inputs).map(mirrored).collect();
        }
        let one = graph.integer(1);
        let rest = graph.sub(one, share);
        let blended = |input: usize| {
            let trim = graph.var(Var::Param(Layout(model).trim(input)));
            let far = graph.add(trim, far[input]);
            graph.dot(&[share, rest], &[far, near[input]])
        };
        (0..far.len()).map(blended).collect()
    }
}
