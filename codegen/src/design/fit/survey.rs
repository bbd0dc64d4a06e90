//! Chooses a fitted law's feature map, and the set where LQR acts alone, from the limits and from where
//! good trajectories go.

use nalgebra::{DMatrix, DVector};
use sga_model::Model;
use sga_runtime::support::dot;

use super::ilqr::Trajectory;
use super::plan::{INNER_LEVEL, NEAR, NEAREST};
use super::traced::Traced;
use crate::controller::law::{Controller, FeatureMap, symmetries};
use crate::verify::simulate::Start;

pub struct Survey {
    pub feature_map: FeatureMap,
    /// By rows. LQR acts alone where `x' shape x <= 1`.
    pub shape: Vec<f64>,
    /// The points of that set's edge at which an input of LQR or a state is largest.
    extremes: Vec<DVector<f64>>,
}

impl Survey {
    /// The first of `cases` has the default parameters. `pushes` are the inputs' scales.
    pub fn new(
        model: &Model,
        cases: &[Controller],
        trajectories: &[&Trajectory],
        pushes: &[f64],
        smooth: bool,
    ) -> Self {
        let (n, region) = (model.states.len(), &model.options.region);
        let lqr = &cases[0].operating_point.lqr;
        let unit = |axis: usize| DVector::from_fn(n, |at, _| f64::from(at == axis));
        let gain = |input: usize| lqr.gain.row(input).transpose();
        let scale = |row: DVector<f64>, least: f64| {
            let farthest = |found: &&Trajectory| {
                let sizes = found.states.chunks(n).map(|x| dot(row.as_slice(), x).abs());
                sizes.fold(0.0, f64::max)
            };
            let mut reaches = Vec::from_iter(trajectories.iter().map(farthest));
            reaches.sort_by(f64::total_cmp);
            reaches
                .get(reaches.len() * 3 / 4)
                .map_or(least, |reach| least.max(0.7 * reach))
        };
        let state_scales = Vec::from_iter((0..n).map(|axis| scale(unit(axis), 0.5 * region[axis])));
        let linear_scales = (0..pushes.len()).map(|input| scale(gain(input), pushes[input]));

        // A state that costs nothing would leave the level sets unbounded.
        let typical: f64 = (0..n)
            .map(|axis| lqr.p[(axis, axis)] * region[axis].powi(2) / 3.0)
            .sum();
        let ridge = DVector::from_fn(n, |axis, _| 1e-9 * typical / state_scales[axis].powi(2));
        let inverse = (&lqr.p + DMatrix::from_diagonal(&ridge)).try_inverse();
        let inverse = inverse.unwrap_or_else(|| DMatrix::zeros(n, n));
        // The highest level at which a linear function of the state stays within its room.
        let mut level = 0.02 * typical;
        let mut respect = |row: DVector<f64>, room: f64| {
            level = level.min(room * room / row.dot(&(&inverse * &row)))
        };
        for point in cases.iter().map(|case| &case.operating_point) {
            let room = |(low, high): (f64, f64), centre: f64| (high - centre).min(centre - low);
            for (input, &trim) in point.trim.iter().enumerate() {
                respect(
                    point.lqr.gain.row(input).transpose(),
                    room(model.input_limits(input), trim),
                );
            }
            for axis in (0..n).filter(|&axis| lqr.p[(axis, axis)] > 1e3 * ridge[axis]) {
                let limits = model.options.state_limits.as_ref();
                let room = limits.map_or(f64::INFINITY, |limits| {
                    room(limits[axis], point.setpoint[axis])
                });
                respect(unit(axis), (0.5 * room).min(NEAR * state_scales[axis]));
            }
        }
        let level = level.max(NEAREST * NEAREST * typical);
        let extreme = |row: DVector<f64>| {
            let way = &inverse * &row;
            let point = &way * (level / (row.dot(&way) + f64::MIN_POSITIVE)).sqrt();
            point.map_with_location(|axis, _, x| {
                x.max(-NEAR * state_scales[axis])
                    .min(NEAR * state_scales[axis])
            })
        };
        Self {
            shape: (&lqr.p / level).data.into(),
            extremes: (0..n)
                .map(unit)
                .chain((0..pushes.len()).map(gain))
                .map(extreme)
                .collect(),
            feature_map: FeatureMap {
                smooth,
                state_scales,
                linear_scales: linear_scales.collect(),
                input_scales: pushes.to_vec(),
                symmetries: if smooth {
                    Vec::new()
                } else {
                    symmetries(model)
                },
            },
        }
    }

    pub fn level(&self, x: &[f64]) -> f64 {
        let rows = self.shape.chunks(x.len()).zip(x);
        rows.map(|(row, along)| along * dot(row, x)).sum()
    }

    /// How far each feature goes where every unit must be off, for any parameters.
    pub fn near_features(&self, law: &Traced, nominal: &Controller) -> Vec<f64> {
        let mut near = vec![0.0; law.features.outputs.len()];
        for extreme in &self.extremes {
            let x = extreme * INNER_LEVEL.sqrt();
            let features = law.features_at(&Start::new(&[], nominal), x.as_slice());
            near.iter_mut()
                .zip(features)
                .for_each(|(most, own)| *most = own.abs().max(*most));
        }
        near[..nominal.operating_point.params.len()].fill(1.0);
        near
    }
}
