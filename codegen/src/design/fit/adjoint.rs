//! The derivatives of episodes' losses, by going back through their ticks.
//!
//! One pass gives the gradient. A second takes the cost as a sum of squares and carries back their
//! roots with random signs, so that on average the square of what arrives is the Gauss-Newton matrix.

use nalgebra::{DMatrix, DVector};
use sga_ir::lanes::{lanes, set_lane, vectorised};
use sga_ir::sampling::Random;
use sga_ir::{LANES, Lanes};

use super::backprop::Expansion;
use super::backward::Backward;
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
    pub scales: Vec<f64>,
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
                || self.pass(&batch, random),
            )
        });
        let expansion = Expansion {
            loss: episodes.iter().map(Episode::loss).sum(),
            gradient,
            samples,
        };
        (episodes, expansion)
    }

    pub fn backward<'a>(
        &self,
        rollouts: &'a Rollouts,
        network: &'a Network,
        start: &Start,
    ) -> Backward<'a> {
        Backward::new(&self.machines, rollouts, network, start)
    }

    /// The gradient, or with `random` the samples of the curvature.
    #[inline(always)]
    fn pass(&self, batch: &Batch, mut random: Option<&mut Random>) -> Vec<f64> {
        let (n, rollouts) = (self.scales.len(), batch.rollouts);
        let mut backward = self.backward(rollouts, batch.network, &batch.starts[0]);
        let mut running = [None; LANES];
        let [mut caps, mut roots] = [ZERO; 2];
        let mut failed = [false; LANES];
        let mut samples = Vec::new();
        for record in batch.history.records().rev() {
            for (lane, at) in record
                .episodes()
                .filter(|&(lane, at)| running[lane] != Some(at))
            {
                let (start, episode) = (&batch.starts[at], &batch.episodes[at]);
                backward.load(lane, start);
                caps[lane] = self.cap(start);
                roots[lane] = episode.cost.sqrt().recip();
                failed[lane] = !episode.holds();
                let last = match &mut random {
                    Some(random) => {
                        &self.terminal * DVector::from_fn(n, |_, _| roots[lane] * random.sign())
                    }
                    None => {
                        backward.seeds()[n][lane] = 1.0 / episode.cost;
                        let rest = start.controller.operating_point.lqr.value(&episode.end);
                        let pull = if episode.settled { 0.0 } else { PULL / rest };
                        value_gradient(start, &episode.end) * (1.0 / episode.cost + pull)
                    }
                };
                set_lane(backward.seeds(), lane, last.as_slice());
            }
            running = *record.running;
            self.keep_within(&mut backward.seeds()[..n], &caps);
            for (at, seed) in backward.seeds()[n + 1..].iter_mut().enumerate() {
                let beyond =
                    lanes!(l => (record.excesses[at][l] - rollouts.thresholds[at]).max(0.0));
                *seed = lanes!(l => PENALTY * huber(beyond[l], PENALTY_KNEE).1);
                if let Some(random) = &mut random {
                    let signs = signs(random);
                    *seed = lanes!(l => signs[l] * (seed[l] / (beyond[l] + 1e-300)).sqrt());
                }
            }
            backward.plant(record.x, record.applied);
            if let Some(random) = &mut random {
                for column in self.running.column_iter() {
                    let signs = signs(random);
                    for (sum, entry) in backward.through_tick.iter_mut().zip(&column) {
                        *sum = lanes!(l => sum[l] + entry * signs[l] * roots[l]);
                    }
                }
                backward.law(&record, |_, adjoint, beyond| {
                    adjoint * idle_share(beyond.abs())
                });
                for (lane, _) in record.episodes() {
                    backward.sample(&record, lane, 1.0, &mut samples);
                }
            } else {
                // To save a start, a saturated input may be drawn off its limit.
                backward.law(&record, |lane, adjoint, beyond| {
                    match failed[lane] & (adjoint * beyond > 0.0) {
                        true => adjoint * idle_share(beyond.abs()),
                        false => 0.0,
                    }
                });
                backward.backprop.accumulate(record.nodes);
            }
            backward.features(record.x);
        }
        match random {
            Some(_) => samples,
            None => backward.backprop.gradient(),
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
