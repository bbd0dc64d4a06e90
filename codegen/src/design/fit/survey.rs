//! Chooses a fitted law's feature map, from the limits and from where good trajectories go.

use nalgebra::{DMatrix, DVector};
use sga_model::Model;

use super::ilqr::Trajectory;
use super::optimiser::Optimiser;
use crate::controller::law::{Controller, FeatureMap, symmetries};

/// The gate opens before any state is this share of its typical size, where LQR is still near SGA.
const NEAR: f64 = 0.15;
/// It opens no sooner than at this share of a typical start, even if a limit is met before.
const NEAREST: f64 = 0.003;

/// The first of `cases` has the default parameters.
pub fn feature_map(
    model: &Model,
    optimiser: &Optimiser,
    cases: &[Controller],
    trajectories: &[Trajectory],
    smooth: bool,
) -> FeatureMap {
    let (n, lqr) = (model.states.len(), &cases[0].operating_point.lqr);
    let scale = |axis: usize| {
        let farthest = |trajectory: &Trajectory| {
            trajectory
                .states
                .iter()
                .skip(axis)
                .step_by(n)
                .fold(0.0, |most, x| x.abs().max(most))
        };
        let mut reaches: Vec<f64> = trajectories
            .iter()
            .filter(|found| found.rest < 0.1 * found.cost)
            .map(farthest)
            .collect();
        reaches.sort_by(f64::total_cmp);
        reaches
            .get(reaches.len() * 3 / 4)
            .map_or(0.0, |reach| 0.7 * reach)
            .max(0.5 * model.options.region[axis])
    };
    let state_scales: Vec<f64> = (0..n).map(scale).collect();

    // A state that costs nothing would leave the level sets unbounded.
    let typical: f64 = (0..n)
        .map(|axis| lqr.p[(axis, axis)] * model.options.region[axis].powi(2) / 3.0)
        .sum();
    let ridge = DVector::from_iterator(
        n,
        state_scales
            .iter()
            .map(|scale| 1e-9 * typical / (scale * scale)),
    );
    let inverse = (&lqr.p + DMatrix::from_diagonal(&ridge))
        .try_inverse()
        .unwrap_or_else(|| DMatrix::zeros(n, n));
    // The highest level at which a linear function of the state stays within its room.
    let mut level = 0.02 * typical;
    let mut respect =
        |row: DVector<f64>, room: f64| level = level.min(room * room / row.dot(&(&inverse * &row)));
    for Controller {
        operating_point, ..
    } in cases
    {
        let room = |(low, high): (f64, f64), centre: f64| (high - centre).min(centre - low);
        for (input, &limits) in optimiser.ilqr.limits.iter().enumerate() {
            respect(
                operating_point.lqr.gain.row(input).transpose(),
                room(limits, operating_point.trim[input]),
            );
        }
        for axis in (0..n).filter(|&axis| lqr.p[(axis, axis)] > 1e3 * ridge[axis]) {
            let limits = model
                .options
                .state_limits
                .as_ref()
                .map(|limits| limits[axis]);
            let room = limits.map_or(f64::INFINITY, |limits| {
                0.5 * room(limits, operating_point.setpoint[axis])
            });
            respect(
                DVector::from_fn(n, |at, _| f64::from(at == axis)),
                room.min(NEAR * state_scales[axis]),
            );
        }
    }
    let level = level.max(NEAREST * NEAREST * typical);
    FeatureMap {
        shape: (&lqr.p / level).data.into(),
        smooth,
        state_scales,
        input_scales: optimiser.pushes.clone(),
        gain: lqr.gain.transpose().data.into(),
        symmetries: if smooth {
            Vec::new()
        } else {
            symmetries(model)
        },
    }
}
