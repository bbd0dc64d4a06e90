//! The gains of a steady Kalman filter, from the first tick on.

use nalgebra::DMatrix;
use sga_model::Model;

use super::linearisation::Linearisation;
use super::noise::{Noise, first_variances, units};
use super::screen::{FIRST_GATE, GATE, YOUNG};
use super::settings::{Stage, SteadyFilter, Trend};
use crate::solve::linear::Estimation;

type Matrix = DMatrix<f64>;

/// The start is over once no variance is more than this many times its last.
const SETTLED: f64 = 2.0;
/// The first gains are high, and the inputs move most then. So they allow for this many times the actuators'
/// errors, lest a lag be taken for a load.
const STARTING_INPUT_NOISE: f64 = 4.0;
const LONGEST_START: usize = 500;
/// Stages after the young ticks, which have one each, and the least ratio of their ends.
const STAGES: f64 = 3.0;
const STAGE_RATIO: f64 = 3.0;
/// A reading that moves no estimate by more than this many units is never skipped, since it may be a push.
const HARMLESS: f64 = 1.0;
/// An entry below this share of its row's largest is not worth its product.
const NEGLIGIBLE: f64 = 1e-3;

/// `None` if something is hidden at rest. `ends` has each parameter to schedule the gain on, with the
/// loop at two other values of it.
pub fn steady_filter(
    model: &Model,
    nominal: &Linearisation,
    noise: &Noise,
    ends: &[(usize, [Linearisation; 2])],
) -> Option<SteadyFilter> {
    let gain_of = |own: &Linearisation| {
        let estimation = own.estimation(noise);
        let (covariance, decays) = estimation.steady();
        decays.then(|| (estimation.gain(&covariance), covariance))
    };
    let (lasting, covariance) = gain_of(nominal)?;
    let mut schedule = Vec::new();
    for (param, points) in ends {
        // The parabola through the default and these two points.
        let distance =
            |own: &Linearisation| own.point.params[*param] - model.params[*param].default;
        let [a, b] = points.each_ref().map(distance);
        let secants = [
            (gain_of(&points[0])?.0 - &lasting) / a,
            (gain_of(&points[1])?.0 - &lasting) / b,
        ];
        let curvature = (&secants[1] - &secants[0]) / (b - a);
        let slope = &secants[0] - &curvature * a;
        let reach = a.abs().max(b.abs());
        let gains = [(slope, reach), (curvature, reach * reach)]
            .map(|(own, reach)| in_user_units(model, &own, &(&lasting * (30.0 / reach))));
        if gains.iter().flatten().any(|&entry| entry != 0.0) {
            schedule.push(Trend {
                param: *param,
                gains,
            });
        }
    }
    let innovations = nominal.estimation(noise).innovations(&covariance);
    let estimation = &nominal.estimation(&noise.scaled(model, [1.0, 1.0, STARTING_INPUT_NOISE]));
    let mut first = estimation.noise.clone();
    for (at, variance) in first_variances(model).into_iter().enumerate() {
        first[(at, at)] += variance;
    }
    let mut best = optimal_gains(estimation, &first, &estimation.steady().0);
    let (count, mut firsts) = (best.len(), vec![0]);
    best.push(lasting.clone());
    let ratio = libm::pow(count as f64 / YOUNG as f64, 1.0 / STAGES).max(STAGE_RATIO);
    while let Some(&last) = firsts.last().filter(|&&last| last < count) {
        let next = if last < YOUNG {
            last + 1
        } else {
            (ratio * last as f64).ceil() as usize
        };
        firsts.push(next.min(count));
    }
    let mut stages = Vec::new();
    for pair in firsts.windows(2) {
        // The best of three gains that the Kalman filter has in this stage.
        let trials = [pair[0], (pair[0] * pair[1]).isqrt(), pair[1] - 1].map(|at| {
            let (mut now, mut cost) = (first.clone(), 0.0);
            let mut widest = estimation.innovations(&now);
            for _ in pair[0]..pair[1] {
                widest = widest.sup(&estimation.innovations(&now));
                let corrected = estimation.corrected(&now, &best[at]);
                cost += nominal.excess_cost(&corrected);
                now = estimation.predicted(&corrected);
            }
            let last = nominal.excess_cost(&estimation.corrected(&now, &best[pair[1]]));
            (cost + last * pair[1] as f64, at, now, widest)
        });
        let (_, at, now, widest) = trials
            .into_iter()
            .min_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))?;
        stages.push(stage(model, pair[0], &best[at], &widest));
        first = now;
    }
    stages.push(stage(model, count, &lasting, &innovations));
    Some(SteadyFilter { stages, schedule })
}

/// The Kalman filter's gain at each tick, until its covariance is near the steady one.
fn optimal_gains(estimation: &Estimation, first: &Matrix, steady: &Matrix) -> Vec<Matrix> {
    let (mut covariance, mut gains) = (first.clone(), Vec::new());
    let is_settled =
        |now: &Matrix| (0..now.nrows()).all(|at| now[(at, at)] <= SETTLED * steady[(at, at)]);
    while gains.is_empty() || (gains.len() < LONGEST_START && !is_settled(&covariance)) {
        let gain = estimation.gain(&covariance);
        covariance = estimation.predicted(&estimation.corrected(&covariance, &gain));
        gains.push(gain);
    }
    gains
}

fn stage(model: &Model, first_tick: usize, gain: &Matrix, innovations: &Matrix) -> Stage {
    let size = units(model).len();
    let gates = model.sensors.iter().enumerate().map(|(at, sensor)| {
        let spread = innovations[(at, at)].sqrt();
        let harmless = HARMLESS / (gain.view((0, at), (size, 1)).amax() + 1e-9);
        let gates = match first_tick {
            0 => [FIRST_GATE * spread; 2],
            _ => [GATE * spread, harmless.max(GATE * spread)],
        };
        gates.map(|gate| gate * sensor.noise)
    });
    // A reading's weight in an estimate goes with the spread of its innovation.
    let spreads = innovations.diagonal().map(f64::sqrt);
    let effects = gain.map_with_location(|_, j, entry| entry * spreads[j]);
    let yardstick = gain.map_with_location(|i, j, _| effects.row(i).amax() / spreads[j]);
    Stage {
        first_tick,
        gain: in_user_units(model, gain, &yardstick),
        gates: gates.collect(),
    }
}

/// By rows, and without the entries that are negligible beside those of `yardstick`.
fn in_user_units(model: &Model, gain: &Matrix, yardstick: &Matrix) -> Vec<f64> {
    let mut entries = Vec::new();
    for (i, unit) in units(model).into_iter().enumerate() {
        for (j, sensor) in model.sensors.iter().enumerate() {
            let matters = gain[(i, j)].abs() > NEGLIGIBLE * yardstick[(i, j)].abs() + 1e-14;
            entries.push(if matters {
                gain[(i, j)] * unit / sensor.noise
            } else {
                0.0
            });
        }
    }
    entries
}
