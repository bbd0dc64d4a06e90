//! LQR of the linearisation: the first guess, the yardstick, and the source of time scales.

use nalgebra::{Complex, DMatrix};
use sga_ir::Id;
use sga_ir::text::{involved, short};
use sga_model::{Model, Timing, full_jacobian};
use sga_runtime::support::dot;

use super::riccati::{Riccati, eigenvalues};
use super::sampled;
use crate::refusal::{Refusal, Subject};

/// The target's test of stability cannot tell a slower decay from none.
const MAX_STIFFNESS: f64 = 1e7;

/// LQR for the loop as it runs: with its input held, if it is.
#[derive(Clone, Debug)]
pub struct Lqr {
    /// The value function is `x' P x`.
    pub p: DMatrix<f64>,
    /// The input is the trim plus `gain x`.
    pub gain: DMatrix<f64>,
    /// What the runtime's `hold` computes. It is empty in continuous time.
    pub held: Vec<f64>,
    /// The `P` of continuous time, which is what SGA solves in.
    pub continuous: DMatrix<f64>,
    continuous_gain: DMatrix<f64>,
    /// In continuous time, the running cost is `x' running x`.
    running: DMatrix<f64>,
    pub rates: Rates,
}

/// The time scales of a closed loop.
#[derive(Clone, Copy, Debug)]
pub struct Rates {
    /// The least rate of decay.
    pub slowest: f64,
    /// The largest magnitude of a pole.
    pub fastest: f64,
    /// The highest frequency.
    pub frequency: f64,
}

impl Rates {
    fn of(poles: &[Complex<f64>]) -> Self {
        let most = |measure: fn(&Complex<f64>) -> f64| {
            poles.iter().map(measure).fold(f64::NEG_INFINITY, f64::max)
        };
        Self {
            slowest: -most(|pole| pole.re),
            fastest: most(|pole| libm::hypot(pole.re, pole.im)),
            frequency: most(|pole| pole.im),
        }
    }
}

impl Lqr {
    pub fn new(model: &Model, params: &[f64]) -> Result<Self, Refusal> {
        let continuous = Self::in_continuous_time(model, params)?;
        let Some(period) = model.timing.period() else {
            return Ok(continuous);
        };
        let when = model.describe_params(params);
        continuous.sampled(model, params, period).ok_or_else(|| match model.timing {
            Timing::Held(_) => Refusal::new(
                Subject::SampleTime,
                format!("with the input held for {} s, the linearisation cannot be stabilised{when}", short(period)),
                "an oscillation hides between the samples, or the plant runs away within one: shorten `sample_time`",
            ),
            _ => Refusal::new(
                Subject::Dynamics,
                format!("the linearisation cannot be stabilised{when}: a mode that does not decay is out of the inputs' reach or the cost's sight"),
                "add an input that moves it, or a square of its states to `cost`",
            ),
        })
    }

    fn sampled(self, model: &Model, params: &[f64], period: f64) -> Option<Self> {
        let (m, n) = self.gain.shape();
        let (tick, region) = (
            sampled::tick(model, params, model.timing)?,
            &model.options.region,
        );
        let mut held = vec![0.0; (m + 2 * n) * n];
        tick.lqr(n, &mut held).ok()?;
        let gain = DMatrix::from_row_slice(m, n, &held[..m * n]);
        let change = tick.change.view((0, 0), (n, n)) + tick.change.view((0, n), (n, m)) * &gain;
        // A mode that is gone after one tick counts as one that takes about that long.
        let pole = |change: Complex<f64>| {
            let decay = 0.5 * libm::log1p(change.re * (2.0 + change.re) + change.im * change.im);
            let turn = libm::atan2(change.im, 1.0 + change.re).abs();
            Complex::new(decay.max(-2.0), turn.min(2.0)) / period
        };
        let poles: Vec<_> = eigenvalues(&change)?.into_iter().map(pole).collect();
        let rates = Rates::of(&poles);
        (rates.slowest > 0.0).then(|| Self {
            p: DMatrix::from_fn(n, n, |i, j| held[(m + i) * n + j] / region[i] / region[j]),
            gain: gain.map_with_location(|_, j, entry| entry / region[j]),
            held,
            rates,
            ..self
        })
    }

