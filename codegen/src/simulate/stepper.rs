//! The Dormand-Prince 5(4) pair on a batch of closed loops, each with its own step size.

use crate::expr::{LANES, Lanes, Machine};
use crate::lanes;
use crate::law::controller::Evaluator;

const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[
        19372.0 / 6561.0,
        -25360.0 / 2187.0,
        64448.0 / 6561.0,
        -212.0 / 729.0,
    ],
    &[
        9017.0 / 3168.0,
        -355.0 / 33.0,
        46732.0 / 5247.0,
        49.0 / 176.0,
        -5103.0 / 18656.0,
    ],
    &[
        35.0 / 384.0,
        0.0,
        500.0 / 1113.0,
        125.0 / 192.0,
        -2187.0 / 6784.0,
        11.0 / 84.0,
    ],
];
const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];

/// Vectors hold the deviations and then the cost.
pub struct Stepper<'a> {
    controller: Evaluator<'a>,
    plant: Machine<'a>,
    pub state: Vec<Lanes>,
    pub trial: Vec<Lanes>,
    pub error: Vec<Lanes>,
    /// The held inputs, or else those last evaluated.
    pub inputs: Vec<Lanes>,
    /// Stage by stage.
    slopes: Vec<Lanes>,
}

impl<'a> Stepper<'a> {
    pub fn new(
        controller: Evaluator<'a>,
        plant: Machine<'a>,
        state: Vec<Lanes>,
        inputs: usize,
    ) -> Self {
        let zeros = |count: usize| vec![[0.0; LANES]; count];
        let size = state.len();
        Self {
            controller,
            plant,
            state,
            trial: zeros(size),
            error: zeros(size),
            inputs: zeros(inputs),
            slopes: zeros(7 * size),
        }
    }

    /// Evaluates the controller in the chosen lanes, and then the first slope.
    pub fn sample(&mut self, chosen: [bool; LANES]) {
        let mut fresh = self.inputs.clone();
        self.controller.run(&self.state, &mut fresh);
        for (held, fresh) in self.inputs.iter_mut().zip(&fresh) {
            *held = lanes!(l => if chosen[l] { fresh[l] } else { held[l] });
        }
        self.plant.run(
            &self.state,
            &self.inputs,
            &mut self.slopes[..self.state.len()],
        );
    }

    /// Fills `trial` and `error` for steps of `h`.
    pub fn attempt(&mut self, h: &Lanes, held: bool) {
        let size = self.state.len();
        for (stage, weights) in STAGES.into_iter().enumerate() {
            combine(&mut self.trial, Some(&self.state), weights, &self.slopes, h);
            if !held {
                self.controller.run(&self.trial, &mut self.inputs);
            }
            self.plant.run(
                &self.trial,
                &self.inputs,
                &mut self.slopes[(stage + 1) * size..][..size],
            );
        }
        combine(&mut self.error, None, &ERROR, &self.slopes, h);
    }

    /// Takes the trial in the chosen lanes. Its last slope is the next step's first.
    pub fn accept(&mut self, chosen: [bool; LANES]) {
        let (first, later) = self.slopes.split_at_mut(6 * self.state.len());
        for (kept, new) in self
            .state
            .iter_mut()
            .zip(&self.trial)
            .chain(first.iter_mut().zip(&*later))
        {
            *kept = lanes!(l => if chosen[l] { new[l] } else { kept[l] });
        }
    }
}

/// `out = base + h * (the weighted sum of the stages' slopes)`
fn combine(
    out: &mut [Lanes],
    base: Option<&[Lanes]>,
    weights: &[f64],
    slopes: &[Lanes],
    h: &Lanes,
) {
    let (size, mut at) = (out.len(), 0);
    while at < size {
        let (mut sum, mut stage) = ([0.0; LANES], 0);
        while stage < weights.len() {
            let (weight, slope) = (weights[stage], &slopes[stage * size + at]);
            sum = lanes!(l => sum[l] + weight * slope[l]);
            stage += 1;
        }
        let base = if let Some(base) = base {
            &base[at]
        } else {
            &[0.0; LANES]
        };
        out[at] = lanes!(l => base[l] + h[l] * sum[l]);
        at += 1;
    }
}
