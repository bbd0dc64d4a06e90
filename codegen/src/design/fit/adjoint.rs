//! The derivatives of episodes' losses, by going back through their ticks.
//!
//! One pass gives the gradient. A second takes the cost as a sum of squares and carries back their
//! roots with random signs, so that on average the square of what arrives is the Gauss-Newton matrix.

use nalgebra::{DMatrix, DVector};
use sga_ir::lanes::{lanes, set_lane, vectorised};
use sga_ir::sampling::Random;
use sga_ir::{LANES, Lanes};

use super::backprop::{Backprop, Expansion};
use super::plan::{CAP, PENALTY, PENALTY_KNEE, PULL, idle_share};
use super::regression::huber;
use super::rollout::{Episode, History, Machines, Rollouts};
use super::survey::Survey;
use crate::controller::law::{Network, OperatingPoint};
use crate::solve::linear;
use crate::verify::simulate::Start;

const ZERO: Lanes = [0.0; LANES];

pub struct Adjoint {
    machines: Machines,
    scales: Vec<f64>,
    /// Roots of the Hessians of a tick's cost and of LQR's value, for the default parameters.
    running: DMatrix<f64>,
    terminal: DMatrix<f64>,
}

/// Finished episodes.
struct Batch<'a> {
    rollouts: &'a Rollouts<'a>,
    network: &'a Network,
    starts: &'a [Start<'a>],
    episodes: &'a [Episode],
    history: &'a History,
}

impl Adjoint {
    pub fn new(rollouts: &Rollouts, survey: &Survey, nominal: &OperatingPoint) -> Self {
        let (tick, law) = (rollouts.tick, &rollouts.law);
        let size = tick.model.states.len() + tick.model.inputs.len();
        let running =
            linear::cost_hessian(&tick.model, &linear::matrices(&tick.model), &nominal.params);
        Self {
            machines: Machines::new(&tick.adjoint(), &law.features_adjoint, &law.inputs_adjoint),
            scales: survey.feature_map.state_scales.clone(),
            running: root(DMatrix::from_vec(size, size, running)),
            terminal: root(&nominal.lqr.p * 2.0),
        }
    }

    /// The episodes, and the sum of their losses.
    pub fn expand(
        &self,
        rollouts: &Rollouts,
        network: &Network,
        starts: &[Start],
        random: &mut Random,
    ) -> (Vec<Episode>, Expansion) {
        let mut history = History::default();
        let episodes = rollouts.run(network, starts, rollouts.longest, Some(&mut history));
        let batch = Batch {
            rollouts,
            network,
            starts,
            episodes: &episodes,
            history: &history,
        };
        let [gradient, samples] = [None, Some(random)].map(|random| {
            vectorised(
                #[inline(always)]
                || self.backward(&batch, random),
            )
        });
        let expansion = Expansion {
            loss: episodes.iter().map(Episode::loss).sum(),
            gradient,
            samples,
        };
        (episodes, expansion)
    }

