//! How far a law is above the best trajectories that can be found.

use std::f64::consts::{PI, TAU};

use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Point};

use super::ilqr::Trajectory;
use super::optimiser::Optimiser;
use crate::controller::law::{Controller, Deployed, Extent, Law};
use crate::verify::check;
use crate::verify::simulate::{Accuracy, Simulator, Start};

/// A law that is further above the best trajectories than this is worth a fit.
pub const TOLERATED_EXCESS: f64 = 0.005;
/// The optimiser's penalty lets a limit be passed by about this much.
const SLACK: f64 = 2e-3;
/// Corners of the live ranges, and the starts at each.
const CORNERS: usize = 8;
const CORNER_STARTS: usize = 8;

/// Costs from starts spread through the region and from a few corners, with the default parameters.
#[derive(Clone, Debug)]
pub struct Optimality {
    /// Under the law. Infinite for a lost start.
    pub costs: Vec<f64>,
    /// The least found, by the optimiser or by any law.
    pub best: Vec<f64>,
    /// The starts with a much cheaper route that does not count, since it is a *detour*: an
    /// angle outside `wrap` passes half a turn.
    pub detours: usize,
    /// The mean excess at the worst corner of the live parameters' ranges, if there are any.
    pub at_corners: Option<f64>,
}

impl Optimality {
    /// `visited` is how far the law's own trajectories go.
    pub fn measure(
        simulator: &Simulator,
        optimiser: &mut Optimiser,
        deployed: &Deployed,
        visited: &Extent,
    ) -> Self {
        let model = simulator.model;
        let mut measure = |controller: &Controller, count: usize| {
            Self::of_controller(
                simulator,
                optimiser,
                (&deployed.law, controller),
                visited,
                (count, false),
            )
        };
        let nominal = measure(&deployed.precomputed, 16 * model.states.len().min(2));
        if !model.has_live_params() {
            return nominal;
        }
        let ranges = model.live_ranges();
        let mut corners: Vec<Vec<f64>> = Vec::new();
        for corner in Random(53).corners(ranges.len(), 256) {
            let params = place(&corner, &ranges);
            if corners.len() < CORNERS && !corners.contains(&params) {
                corners.push(params);
            }
        }
        let controllers = deployed.retuned(model, &corners).unwrap_or_default();
        let means = controllers
            .iter()
            .map(|controller| measure(controller, CORNER_STARTS).mean());
        Self {
            at_corners: means.reduce(f64::max),
            ..nominal
        }
    }

    /// From a few starts and one guess each, which an unoptimised macro can afford.
    pub fn quickly(simulator: &Simulator, optimiser: &mut Optimiser, deployed: &Deployed) -> Self {
        let closed_loop = (&deployed.law, &deployed.precomputed);
        Self::of_controller(
            simulator,
            optimiser,
            closed_loop,
            &Extent::of_region(simulator.model),
            (sga_ir::LANES, true),
        )
    }

