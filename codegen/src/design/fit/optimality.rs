//! How far a law is above the best trajectories that can be found.

use std::f64::consts::{PI, TAU};

use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Point};

use super::guide::Guide;
use super::ilqr::Trajectory;
use super::neighbours::{Known, Neighbours};
use super::optimiser::Optimiser;
use crate::controller::law::{Controller, Deployed, Law};
use crate::verify::check;
use crate::verify::simulate::{Accuracy, Simulator, Start};

/// A law that is further above the best trajectories than this is worth a fit.
pub const TOLERATED_EXCESS: f64 = 0.005;
/// A trajectory counts even if it passes a constraint by this much, which can only raise the excess.
const SLACK: f64 = 2e-3;
/// An optimiser that ends this much above the law has failed.
const MATCHED: f64 = 0.02;
/// Corners of the live ranges, and the starts at each.
const CORNERS: usize = 8;
const CORNER_STARTS: usize = 8;
/// The search for the worst start varies so many of the worst so often, by these shares of the region.
const PARENTS: usize = 4;
const CHILDREN: usize = 4;
const STEPS: [f64; 2] = [0.1, 0.03];

/// Swings have forks, which take many starts to find. Those may have so many of the plant's operations in all.
const SWING_OPERATIONS: usize = 25_000_000;

/// How hard to look.
#[derive(Clone, Copy)]
struct Effort {
    starts: usize,
    guesses: usize,
    iterations: usize,
}

/// Costs from some starts, with the default parameters.
#[derive(Clone, Debug)]
pub struct Optimality {
    /// Under the law. A lost start has the largest number.
    pub costs: Vec<f64>,
    /// The least found, by the optimiser or by any law.
    pub best: Vec<f64>,
    /// So many of the starts are spread evenly through the region, and give the mean. The others are its
    /// corners, the plant's equilibria, and those of the search for the worst.
    pub spread: usize,
    pub starts: Vec<Vec<f64>>,
    /// For each start, whether the optimiser came near the law's cost, or below it.
    matched: Vec<bool>,
    /// For each start, whether the best trajectory takes an angle outside `wrap` past half a turn.
    turns: Vec<bool>,
    /// The mean excess at the worst corner of the live parameters' ranges, if there are any.
    pub at_corners: Option<f64>,
    /// The greatest [`Self::saving`] at such a corner.
    pub saving_at_corners: f64,
}

/// One controller's comparison under way.
struct Yardstick<'a, 'b> {
    simulator: &'a Simulator<'a>,
    optimiser: &'a mut Optimiser<'b>,
    law: &'a Law,
    controller: &'a Controller,
    effort: Effort,
    /// The states that are angles outside `wrap`.
    angles: Vec<usize>,
    found: Optimality,
    /// Each start's best trajectory. Empty if the optimiser found none.
    guides: Vec<Guide>,
    /// Of that trajectory's cost, by the start.
    gradients: Vec<Vec<f64>>,
}

impl Optimality {
    pub fn measure(simulator: &Simulator, optimiser: &mut Optimiser, deployed: &Deployed) -> Self {
        let (model, law) = (simulator.model, &deployed.law);
        let few = 16 * model.states.len().min(2);
        // An easy problem must not wait for this, while a fit has taken far longer already.
        let (starts, guesses, iterations) = match (law.is_fitted(), &model.options.wrap[..]) {
            (true, wraps) if wraps.contains(&true) => (
                (SWING_OPERATIONS / optimiser.operations()).clamp(64, 256),
                9,
                15,
            ),
            (true, _) => (64, 5, 15),
            // On a line there is no fork.
            (false, [false]) => (few, 1, 3),
            (false, _) => (few, 3, 5),
        };
        let effort = Effort {
            starts,
            guesses,
            iterations,
        };
        let mut yardstick =
            Yardstick::new(simulator, optimiser, (law, &deployed.precomputed), effort);
        yardstick.look_further();
        let nominal = yardstick.found;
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
        let effort = Effort {
            starts: CORNER_STARTS,
            ..effort
        };
        let found = Vec::from_iter(controllers.iter().map(|controller| {
            Yardstick::new(simulator, optimiser, (law, controller), effort).found
        }));
        let mean = |found: &Self| found.excesses().sum::<f64>() / found.costs.len() as f64;
        Self {
            at_corners: found.iter().map(mean).reduce(f64::max),
            saving_at_corners: found.iter().map(Self::saving).fold(0.0, f64::max),
            ..nominal
        }
    }

