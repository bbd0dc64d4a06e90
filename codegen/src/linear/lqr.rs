//! LQR of the linearisation: the first guess, the yardstick, and the source of time scales.

use nalgebra::DMatrix;

use crate::expr::Id;
use crate::linear::riccati::Riccati;
use crate::model::Model;
use crate::search::Refusal;
use crate::text::{involved, short};

/// The simulations are explicit, so their steps are bound by the fastest mode.
const MAX_STIFFNESS: f64 = 1e6;

#[derive(Clone, Debug)]
pub struct Lqr {
    /// The value function is `x' P x`.
    pub p: DMatrix<f64>,
    /// The running cost is `x' running x`.
    running: DMatrix<f64>,
    /// The least decay rate of the closed loop, and its largest pole's magnitude.
    pub slowest: f64,
    pub fastest: f64,
    /// Its highest frequency.
    pub frequency: f64,
}

impl Lqr {
    pub fn new(model: &Model, params: &[f64]) -> Result<Self, Refusal> {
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
        let (a, g) = (a + &b * offset, b * feedback * -2.0);
        let when = model.describe_params(params);
        let refuse = |option: &'static str, message: String, help: &str| {
            Err(Refusal {
                option,
                message,
                help: help.into(),
            })
        };
        if [&a, &g, &q].iter().any(|matrix| !matrix.sum().is_finite()) {
            return refuse(
                "dynamics",
                format!("the linearisation at the set-point is not finite{when}"),
                "choose a set-point where the plant and the cost are smooth",
            );
        }
        let riccati = Riccati::new(a, g.clone(), q.clone(), &model.options.region);
        let names = |shares: Vec<f64>| involved(&model.states, &shares);
        if let Some(states) = riccati.unstabilisable().map(names) {
            return refuse(
                "dynamics",
                format!(
                    "the linearisation cannot be stabilised{when}: no input reaches a mode of {states} that does not decay"
                ),
                "no smooth feedback brings this plant home at an exponential rate. Remove a state that the others \
                 determine (such as a unit quaternion's scalar part), add an input, or hold a moving set-point",
            );
        }
        if let Some(states) = riccati.negative_cost().map(names) {
            return refuse(
                "cost",
                format!("the cost goes negative along {states}{when}"),
                "write the cost as a sum of squares, or weaken its cross terms",
            );
        }
        if let Some(states) = riccati.undetectable().map(names) {
            return refuse(
                "cost",
                format!(
                    "the cost does not see an unstable or undamped mode of {states}{when}, so the cheapest controller would not bring it home"
                ),
                "add a square of one of these states to `cost`; a small weight will do",
            );
        }
        let Some((p, poles)) = riccati.solve() else {
            return refuse(
                "dynamics",
                format!(
                    "the Riccati equation of the linearisation has no accurate stabilising solution{when}"
                ),
                "some mode is almost out of the inputs' reach or the cost's sight: check the coefficients and units",
            );
        };
        let slowest = poles
            .iter()
            .map(|pole| -pole.re)
            .fold(f64::INFINITY, f64::min);
        let fastest = poles
            .iter()
            .map(|pole| pole.re.hypot(pole.im))
            .fold(0.0, f64::max);
        if fastest > MAX_STIFFNESS * slowest {
            return refuse(
                "dynamics",
                format!(
                    "the closed loop's rates run from {} to {} per second{when}, past the limit of {MAX_STIFFNESS:e} on their ratio",
                    short(slowest),
                    short(fastest)
                ),
                "replace the fastest states by their steady values, or weight the slowest more in `cost`",
            );
        }
        Ok(Self {
            running: q + &p * g * &p,
            p,
            slowest,
            fastest,
            frequency: poles.iter().map(|pole| pole.im).fold(0.0, f64::max),
        })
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
        match (size(&self.p), size(&self.running)) {
            (value, cost) if value > 0.0 && cost > 0.0 => (value, cost),
            // A stable plant whose cost starts at the fourth power.
            _ => (1.0, self.slowest),
        }
    }
}
