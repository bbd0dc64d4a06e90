//! The rates of a plant under a law, in many lanes, and what both integrators share.
//!
//! A state here is the deviations and then the cost so far.

use sga_ir::lanes::{lanes, merge, unrolled};
use sga_ir::{Float, LANES, Lanes, Machine, Tape};
use sga_model::Model;

use crate::controller::law::{Controller, Evaluator, Law};

pub struct ClosedLoop<'a> {
    pub region: &'a [f64],
    law: Evaluator,
    float: Float,
    plant: Machine,
    /// The held inputs, or else those last evaluated.
    pub inputs: Vec<Lanes>,
    fresh: Vec<Lanes>,
    /// Where the input follows the state at every instant.
    pub flowing: [bool; LANES],
    /// Whether the inputs come from outside, and the law is never asked.
    pub driven: bool,
}

impl<'a> ClosedLoop<'a> {
    pub fn new(model: &'a Model, plant: &'a Tape, law: &'a Law) -> Self {
        let inputs = vec![[0.0; LANES]; model.inputs.len()];
        Self {
            region: &model.options.region,
            law: Evaluator::new(model, law),
            float: law.float(),
            plant: Machine::new(plant, Float::F64),
            fresh: inputs.clone(),
            inputs,
            flowing: [false; LANES],
            driven: false,
        }
    }

    pub fn load(&mut self, lane: usize, controller: &Controller) {
        self.law.load(lane, controller);
        self.load_plant(lane, &controller.operating_point.params);
    }

    pub fn load_plant(&mut self, lane: usize, params: &[f64]) {
        self.plant.load(lane, params);
    }

    /// Evaluates the law in the chosen lanes.
    pub fn sample(&mut self, state: &[Lanes], chosen: [bool; LANES]) {
        if !self.driven && chosen.contains(&true) {
            self.law.run(state, &mut self.fresh);
            merge(&mut self.inputs, &self.fresh, &chosen);
        }
    }

    pub fn rates(&mut self, state: &[Lanes], rates: &mut [Lanes]) {
        self.sample(state, self.flowing);
        self.plant.run(state, &self.inputs, rates);
    }

    /// The rates without the law's rounding, for differences.
    pub fn smooth_rates(&mut self, state: &[Lanes], rates: &mut [Lanes]) {
        self.law.compute_in(Float::F64);
        self.rates(state, rates);
        self.law.compute_in(self.float);
    }
}

/// A step that may or may not stand.
pub struct Attempt {
    pub state: Vec<Lanes>,
    /// The rates there.
    pub derivative: Vec<Lanes>,
    pub error: Vec<Lanes>,
    /// The step times the rate of the fastest mode.
    pub stiffness: Lanes,
}

impl Attempt {
    pub fn new(size: usize) -> Self {
        let zeros = vec![[0.0; LANES]; size];
        Self {
            state: zeros.clone(),
            derivative: zeros.clone(),
            error: zeros,
            stiffness: [0.0; LANES],
        }
    }

    pub fn merge(&mut self, other: &Self, chosen: &[bool; LANES]) {
        merge(&mut self.state, &other.state, chosen);
        merge(&mut self.derivative, &other.derivative, chosen);
        merge(&mut self.error, &other.error, chosen);
        self.stiffness =
            lanes!(l => if chosen[l] { other.stiffness[l] } else { self.stiffness[l] });
    }
}

/// `out = base + h * (the weighted sum of the stages' derivatives)`
#[inline(always)]
pub fn combine(
    out: &mut [Lanes],
    base: Option<&[Lanes]>,
    weights: &[f64],
    derivatives: &[Lanes],
    h: &Lanes,
) {
    let (size, mut at) = (out.len(), 0);
    while at < size {
        let (mut sum, mut stage) = ([0.0; LANES], 0);
        while stage < weights.len() {
            let (weight, derivative) = (weights[stage], &derivatives[stage * size + at]);
            sum = unrolled!(l => sum[l] + weight * derivative[l]);
            stage += 1;
        }
        let base = if let Some(base) = base {
            &base[at]
        } else {
            &[0.0; LANES]
        };
        out[at] = unrolled!(l => base[l] + h[l] * sum[l]);
        at += 1;
    }
}
