//! A fitted law's expressions, cut at its network so that each side can be differentiated.

use sga_ir::{Float, Point, Tape, Var};
use sga_model::Model;

use super::plan::OVERDRIVE;
use super::regression::Example;
use crate::controller::law::{FeatureMap, Guard};
use crate::verify::simulate::Start;

/// All read the gains and a deviation. None depends on the network's weights.
pub struct Traced {
    /// To the network's features.
    pub features: Tape,
    pub features_adjoint: Tape,
    /// With the network's outputs, to the inputs: as applied, and then as wanted.
    pub inputs: Tape,
    pub inputs_adjoint: Tape,
    pub input_scales: Vec<f64>,
}

impl Traced {
    pub fn new(model: &Model, map: &FeatureMap, guard: &Guard) -> Self {
        let (n, m) = (model.states.len(), model.inputs.len());
        let graph = &mut model.graph.clone();
        let x = graph.vars(Var::State, n);
        let features = map.features(graph, model, &x).into_iter();
        let features = Vec::from_iter(features.map(|(id, factor)| graph.times(id, factor)));
        let outputs = graph.vars(Var::Input, m).into_iter().zip(&map.input_scales);
        let added = Vec::from_iter(outputs.map(|(output, &scale)| graph.times(output, scale)));
        let wanted = map.demand(graph, model, &x, &added);
        let applied = guard.inputs(graph, model, &x, &wanted, &map.input_scales);
        let inputs = [applied, wanted].concat();
        Self {
            features: Tape::new(graph, &features),
            features_adjoint: Tape::adjoint(graph, &features, n, 0),
            inputs: Tape::new(graph, &inputs),
            inputs_adjoint: Tape::adjoint(graph, &inputs, n, m),
            input_scales: map.input_scales.clone(),
        }
    }

    pub fn features_at(&self, start: &Start, states: &[f64]) -> Vec<f64> {
        run(&self.features, start, states, &[])
    }

    /// The outputs under which the law wants these inputs.
    fn outputs(&self, start: &Start, states: &[f64], inputs: &[f64]) -> Vec<f64> {
        let (n, m) = (states.len(), inputs.len());
        let mut seeds = vec![0.0; 3 * m];
        let linear = run(&self.inputs, start, states, &seeds[..m]).split_off(m);
        for (at, seed) in seeds[2 * m..].iter_mut().enumerate() {
            *seed = inputs[at] - linear[at];
        }
        // The outputs are only scaled and mirrored, so the adjoint undoes that but for the scales.
        let adjoint = run(&self.inputs_adjoint, start, states, &seeds).split_off(n);
        let scaled = adjoint.iter().zip(&self.input_scales);
        Vec::from_iter(scaled.map(|(adjoint, scale)| adjoint / (scale * scale)))
    }

    /// What the law applies if it wants these inputs.
    pub fn limited(&self, start: &Start, states: &[f64], inputs: &[f64]) -> Vec<f64> {
        let mut applied = run(
            &self.inputs,
            start,
            states,
            &self.outputs(start, states, inputs),
        );
        applied.truncate(inputs.len());
        applied
    }

    /// The outputs under which the law gives these inputs. Where a limit or the guard holds an input,
    /// any output beyond will do.
    pub fn example(&self, start: &Start, states: &[f64], wanted: &[f64]) -> Example {
        let (m, inputs) = (wanted.len(), &self.limited(start, states, wanted));
        let outputs = self.outputs(start, states, inputs);
        let range = |at: usize| {
            let is_held = |change: f64| {
                let mut moved = outputs.clone();
                moved[at] += change;
                let applied = run(&self.inputs, start, states, &moved);
                (0..m).all(|j| {
                    (applied[j] - inputs[j]).abs() < 0.3 * OVERDRIVE * self.input_scales[j]
                })
            };
            if is_held(1.0) {
                (outputs[at] + OVERDRIVE, f64::INFINITY)
            } else if is_held(-1.0) {
                (f64::NEG_INFINITY, outputs[at] - OVERDRIVE)
            } else {
                (outputs[at], outputs[at])
            }
        };
        Example {
            features: self.features_at(start, states),
            targets: (0..m).map(range).collect(),
        }
    }
}

fn run(tape: &Tape, start: &Start, states: &[f64], inputs: &[f64]) -> Vec<f64> {
    let point = Point {
        states,
        inputs,
        params: &start.controller.gains,
    };
    tape.run(Float::F64, point)
}
