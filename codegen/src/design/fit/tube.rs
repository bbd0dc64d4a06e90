//! Examples from around a trajectory.
//!
//! The trajectory alone says nothing of the way back to it, and on an unstable plant a network's small errors
//! soon lead away. So it is run again under its own feedback, with errors in the inputs.

use sga_ir::sampling::Random;
use sga_ir::{Float, Point};
use sga_model::Tick;

use super::ilqr::{Trajectory, wrapped_state};
use super::regression::Example;
use super::traced::Traced;
use crate::verify::simulate::Start;

/// The examples that a trajectory gives, and the runs with errors that give most of them.
const EXAMPLES: usize = 96;
const RUNS: usize = 5;
/// An error lasts for about this share of the trajectory.
const PERSISTENCE: f64 = 0.05;
/// The errors add about this share to the cost, unless that would take more than this share of an input's scale.
const ADDED_COST: f64 = 0.03;
const LARGEST_ERROR: f64 = 0.15;

pub struct Tube<'a> {
    pub tick: &'a Tick,
    pub law: &'a Traced,
    pub start: Start<'a>,
    pub trajectory: &'a Trajectory,
    /// Until LQR takes over.
    pub ticks: usize,
}

impl Tube<'_> {
    /// They come by what a wrong input would cost at each tick.
    pub fn examples(&self, random: &mut Random) -> Vec<Example> {
        let (model, guide) = (&self.tick.model, &self.trajectory.guide);
        let n = model.states.len();
        let mut runs = vec![guide.states.clone()];
        runs.extend((0..RUNS).map(|_| self.disturbed(random)));
        let totals = Vec::from_iter((0..self.ticks).scan(0.0, |sum, tick| {
            // The root tempers it, since errors where little is at stake add up.
            *sum += self.stake(tick).min(1.0).sqrt();
            Some(*sum)
        }));
        let example = |at: usize| {
            let drawn = (at as f64 + random.unit()) / EXAMPLES as f64 * totals.last()?;
            let tick = totals.partition_point(|&total| total < drawn);
            let state = |run: usize| runs[run].get(tick * n..(tick + 1) * n);
            let x = state(at % runs.len()).or(state(0))?;
            let mut inputs = vec![0.0; model.inputs.len()];
            let steers = guide.steer(tick, x, &model.options.wrap, &mut inputs);
            steers.then(|| self.law.example(&self.start, x, &inputs))
        };
        (0..EXAMPLES).filter_map(example).collect()
    }

    fn sensitivities(&self, tick: usize) -> impl Iterator<Item = (&[f64; 2], &f64)> {
        let scales = &self.law.input_scales;
        let own = &self.trajectory.sensitivities[tick * scales.len()..];
        own.iter().zip(scales)
    }

    /// The share of the cost that an error of an input's whole scale would add.
    fn stake(&self, tick: usize) -> f64 {
        let loss = |([first, second], scale): (&[f64; 2], &f64)| {
            (first.abs() + 0.5 * second.abs() * scale) * scale
        };
        self.sensitivities(tick).map(loss).sum::<f64>() / self.trajectory.cost
    }

    /// The states of one run. It ends early if the feedback can no longer be trusted.
    fn disturbed(&self, random: &mut Random) -> Vec<f64> {
        let (model, guide) = (&self.tick.model, &self.trajectory.guide);
        let (scales, wrap) = (&self.law.input_scales, &model.options.wrap);
        let (n, m) = (wrap.len(), scales.len());
        let kept = 1.0 - 1.0 / (1.0 + PERSISTENCE * self.ticks as f64);
        let budget = ADDED_COST * self.trajectory.cost / (self.ticks * m) as f64;
        let mut errors = Vec::from_iter((0..m).map(|_| random.normal()));
        let (mut x, mut inputs) = (self.start.deviation.to_vec(), vec![0.0; m]);
        let mut states = Vec::new();
        for tick in 0..self.ticks {
            guide.steer(tick, &x, wrap, &mut inputs);
            let is_near = |at: usize| (inputs[at] - guide.inputs[tick * m + at]).abs() < scales[at];
            if !(0..m).all(is_near) {
                break;
            }
            states.extend(wrapped_state(&x, wrap));
            let gains = &guide.gains[tick * n * m..][..n * m];
            for (at, ([_, curvature], scale)) in self.sensitivities(tick).enumerate() {
                errors[at] = kept * errors[at] + (1.0 - kept * kept).sqrt() * random.normal();
                // On a limit an input has no gain, and a network no error.
                if gains[at..].iter().step_by(m).any(|&gain| gain != 0.0) {
                    inputs[at] +=
                        errors[at] * (2.0 * budget / curvature).sqrt().min(LARGEST_ERROR * scale);
                }
            }
            let point = Point {
                states: &x,
                inputs: &self.law.limited(&self.start, &x, &inputs),
                params: &self.start.controller.operating_point.params,
            };
            x = self.tick.forward.run(Float::F64, point);
            x.truncate(n);
        }
        states
    }
}
