//! Chooses a fitted law's feature map, and the set where LQR acts alone, from the limits and from where
//! good trajectories go.

use nalgebra::{DMatrix, DVector};
use sga_ir::{Float, Point, Tape};
use sga_model::{Model, Source};
use sga_runtime::support::dot;

use super::ilqr::Trajectory;
use super::plan::{INNER_LEVEL, NEAR, NEAR_CONTACT, NEAREST};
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
                let sizes = found
                    .guide
                    .states
                    .chunks(n)
                    .map(|x| dot(row.as_slice(), x).abs());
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
                let limit = model
                    .constraints
                    .iter()
                    .find(|own| own.source == Source::State(axis) && !own.touches);
                let room = limit.map_or(f64::INFINITY, |own| {
                    room((own.low, own.high), point.setpoint[axis])
                });
                respect(unit(axis), (0.5 * room).min(NEAR * state_scales[axis]));
            }
        }
        if model.constraints.iter().any(|own| own.touches) {
            level = level.min(NEAR_CONTACT * NEAR_CONTACT * typical);
        }
        // The points of the level set 1 at which a state, an input or an input's step is largest.
        let steps = (model.own_states..n).map(|axis| gain(axis - model.own_states) - unit(axis));
        let rows = (0..n)
            .map(unit)
            .chain((0..pushes.len()).map(gain))
            .chain(steps);
        let edges = Vec::from_iter(rows.map(|row| {
            let way = &inverse * &row;
            &way / (row.dot(&way) + f64::MIN_POSITIVE).sqrt()
        }));
        let least = NEAREST * NEAREST * typical;
        let level = unconstrained_level(model, cases, &edges, (least, level.max(least)));
        let extreme = |edge: &DVector<f64>| {
            let point = edge * level.sqrt();
            point.map_with_location(|axis, _, x| {
                x.max(-NEAR * state_scales[axis])
                    .min(NEAR * state_scales[axis])
            })
        };
        Self {
            shape: (&lqr.p / level).data.into(),
            extremes: edges.iter().map(extreme).collect(),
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

/// The highest level between two at which LQR keeps the user's comparisons and the rate limits.
fn unconstrained_level(
    model: &Model,
    cases: &[Controller],
    edges: &[DVector<f64>],
    (least, mut level): (f64, f64),
) -> f64 {
    let graph = &mut model.graph.clone();
    let pairs = model.excesses(graph).into_iter().zip(&model.constraints);
    let counted = pairs.filter(|(_, own)| {
        matches!(own.source, Source::Entry(_) | Source::Rate(_)) && !own.touches
    });
    let excesses = Tape::new(graph, &Vec::from_iter(counted.map(|(excess, _)| excess)));
    let passes = |case: &Controller, x: DVector<f64>| {
        let (point, states) = (&case.operating_point, x.as_slice());
        let inputs = &point.linear_inputs(model, states);
        let found = excesses.run(
            Float::F64,
            Point {
                states,
                inputs,
                params: &point.params,
            },
        );
        found.iter().any(|&excess| excess > 0.0)
    };
    for case in cases.iter().filter(|_| !excesses.outputs.is_empty()) {
        for (edge, sign) in edges.iter().flat_map(|edge| [(edge, 1.0), (edge, -1.0)]) {
            while level > least && passes(case, edge * (sign * level.sqrt())) {
                level *= 0.7;
            }
        }
    }
    level
}
