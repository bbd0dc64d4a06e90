//! The law beyond the set-point's neighbourhood, where SGA's alone does not serve.

use serde::{Deserialize, Serialize};
use sga_ir::lanes::lanes;
use sga_ir::{Float, Function, Graph, Id, LANES, Lanes, Machine, Point, Tape, Var};
use sga_model::Model;

use super::envelope::finite;
use super::feature_map::FeatureMap;
use super::gains::Layout;
use super::limits::limit;
use super::network::{Network, Singles};

/// What a fit finds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fit {
    pub feature_map: FeatureMap,
    pub policy: Network,
    /// The logarithm of the cost to go over the gate's level.
    pub value: Network,
}

/// A fit's programs. All read the gains and a deviation.
#[derive(Clone, Debug)]
pub struct Fitted {
    pub fit: Fit,
    /// To a finite deviation, and then the network's share.
    pub gate: Tape,
    /// To the networks' inputs.
    pub features: Tape,
    /// With the policy's outputs, the near law's inputs and the share, to the inputs within limits.
    pub inputs: Tape,
    /// With the value network's output, the near law's value and the share, to the value.
    pub value: Tape,
}

impl Fitted {
    pub fn new(model: &Model, fit: Fit) -> Self {
        let (graph, feature_map, m) = (&mut Graph::default(), &fit.feature_map, model.inputs.len());
        let x = graph.vars(Var::State, model.states.len());
        let extra = graph.vars(Var::Input, 2 * m + 1);
        let mut gate = finite(graph, model, &x);
        gate.push(feature_map.share(graph, &gate));
        let features = feature_map.features(graph, model, &x);
        let blended = feature_map.blend(
            graph,
            model,
            &x,
            &extra[..m],
            &extra[m..2 * m],
            extra[2 * m],
        );
        let limited = |(input, blended): (usize, Id)| {
            let trim = graph.var(Var::Param(Layout(model).trim(input)));
            limit(graph, model, input, blended, trim)
        };
        let inputs: Vec<Id> = blended.into_iter().enumerate().map(limited).collect();

        let (level, ratio) = (
            feature_map.level(graph, &x),
            graph.call(Function::Exp, extra[0]),
        );
        let (far, one) = (graph.mul(level, ratio), graph.integer(1));
        let rest = graph.sub(one, extra[2]);
        let value = graph.dot(&[extra[2], rest], &[far, extra[1]]);
        Self {
            gate: Tape::new(graph, &gate),
            features: Tape::new(graph, &features),
            inputs: Tape::new(graph, &inputs),
            value: Tape::new(graph, &[value]),
            fit,
        }
    }

    /// The estimated cost to go, given the near law's.
    pub fn estimate(&self, gains: &[f64], deviation: &[f64], near: f64) -> f64 {
        let point = Point {
            states: deviation,
            inputs: &[],
            params: gains,
        };
        let share = self.gate.run(Float::F64, point)[deviation.len()];
        let features = self.features.run(Float::F64, point).into_iter();
        let mut units: Vec<Singles> = features.map(|feature| [feature as f32; LANES]).collect();
        units.resize(self.fit.value.units(), [0.0; LANES]);
        self.fit.value.run(&mut units);
        let inputs = [units[units.len() - 1][0].into(), near, share];
        self.value.run(
            Float::F64,
            Point {
                inputs: &inputs,
                ..point
            },
        )[0]
    }
}

/// A fitted law's registers.
pub struct FittedMachines<'a> {
    policy: &'a Network,
    gate: Machine<'a>,
    features: Machine<'a>,
    inputs: Machine<'a>,
    /// The finite deviation and the share.
    gated: Vec<Lanes>,
    sensed: Vec<Lanes>,
    units: Vec<Singles>,
    parts: Vec<Lanes>,
}

impl<'a> FittedMachines<'a> {
    pub fn new(fitted: &'a Fitted, float: Float) -> Self {
        let (policy, zeros) = (&fitted.fit.policy, |count: usize| vec![[0.0; LANES]; count]);
        Self {
            policy,
            gate: Machine::new(&fitted.gate, float),
            features: Machine::new(&fitted.features, float),
            inputs: Machine::new(&fitted.inputs, float),
            gated: zeros(fitted.gate.outputs.len()),
            sensed: zeros(policy.inputs()),
            units: vec![[0.0; LANES]; policy.units()],
            parts: zeros(2 * fitted.inputs.outputs.len() + 1),
        }
    }

    pub fn machines(&mut self) -> [&mut Machine<'a>; 3] {
        [&mut self.gate, &mut self.features, &mut self.inputs]
    }

    /// `near` computes SGA's inputs for a deviation.
    pub fn run(
        &mut self,
        deviation: &[Lanes],
        inputs: &mut [Lanes],
        near: impl FnOnce(&[Lanes], &mut [Lanes]),
    ) {
        let m = inputs.len();
        self.gate.run(deviation, &[], &mut self.gated);
        let (x, share) = (&self.gated, self.gated[self.gated.len() - 1]);
        if share != [1.0; LANES] {
            near(x, inputs);
        }
        if share == [0.0; LANES] {
            return;
        }
        self.features.run(x, &[], &mut self.sensed);
        for (unit, feature) in self.units.iter_mut().zip(&self.sensed) {
            *unit = lanes!(l => feature[l] as f32);
        }
        self.policy.run(&mut self.units);
        for (input, output) in self.units[self.units.len() - m..].iter().enumerate() {
            self.parts[input] = lanes!(l => f64::from(output[l]));
            self.parts[m + input] =
                lanes!(l => if share[l] < 1.0 { inputs[input][l] } else { 0.0 });
        }
        self.parts[2 * m] = share;
        self.inputs.run(x, &self.parts, inputs);
    }
}