    /// From a few starts and one guess each, which an unoptimised macro can afford.
    pub fn quickly(simulator: &Simulator, optimiser: &mut Optimiser, deployed: &Deployed) -> Self {
        let effort = Effort {
            starts: sga_ir::LANES,
            guesses: 1,
            iterations: 3,
        };
        Yardstick::new(
            simulator,
            optimiser,
            (&deployed.law, &deployed.precomputed),
            effort,
        )
        .found
    }

    /// Takes on the trajectories that were found for another law, and gives by how much this law falls
    /// short on the starts of both. A little more cost everywhere is worth much less at the worst start.
    pub fn compare(&mut self, other: &Self) -> f64 {
        let mut shared = Vec::new();
        for ((best, start), cost) in self.best.iter_mut().zip(&self.starts).zip(&self.costs) {
            if let Some(at) = other.starts.iter().position(|own| own == start) {
                *best = best.min(other.best[at]);
                shared.push((cost / *best - 1.0).max(0.0));
            }
        }
        let worst = shared
            .iter()
            .copied()
            .fold(self.at_corners.unwrap_or(0.0), f64::max);
        shared.iter().sum::<f64>() / shared.len() as f64 + 0.25 * worst
    }

    /// `cost / best - 1` from each start.
    pub fn excesses(&self) -> impl Iterator<Item = f64> {
        let pairs = self.costs.iter().zip(&self.best);
        pairs.map(|(cost, best)| if cost == best { 0.0 } else { cost / best - 1.0 })
    }

    pub fn mean(&self) -> f64 {
        self.excesses().take(self.spread).sum::<f64>() / self.spread as f64
    }

    /// Of that mean.
    pub fn standard_error(&self) -> f64 {
        let (mean, count) = (self.mean(), self.spread as f64);
        let squares = self
            .excesses()
            .take(self.spread)
            .map(|excess| (excess - mean).powi(2));
        (squares.sum::<f64>() / (count * (count - 1.0))).sqrt()
    }

    /// The mean with the corners and the other telling starts, by which a fit is judged worth trying. A fall
    /// and a swing back is no reason for one, since who balances a pendulum without `wrap` does not mean that.
    pub fn saving(&self) -> f64 {
        let starts = self.excesses().zip(&self.turns);
        let upright =
            Vec::from_iter(starts.filter_map(|(excess, turns)| (!turns).then_some(excess)));
        upright.iter().sum::<f64>() / upright.len().max(1) as f64
    }

    pub fn has_turns(&self) -> bool {
        self.turns.contains(&true)
    }

    pub fn worst(&self) -> f64 {
        self.excesses().fold(0.0, f64::max)
    }

    /// Whether the optimiser lost to the law from most starts, as it can under dry friction.
    pub fn is_doubtful(&self) -> bool {
        2 * self.matched.iter().filter(|&&matched| matched).count() < self.matched.len()
    }

    /// The places of the starts, from the worst.
    pub fn ranking(&self) -> Vec<usize> {
        let excesses = Vec::from_iter(self.excesses());
        let mut order = Vec::from_iter(0..excesses.len());
        order.sort_by(|&a, &b| excesses[b].total_cmp(&excesses[a]));
        order
    }
}

impl<'a, 'b> Yardstick<'a, 'b> {
    fn new(
        simulator: &'a Simulator,
        optimiser: &'a mut Optimiser<'b>,
        (law, controller): (&'a Law, &'a Controller),
        effort: Effort,
    ) -> Self {
        let (model, mut random) = (simulator.model, Random(51));
        let corners = random.corners(model.states.len(), 4);
        let spread = effort.starts - corners.len();
        let points = [random.spread(model.states.len(), spread), corners].concat();
        let found = Optimality {
            costs: Vec::new(),
            best: Vec::new(),
            spread,
            starts: Vec::new(),
            matched: Vec::new(),
            turns: Vec::new(),
            at_corners: None,
            saving_at_corners: 0.0,
        };
        optimiser.keep_inside(0.0);
        let mut yardstick = Self {
            simulator,
            optimiser,
            law,
            controller,
            effort,
            angles: Vec::from_iter(
                (0..model.states.len()).filter(|&axis| is_unwrapped_angle(simulator, axis)),
            ),
            found,
            guides: Vec::new(),
            gradients: Vec::new(),
        };
        let params = &controller.operating_point.params;
        yardstick.add(
            points
                .iter()
                .map(|point| model.start_at(point, params))
                .collect(),
            &[],
        );
        yardstick
    }

