//! Carries derivatives back through one recorded tick: the plant, the inputs' limits, the network and its features.

use sga_ir::lanes::lanes;
use sga_ir::{LANES, Lanes};

use super::backprop::Backprop;
use super::rollout::{Machines, Record, Rollouts};
use crate::controller::law::Network;
use crate::verify::simulate::Start;

const ZERO: Lanes = [0.0; LANES];

pub struct Backward<'a> {
    machines: Machines,
    network: &'a Network,
    pub backprop: Backprop<'a>,
    input_scales: &'a [f64],
    /// The inputs, and then the derivatives by the next state, the cost and the excesses.
    tick_seeds: Vec<Lanes>,
    /// The outputs, and then the derivatives by the inputs as applied and as wanted.
    input_seeds: Vec<Lanes>,
    /// The derivatives by the state, and then by the applied inputs.
    pub through_tick: Vec<Lanes>,
    /// The derivatives by the state, and then by the outputs.
    through_inputs: Vec<Lanes>,
    through_features: Vec<Lanes>,
}

impl<'a> Backward<'a> {
    /// `machines` are the adjoints of those of `rollouts`. Idle lanes get the parameters of `start`.
    pub fn new(
        machines: &Machines,
        rollouts: &'a Rollouts,
        network: &'a Network,
        start: &Start,
    ) -> Self {
        let (n, m) = (start.deviation.len(), network.outputs);
        let mut machines = machines.clone();
        (0..LANES).for_each(|lane| machines.load(lane, start));
        Self {
            machines,
            network,
            backprop: Backprop::new(network),
            input_scales: &rollouts.law.input_scales,
            tick_seeds: vec![ZERO; m + n + 1 + rollouts.thresholds.len()],
            input_seeds: vec![ZERO; 3 * m],
            through_tick: vec![ZERO; n + m],
            through_inputs: vec![ZERO; n + m],
            through_features: vec![ZERO; n],
        }
    }

    pub fn load(&mut self, lane: usize, start: &Start) {
        self.machines.load(lane, start);
    }

    /// The derivatives by the next state, the tick's cost and the constraints' excesses.
    pub fn seeds(&mut self) -> &mut [Lanes] {
        &mut self.tick_seeds[self.network.outputs..]
    }

    /// From the seeds to `through_tick`.
    #[inline(always)]
    pub fn plant(&mut self, x: &[Lanes], inputs: &[Lanes]) {
        self.tick_seeds[..inputs.len()].copy_from_slice(inputs);
        self.machines
            .tick
            .run(x, &self.tick_seeds, &mut self.through_tick);
    }

    /// On to the network's nodes. A saturated input has no derivative, so `idle` gives one in its place, from the
    /// lane, the derivative by the applied input, and how far the wanted one is beyond that, in scales.
    #[inline(always)]
    pub fn law(&mut self, record: &Record, idle: impl Fn(usize, f64, f64) -> f64) {
        let (n, m) = (record.x.len(), self.network.outputs);
        self.input_seeds[..m].copy_from_slice(&record.nodes[self.network.first_output()..]);
        for (input, scale) in self.input_scales.iter().enumerate() {
            let adjoint = &self.through_tick[n + input];
            let adjoint = lanes!(l => if record.running[l].is_some() & adjoint[l].is_finite() { adjoint[l] } else { 0.0 });
            let beyond = lanes!(l => (record.wanted[input][l] - record.applied[input][l]) / scale);
            self.input_seeds[m + input] = adjoint;
            self.input_seeds[2 * m + input] =
                lanes!(l => if beyond[l] == 0.0 { 0.0 } else { idle(l, adjoint[l], beyond[l]) });
        }
        self.machines
            .inputs
            .run(record.x, &self.input_seeds, &mut self.through_inputs);
        let by_outputs = &mut self.through_inputs[n..];
        for adjoint in by_outputs.iter_mut() {
            *adjoint = lanes!(l => if adjoint[l].is_finite() { adjoint[l] } else { 0.0 });
        }
        self.backprop.run(record.nodes, by_outputs);
    }

    /// Adds a lane's features, and its derivatives by the outputs times a factor, as a sample of the curvature.
    pub fn sample(&self, record: &Record, lane: usize, factor: f64, samples: &mut Vec<f64>) {
        let features = &record.nodes[1..self.network.first_unit()];
        samples.extend(features.iter().map(|entry| entry[lane]));
        let by_outputs = &self.through_inputs[record.x.len()..];
        samples.extend(by_outputs.iter().map(|entry| factor * entry[lane]));
    }

    /// On to the state, which gives the seeds of the tick before.
    #[inline(always)]
    pub fn features(&mut self, x: &[Lanes]) {
        self.machines
            .features
            .run(x, &self.backprop.adjoints[1..], &mut self.through_features);
        for axis in 0..x.len() {
            self.tick_seeds[self.network.outputs + axis] = lanes!(l => self.through_tick[axis][l] + self.through_inputs[axis][l] + self.through_features[axis][l]);
        }
    }
}
