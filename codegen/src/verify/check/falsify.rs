//! Searches for the worst start and the worst parameters together.
//!
//! A start that is nearly lost is costly, slow, or goes far. So the worst runs by each of those
//! measures are varied at random, in steps that shrink. Each variation leaves some coordinates alone,
//! or a start would lose the edge that makes it bad.

use sga_ir::sampling::Random;
use sga_model::Model;

use crate::controller::law::OperatingPoint;
use crate::verify::simulate::Run;

/// Each generation's step, as a share of the half-widths of the region and of the ranges.
pub const STEPS: [f64; 6] = [1.0, 0.5, 0.25, 0.1, 0.04, 0.015];
/// Of each parent with its own parameters, and as many with others.
const CHILDREN: usize = 4;
const MEASURES: usize = 4;

/// A settled run, with how bad it was by each measure.
pub struct Candidate {
    params: Vec<f64>,
    deviation: Vec<f64>,
    measures: [f64; MEASURES],
}

/// Starts that share their parameters.
pub struct Population {
    pub params: Vec<f64>,
    pub deviations: Vec<Vec<f64>>,
}

impl Population {
    /// Points that the constraints exclude are moved to the edge of the starts.
    pub fn new(model: &Model, params: Vec<f64>, points: Vec<Vec<f64>>) -> Self {
        let deviations = points
            .into_iter()
            .map(|point| model.start(point, &params))
            .collect();
        Self { params, deviations }
    }
}

impl Candidate {
    pub fn new(
        model: &Model,
        operating_point: &OperatingPoint,
        deviation: &[f64],
        run: &Run,
    ) -> Self {
        let (extent, region) = (&run.extent, &model.options.region);
        let most =
            |measure: &dyn Fn(usize) -> f64| (0..region.len()).map(measure).fold(0.0, f64::max);
        let excursion = most(&|axis| extent.high[axis].max(-extent.low[axis]) / region[axis]);
        let total_cost = run.cost
            / (operating_point.lqr.value(deviation) + 1e-2 * operating_point.lqr.typical(region).0);
        // The law rides what holds by construction, which says nothing of a start.
        let open = run
            .excesses
            .iter()
            .zip(&model.constraints)
            .filter(|(_, own)| !own.is_immediate);
        let to_limit = open.map(|(&excess, _)| excess).reduce(f64::max);
        Self {
            params: operating_point.params.clone(),
            deviation: deviation.to_vec(),
            measures: [
                total_cost,
                run.time * operating_point.lqr.rates.slowest,
                excursion,
                to_limit.unwrap_or(run.cost),
            ],
        }
    }
}

/// Variations on the `parents` worst candidates by each measure. Only the very worst few get other
/// parameters, since each value takes a retune.
pub fn breed(
    model: &Model,
    bounds: &[(f64, f64)],
    candidates: &mut [Candidate],
    parents: usize,
    step: f64,
    random: &mut Random,
) -> Vec<Population> {
    let ranges: Vec<(f64, f64)> = model.params.iter().map(|param| param.range).collect();
    let mut vary = |values: &[f64], ranges: &[(f64, f64)]| -> Vec<f64> {
        let mut moved = values.to_vec();
        for _ in 0..values.len().div_ceil(2) {
            let at = random.below(values.len());
            let (low, high) = ranges[at];
            moved[at] = (moved[at] + step * (high - low) * (random.unit() - 0.5)).clamp(low, high);
        }
        moved
    };
    let mut populations = Vec::new();
    for measure in 0..MEASURES {
        candidates.sort_by(|a, b| b.measures[measure].total_cmp(&a.measures[measure]));
        for (rank, parent) in candidates.iter().take(parents).enumerate() {
            let other = if rank < 2 {
                vary(&parent.params, &ranges)
            } else {
                parent.params.clone()
            };
            for params in [parent.params.clone(), other] {
                let deviations = (0..CHILDREN)
                    .map(|_| vary(&parent.deviation, bounds))
                    .collect();
                populations.push(Population::new(model, params, deviations));
            }
        }
    }
    populations
}