    /// The gradient, or with `random` the samples of the curvature.
    #[inline(always)]
    fn backward(&self, batch: &Batch, mut random: Option<&mut Random>) -> Vec<f64> {
        let (rollouts, network) = (batch.rollouts, batch.network);
        let (n, m) = (self.scales.len(), network.outputs);
        let limited = rollouts.thresholds.len();
        let (mut machines, mut backprop) = (self.machines.clone(), Backprop::new(network));
        // The inputs, and then the derivatives by the next state, the cost and the excesses.
        let mut tick_seeds = vec![ZERO; m + n + 1 + limited];
        // The outputs, and then the derivatives by the inputs as applied and as wanted.
        let mut input_seeds = vec![ZERO; 3 * m];
        let mut through_tick = vec![ZERO; n + m];
        let mut through_inputs = vec![ZERO; n + m];
        let mut through_features = vec![ZERO; n];
        let mut running = [None; LANES];
        let [mut caps, mut roots] = [ZERO; 2];
        let mut failed = [false; LANES];
        let mut samples = Vec::new();
        (0..LANES).for_each(|lane| machines.load(lane, &batch.starts[0]));
        let records = batch
            .history
            .records
            .chunks_exact(n + 2 * m + limited + network.nodes());
        for (record, now) in records.zip(&batch.history.episodes).rev() {
            for lane in (0..LANES).filter(|&lane| now[lane] != running[lane]) {
                let Some(at) = now[lane] else { continue };
                let (start, episode) = (&batch.starts[at], &batch.episodes[at]);
                machines.load(lane, start);
                caps[lane] = self.cap(start);
                roots[lane] = episode.cost.sqrt().recip();
                failed[lane] = !episode.holds();
                let last = match &mut random {
                    Some(random) => {
                        &self.terminal * DVector::from_fn(n, |_, _| roots[lane] * random.sign())
                    }
                    None => {
                        tick_seeds[m + n][lane] = 1.0 / episode.cost;
                        let rest = start.controller.operating_point.lqr.value(&episode.end);
                        let pull = if episode.settled { 0.0 } else { PULL / rest };
                        value_gradient(start, &episode.end) * (1.0 / episode.cost + pull)
                    }
                };
                set_lane(&mut tick_seeds[m..], lane, last.as_slice());
            }
            running = *now;
            let (x, rest) = record.split_at(n);
            let (inputs, rest) = rest.split_at(2 * m);
            let (excesses, nodes) = rest.split_at(limited);
            tick_seeds[..m].copy_from_slice(&inputs[..m]);
            self.keep_within(&mut tick_seeds[m..m + n], &caps);
            for (at, seed) in tick_seeds[m + n + 1..].iter_mut().enumerate() {
                let beyond = lanes!(l => (excesses[at][l] - rollouts.thresholds[at]).max(0.0));
                *seed = lanes!(l => PENALTY * huber(beyond[l], PENALTY_KNEE).1);
                if let Some(random) = &mut random {
                    let signs = signs(random);
                    *seed = lanes!(l => signs[l] * (seed[l] / (beyond[l] + 1e-300)).sqrt());
                }
            }
            machines.tick.run(x, &tick_seeds, &mut through_tick);
            if let Some(random) = &mut random {
                for column in self.running.column_iter() {
                    let signs = signs(random);
                    for (sum, entry) in through_tick.iter_mut().zip(&column) {
                        *sum = lanes!(l => sum[l] + entry * signs[l] * roots[l]);
                    }
                }
            }

            input_seeds[..m].copy_from_slice(&nodes[network.first_output()..]);
            for (input, scale) in rollouts.law.input_scales.iter().enumerate() {
                let adjoint = &through_tick[n + input];
                let adjoint = lanes!(l => if running[l].is_some() & adjoint[l].is_finite() { adjoint[l] } else { 0.0 });
                let beyond = lanes!(l => (inputs[m + input][l] - inputs[input][l]) / scale);
                input_seeds[m + input] = adjoint;
                input_seeds[2 * m + input] = match random {
                    Some(_) => {
                        lanes!(l => if beyond[l] == 0.0 { 0.0 } else { adjoint[l] * idle_share(beyond[l].abs()) })
                    }
                    // A saturated input has no derivative. But to save a start, it may be drawn off its limit.
                    None => {
                        lanes!(l => if failed[l] & (adjoint[l] * beyond[l] > 0.0) { adjoint[l] * idle_share(beyond[l].abs()) } else { 0.0 })
                    }
                };
            }
            machines.inputs.run(x, &input_seeds, &mut through_inputs);
            let by_outputs = &mut through_inputs[n..];
            for adjoint in by_outputs.iter_mut() {
                *adjoint = lanes!(l => if adjoint[l].is_finite() { adjoint[l] } else { 0.0 });
            }
            backprop.run(nodes, by_outputs);
            if random.is_none() {
                backprop.accumulate(nodes);
            }
            for lane in (0..LANES).filter(|&lane| random.is_some() && running[lane].is_some()) {
                let sample = nodes[1..network.first_unit()].iter().chain(&*by_outputs);
                samples.extend(sample.map(|entry| entry[lane]));
            }
            machines
                .features
                .run(x, &backprop.adjoints[1..], &mut through_features);
            for axis in 0..n {
                tick_seeds[m + axis] = lanes!(l => through_tick[axis][l] + through_inputs[axis][l] + through_features[axis][l]);
            }
        }
        match random {
            Some(_) => samples,
            None => backprop.gradient(),
        }
    }

    /// A multiple of the gradient of the logarithm of LQR's value at the start.
    fn cap(&self, start: &Start) -> f64 {
        let gradient = value_gradient(start, start.deviation);
        let scaled = gradient.iter().zip(&self.scales);
        let size = scaled
            .map(|(entry, scale)| (entry * scale).powi(2))
            .sum::<f64>();
        CAP * size.sqrt() / start.controller.operating_point.lqr.value(start.deviation)
    }

    /// Near a fork or a lost start the derivatives explode, and one episode would outweigh all others.
    #[inline(always)]
    fn keep_within(&self, adjoints: &mut [Lanes], caps: &Lanes) {
        let mut squares = ZERO;
        for (adjoint, scale) in adjoints.iter().zip(&self.scales) {
            squares = lanes!(l => squares[l] + (adjoint[l] * scale).powi(2));
        }
        let factor = lanes!(l => caps[l] / squares[l].sqrt());
        for adjoint in adjoints {
            *adjoint = lanes!(l => if factor[l] >= 1.0 { adjoint[l] } else if factor[l] > 0.0 { factor[l] * adjoint[l] } else { 0.0 });
        }
    }
}

fn value_gradient(start: &Start, x: &[f64]) -> DVector<f64> {
    &start.controller.operating_point.lqr.p * DVector::from_column_slice(x) * 2.0
}

#[inline(always)]
fn signs(random: &mut Random) -> Lanes {
    let bits = random.bits();
    lanes!(l => if bits >> l & 1 == 1 { 1.0 } else { -1.0 })
}

/// `L` with `L L'` near a matrix that is positive semidefinite but for rounding.
fn root(matrix: DMatrix<f64>) -> DMatrix<f64> {
    let ridge = DMatrix::from_diagonal(&matrix.diagonal().map(|entry| 1e-6 * entry.abs() + 1e-300));
    match (&matrix + ridge).cholesky() {
        Some(factor) => factor.unpack(),
        None => DMatrix::from_diagonal(&matrix.diagonal().map(|entry| entry.abs().sqrt())),
    }
}
