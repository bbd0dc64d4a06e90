//! Starts across the region, and how a controller scores on them.

use sga_ir::sampling::{Random, place};

use sga_model::Model;

use super::run::Run;

/// What a start on the boundary counts in the mean cost. The boundary must settle, but
/// most of the region is not near it.
const BOUNDARY_WEIGHT: f64 = 0.1;

/// Deviations: first those spread through the region, then those on its faces and corners.
#[derive(Clone, Debug)]
pub struct Starts {
    pub all: Vec<Vec<f64>>,
    interior: usize,
}

impl Starts {
    pub fn for_search(model: &Model) -> Self {
        let n = model.states.len();
        let (interior, corners) = (if n == 1 { 30 } else { (24 * n).min(160) }, 1 << n.min(5));
        // Faces fill up the last batch.
        let faces = if n == 1 {
            0
        } else {
            (interior + corners + 2 * n).next_multiple_of(16) - interior - corners
        };
        Self::new(&model.starts.bounds, Random(11), interior, faces, corners).within(model)
    }

    /// For least squares, with the boundary about as frequent as it is weighted.
    pub fn for_fit(model: &Model, random: Random, count: usize) -> Self {
        let bounds = &model.starts.bounds;
        Self::new(
            bounds,
            random,
            count,
            if bounds.len() == 1 { 0 } else { count / 20 },
            count / 100,
        )
        .within(model)
    }

    /// Moves those that the constraints exclude, with the default parameters, to the edge of the starts.
    pub fn within(mut self, model: &Model) -> Self {
        let params = model.defaults();
        self.all = self
            .all
            .into_iter()
            .map(|own| model.start(own, &params))
            .collect();
        self
    }

    pub fn new(
        bounds: &[(f64, f64)],
        mut random: Random,
        interior: usize,
        faces: usize,
        corners: usize,
    ) -> Self {
        let n = bounds.len();
        let mut points = random.spread(n, interior);
        for face in 0..2 * n {
            for mut point in random.spread(n - 1, (faces + 2 * n - 1 - face) / (2 * n)) {
                point.insert(face / 2, if face % 2 == 0 { 1.0 } else { -1.0 });
                points.push(point);
            }
        }
        points.extend(random.corners(n, corners));
        // The longest runs then start first, so that fewer lanes idle at the end.
        let size = |point: &Vec<f64>| point.iter().map(|x| x * x).sum::<f64>();
        points[..interior].sort_by(|a, b| size(a).total_cmp(&size(b)));
        Self {
            all: points.iter().map(|point| place(point, bounds)).collect(),
            interior,
        }
    }

    pub fn score(&self, runs: &[Run]) -> Score {
        let floor = 1e-12
            * runs
                .iter()
                .filter(|run| run.settled())
                .fold(f64::MIN_POSITIVE, |most, run| run.cost.max(most));
        let (mut sum, mut weights) = (0.0, 0.0);
        for (at, run) in runs.iter().enumerate().filter(|(_, run)| run.settled()) {
            let weight = if at < self.interior {
                1.0
            } else {
                BOUNDARY_WEIGHT
            };
            sum += weight * libm::log(run.cost.max(floor));
            weights += weight;
        }
        let lost = runs.iter().filter(|run| !run.settled()).count();
        Score {
            lost,
            log_cost: if weights > 0.0 {
                sum / weights
            } else {
                f64::INFINITY
            },
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Score {
    pub lost: usize,
    /// The mean over the starts that settle.
    pub log_cost: f64,
}

impl Score {
    /// Whether this is better by more than the simulation's noise.
    pub fn beats(self, other: Self) -> bool {
        Self {
            log_cost: self.log_cost + 2e-10,
            ..self
        } < other
    }
}

/// The geometric mean of the ratio of two controllers' costs, over the starts that both settle.
pub fn cost_ratio(ours: &[Run], theirs: &[Run]) -> Option<f64> {
    let both = ours
        .iter()
        .zip(theirs)
        .filter(|(a, b)| a.settled() && b.settled() && a.cost > 0.0 && b.cost > 0.0);
    let logs: Vec<f64> = both.map(|(a, b)| libm::log(a.cost / b.cost)).collect();
    (!logs.is_empty()).then(|| libm::exp(logs.iter().sum::<f64>() / logs.len() as f64))
}