    fn in_continuous_time(model: &Model, params: &[f64]) -> Result<Self, Refusal> {
        let linear = &model.plant.linear;
        let matrix = |rows: &Vec<Vec<Id>>| {
            DMatrix::from_row_slice(
                rows.len(),
                rows[0].len(),
                &model.values(&rows.concat(), params),
            )
        };
        let [a, b, q, offset, feedback] = [
            &linear.a,
            &linear.b,
            &linear.q,
            &linear.offset,
            &linear.feedback,
        ]
        .map(matrix);
        let a = a + &b * &offset;
        let g = &b * &feedback * -2.0;
        let when = model.describe_params(params);
        let refuse =
            |subject, message: String, help: &str| Err(Refusal::new(subject, message, help));
        if [&a, &g, &q].iter().any(|matrix| !matrix.sum().is_finite()) {
            return refuse(
                Subject::Dynamics,
                format!("the linearisation at the set-point is not finite{when}"),
                "choose a set-point where the plant and the cost are smooth",
            );
        }
        let riccati = Riccati::new(
            a.clone(),
            b,
            &feedback * -2.0,
            q.clone(),
            &model.options.region,
        );
        let names = |shares: Vec<f64>| involved(&model.states, &shares);
        if let Some(shares) = riccati.unstabilisable() {
            let help = stabilising_remedies(model, params, &shares);
            return refuse(
                Subject::Dynamics,
                format!(
                    "the linearisation cannot be stabilised{when}: no input reaches a mode of {} that does not decay",
                    names(shares)
                ),
                help,
            );
        }
        if let Some(states) = riccati.negative_cost().map(names) {
            return refuse(
                Subject::Cost,
                format!("the cost goes negative along {states}{when}"),
                "write the cost as a sum of squares, or weaken its cross terms",
            );
        }
        if let Some(states) = riccati.undetectable().map(names) {
            return refuse(
                Subject::Cost,
                format!(
                    "the cost does not see an unstable or undamped mode of {states}{when}, so the cheapest controller would not make it settle"
                ),
                "add a square of one of these states to `cost`; a small weight will do",
            );
        }
        // The fastest pole is about this, if cheap inputs make it so.
        let forced = (&g * &q).trace().abs().sqrt();
        let has_cheap_inputs = || {
            let natural = eigenvalues(&a).map_or(0.0, |poles| Rates::of(&poles).fastest);
            forced > 1e3 * natural
        };
        let Some((p, poles)) = riccati.solve() else {
            return refuse(
                Subject::Dynamics,
                format!(
                    "the Riccati equation of the linearisation has no accurate stabilising solution{when}"
                ),
                match has_cheap_inputs() {
                    true => "weight the inputs more in `cost`, or check the coefficients and units",
                    false => {
                        "some mode is almost out of the inputs' reach or the cost's sight: check the coefficients and units"
                    }
                },
            );
        };
        let rates @ Rates {
            slowest, fastest, ..
        } = Rates::of(&poles);
        if fastest > MAX_STIFFNESS * slowest {
            return refuse(
                Subject::Dynamics,
                format!(
                    "the closed loop's rates run from {} to {} per second{when}, past the limit of {MAX_STIFFNESS:e} on their ratio",
                    short(slowest),
                    short(fastest)
                ),
                match has_cheap_inputs() {
                    true => "in `cost`, weight the inputs more, or the slowest states",
                    false => {
                        "replace the fastest states by their steady values, or weight the slowest more in `cost`"
                    }
                },
            );
        }
        let gain = offset + feedback * &p * 2.0;
        Ok(Self {
            running: q + &p * g * &p,
            continuous_gain: gain.clone(),
            gain,
            held: Vec::new(),
            continuous: p.clone(),
            p,
            rates,
        })
    }

    /// Makes a law's gain and predicted mean state those of a hold that takes no time.
    pub fn shorten_hold(&mut self, region: &[f64]) {
        let (m, n) = self.gain.shape();
        for (at, entry) in self.held.iter_mut().enumerate() {
            let (row, column) = (at / n, at % n);
            if row < m {
                *entry = self.continuous_gain[(row, column)] * region[column];
            } else if row >= m + n {
                *entry = f64::from(row - m - n == column);
            }
        }
    }

    /// Under a hold, the matrix from a tick's first state to its mean one.
    pub fn mean(&self, region: &[f64]) -> DMatrix<f64> {
        let n = region.len();
        let scaled = DMatrix::from_row_slice(n, n, &self.held[self.held.len() - n * n..]);
        scaled.map_with_location(|i, j, entry| entry * region[i] / region[j])
    }

    /// The value function at a deviation.
    pub fn value(&self, x: &[f64]) -> f64 {
        let columns = self.p.as_slice().chunks(self.p.nrows());
        columns
            .zip(x)
            .map(|(column, along)| along * dot(column, x))
            .sum()
    }

    /// Typical sizes of the value function and of the running cost, for states of these sizes.
    pub fn typical(&self, sizes: &[f64]) -> (f64, f64) {
        let size = |matrix: &DMatrix<f64>| {
            sizes
                .iter()
                .enumerate()
                .map(|(at, x)| matrix[(at, at)] * x * x)
                .sum::<f64>()
        };
        match (size(&self.continuous), size(&self.running)) {
            (value, cost) if value > 0.0 && cost > 0.0 => (value, cost),
            // A stable plant whose cost starts at the fourth power.
            _ => (1.0, self.rates.slowest),
        }
    }
}

/// What would bring within the inputs' reach a mode in which the states have these shares.
fn stabilising_remedies(model: &Model, params: &[f64], shares: &[f64]) -> &'static str {
    if params != model.defaults() {
        return "narrow the ranges in `Params`, or add an input that moves it";
    }
    let n = shares.len();
    let mut graph = model.graph.clone();
    // One bit for each state that an input affects, directly or through other states.
    let mut driven = 0;
    for axis in (0..n).cycle().take(n * n) {
        let uses = graph.uses(model.dynamics[axis]);
        driven |= u64::from(uses.inputs || uses.states & driven != 0) << axis;
    }
    let largest = shares.iter().copied().fold(0.0, f64::max);
    let involved = (0..n).filter(|&axis| shares[axis] >= 0.05 * largest && driven >> axis & 1 == 1);
    let rates: Vec<Id> = involved.map(|axis| model.dynamics[axis]).collect();
    let derivatives = full_jacobian(&mut graph, &rates, n, model.inputs.len());
    let varies = |&id: &Id| graph.uses(id).inputs || graph.uses(id).states != 0;
    if rates.is_empty() {
        "add an input that moves it, or make it a `live` parameter"
    } else if derivatives.iter().flatten().any(varies) {
        "hold a set-point at which the inputs have an effect, such as a moving one, or remove a state that \
         the others determine, such as a unit quaternion's scalar part"
    } else {
        "remove a state that the others determine, or add an input that moves it"
    }
}