    fn of_controller(
        simulator: &Simulator,
        optimiser: &mut Optimiser,
        (law, controller): (&Law, &Controller),
        visited: &Extent,
        (count, is_quick): (usize, bool),
    ) -> Self {
        let model = simulator.model;
        let (n, mut random) = (model.states.len(), Random(51));
        let corners = random.corners(n, 4);
        let points = [random.spread(n, count - corners.len()), corners].concat();
        let deviations: Vec<Vec<f64>> = points
            .iter()
            .map(|point| model.start_at(point, &controller.operating_point.params))
            .collect();
        let starts = Start::each(&deviations, controller);
        let runs = simulator.runs(
            law,
            &starts,
            Accuracy {
                settled_share: 1e-2,
                ..check::accuracy(model)
            },
        );
        let longest = runs
            .iter()
            .filter(|run| run.settled())
            .map(|run| run.time)
            .fold(0.0, f64::max);
        optimiser.look_ahead(0.8 * longest);
        optimiser.keep_inside(0.0);
        // An easy problem must not wait for this, while a fit has taken far longer already.
        let found = match law.is_fitted() {
            true => optimiser.best(law, &starts, 9, 15),
            // On a line there is no fork.
            false if is_quick || model.options.wrap == [false] => {
                optimiser.best(law, &starts, 1, 3)
            }
            false => optimiser.best(law, &starts, 3, 5),
        };
        let costs: Vec<f64> = runs
            .iter()
            .map(|run| {
                if run.settled() {
                    run.cost
                } else {
                    f64::INFINITY
                }
            })
            .collect();
        let counts = |found: &Trajectory| found.excess <= SLACK && found.rest <= 0.03 * found.cost;
        // A pendulum may save effort by a fall and a swing back, but who balances it without `wrap`
        // does not mean that.
        let angles: Vec<usize> = (0..n)
            .filter(|&axis| is_unwrapped_angle(simulator, axis))
            .collect();
        let is_detour = |found: &Trajectory| {
            let reach = |axis: usize| visited.high[axis].max(-visited.low[axis]).max(PI);
            found
                .states
                .chunks(n)
                .any(|x| angles.iter().any(|&axis| x[axis].abs() > reach(axis)))
        };
        let (mut best, mut detours, mut hidden) = (costs.clone(), 0, Vec::new());
        for (at, found) in found.iter().enumerate().filter(|(_, found)| counts(found)) {
            if is_detour(found) {
                detours += usize::from(found.cost < 0.95 * costs[at]);
                hidden.push(at);
            } else {
                best[at] = found.cost.min(costs[at]);
            }
        }
        // A detour hides what is best on the law's own way.
        let again: Vec<Start> = hidden.iter().map(|&at| starts[at]).collect();
        for (at, found) in hidden.into_iter().zip(optimiser.best(law, &again, 1, 3)) {
            if counts(&found) && !is_detour(&found) {
                best[at] = found.cost.min(costs[at]);
            }
        }
        Self {
            costs,
            best,
            detours,
            at_corners: None,
        }
    }

    /// Takes on the trajectories that were found for another law.
    pub fn learn_from(&mut self, other: &Self) {
        self.best
            .iter_mut()
            .zip(&other.best)
            .for_each(|(best, other)| *best = best.min(*other));
    }

    /// `cost / best - 1` from each start.
    pub fn excesses(&self) -> impl Iterator<Item = f64> {
        self.costs
            .iter()
            .zip(&self.best)
            .map(|(cost, best)| if cost == best { 0.0 } else { cost / best - 1.0 })
    }

    pub fn mean(&self) -> f64 {
        self.excesses().sum::<f64>() / self.costs.len() as f64
    }

    /// Ranks two laws. A little more cost everywhere is worth much less at the worst start.
    pub fn shortfall(&self) -> f64 {
        self.mean() + 0.25 * self.worst().max(self.at_corners.unwrap_or(0.0))
    }

    pub fn worst(&self) -> f64 {
        self.excesses().fold(0.0, f64::max)
    }
}

/// Whether the rates depend on a state and repeat with it, though it is not in `wrap`.
fn is_unwrapped_angle(simulator: &Simulator, axis: usize) -> bool {
    let (model, nominal) = (simulator.model, &simulator.nominal);
    let rates = |states: &[f64]| {
        simulator.plant.run(
            Float::F64,
            Point {
                states,
                inputs: &nominal.trim,
                params: &nominal.params,
            },
        )
    };
    let repeats = |point: &Vec<f64>| {
        let mut x = place(point, &model.bounds);
        let before = rates(&x);
        x[axis] += TAU;
        before
            .iter()
            .zip(rates(&x))
            .take(x.len())
            .all(|(a, b)| (a - b).abs() <= 1e-9 * (1.0 + a.abs()))
    };
    let is_felt = model
        .plant
        .rates
        .iter()
        .any(|&rate| model.graph.uses(rate).states >> axis & 1 == 1);
    is_felt
        && !model.options.wrap[axis]
        && Random(52).spread(model.states.len(), 4).iter().all(repeats)
}