    /// `earlier` may hold one more guess for each start.
    fn add(&mut self, deviations: Vec<Vec<f64>>, earlier: &[Guide]) {
        let starts = Start::each(&deviations, self.controller);
        let accuracy = Accuracy {
            settled_share: 1e-2,
            ..check::accuracy(self.simulator.model)
        };
        let runs = self.simulator.runs(self.law, &starts, accuracy);
        let times = runs.iter().filter(|run| run.settled()).map(|run| run.time);
        if self.guides.is_empty() {
            self.optimiser.look_ahead(0.8 * times.fold(0.0, f64::max));
        }
        let Effort {
            guesses,
            iterations,
            ..
        } = self.effort;
        let trajectories = self
            .optimiser
            .improve(self.law, &starts, earlier, guesses, iterations);
        for (run, trajectory) in runs.iter().zip(trajectories) {
            let cost = if run.settled() { run.cost } else { f64::MAX };
            self.found.costs.push(cost);
            self.found.best.push(cost);
            self.found.matched.push(false);
            self.found.turns.push(false);
            self.gradients.push(vec![0.0; trajectory.gradient.len()]);
            self.guides.push(Guide::default());
            self.offer(self.guides.len() - 1, trajectory);
        }
        self.found.starts.extend(deviations);
    }

    fn offer(&mut self, at: usize, trajectory: Trajectory) {
        if trajectory.excess > SLACK || trajectory.rest > 0.03 * trajectory.cost {
            return;
        }
        let best = &mut self.found.best[at];
        self.found.matched[at] |= trajectory.cost < (1.0 + MATCHED) * *best;
        if trajectory.cost < *best {
            let region = &self.simulator.model.options.region;
            let turned = |x: &[f64]| {
                self.angles
                    .iter()
                    .any(|&axis| x[axis].abs() > region[axis].max(PI))
            };
            self.found.turns[at] = trajectory.guide.states.chunks(region.len()).any(turned);
        }
        if trajectory.cost < *best || self.guides[at].inputs.is_empty() {
            *best = best.min(trajectory.cost);
            self.guides[at] = self.optimiser.until_near(&trajectory, self.controller);
            self.gradients[at] = trajectory.gradient;
        }
    }

    /// Adds the plant's equilibria. For a fitted law, it also tries the neighbours' routes, and then
    /// searches for the worst start.
    fn look_further(&mut self) {
        let model = self.simulator.model;
        self.add(self.simulator.landmarks().to_vec(), &[]);
        if !self.law.is_fitted() {
            return;
        }
        self.pass_between_neighbours();
        let mut random = Random(54);
        for step in STEPS {
            let parents = self.found.ranking().into_iter().take(PARENTS);
            let child = |parent: usize| {
                let moved = |(x, &(low, high)): (&f64, &(f64, f64))| {
                    (x + step * (high - low) * (random.unit() - 0.5)).clamp(low, high)
                };
                let point = self.found.starts[parent]
                    .iter()
                    .zip(&model.starts.bounds)
                    .map(moved)
                    .collect();
                (
                    model.start(point, &self.controller.operating_point.params),
                    self.guides[parent].clone(),
                )
            };
            let (children, borrowed): (Vec<_>, Vec<_>) = parents
                .flat_map(|parent| [parent; CHILDREN])
                .map(child)
                .unzip();
            let earlier = self.optimiser.hurry(
                self.law,
                &Start::each(&children, self.controller),
                &borrowed,
            );
            self.add(children, &earlier);
        }
    }

    fn pass_between_neighbours(&mut self) {
        let Optimality { starts, best, .. } = &self.found;
        let known = |at: usize| Known {
            start: &starts[at],
            cost: best[at],
            gradient: &self.gradients[at],
        };
        let neighbours = Neighbours::new(self.simulator.model, (0..starts.len()).map(known));
        let cheaper = |at: usize| Some((at, self.guides[neighbours.across_fork(at)?].clone()));
        let (places, borrowed): (Vec<_>, Vec<_>) = (0..starts.len()).filter_map(cheaper).unzip();
        let starts = Vec::from_iter(
            places
                .iter()
                .map(|&at| Start::new(&starts[at], self.controller)),
        );
        let earlier = self.optimiser.hurry(self.law, &starts, &borrowed);
        let found =
            self.optimiser
                .improve(self.law, &starts, &earlier, 1, self.effort.iterations / 2);
        places
            .into_iter()
            .zip(found)
            .for_each(|(at, trajectory)| self.offer(at, trajectory));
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
