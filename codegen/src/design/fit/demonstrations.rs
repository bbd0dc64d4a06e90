//! The optimiser's routes as examples for a network, each weighed by how far the network is from it.

use sga_ir::sampling::Random;

use super::plan::{INNER_LEVEL, OTHER_ROUTE};
use super::regression::Example;
use super::rollout::{Episode, Rollouts};
use super::routes::{Route, Routes};
use super::survey::Survey;
use super::training_set::{Origin, TrainingSet};
use super::tube::Tube;
use crate::parallel;
use crate::verify::simulate::Start;

/// A demonstration's weight is its regret, within these bounds.
const WEIGHTS: (f64, f64) = (0.003, 2.0);
/// A learnt demonstration must keep its weight, or the next round would unlearn it. It keeps this share,
/// and all of what it has shown against a good network: one that takes another route from at most the share `GOOD`.
const MEMORY: f64 = 0.87;
const GOOD: f64 = 0.1;

pub struct Demonstrations<'a> {
    pub routes: Routes<'a>,
    /// One for each route.
    list: Vec<Demonstration>,
    /// Running sums of the weights.
    totals: Vec<f64>,
    has_been_good: bool,
}

/// What a trajectory shows until LQR takes over.
#[derive(Default)]
struct Demonstration {
    examples: Vec<Example>,
    cost: f64,
    weight: f64,
    /// The most regret that a good network has had from its start.
    gain: f64,
}

/// How a network does from the demonstrations' starts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Regret {
    /// Its cost above the optimiser's, where a lost start counts 1.
    pub mean: f64,
    /// The share of the starts from which it takes another route.
    pub forks: f64,
    /// And from which it does better. The optimiser is then no yardstick.
    pub surpassed: f64,
}

impl<'a> Demonstrations<'a> {
    pub fn new(routes: Routes<'a>) -> Self {
        Self {
            routes,
            list: Vec::new(),
            totals: Vec::new(),
            has_been_good: false,
        }
    }

    /// Takes on the routes that are new or have changed. They can be drawn after the next review.
    pub fn update(&mut self, set: &TrainingSet, survey: &Survey, rollouts: &Rollouts) {
        let routes = &self.routes.list;
        self.list.resize_with(routes.len(), Demonstration::default);
        let has_changed = |&at: &usize| self.list[at].cost != routes[at].trajectory.cost;
        let places = Vec::from_iter((0..routes.len()).filter(has_changed));
        let show = |&at: &usize| {
            let Route {
                origin, trajectory, ..
            } = &routes[at];
            let states = trajectory.guide.states.chunks(origin.deviation.len());
            let ticks =
                states.take(trajectory.guide.inputs.len() / rollouts.law.input_scales.len());
            let tube = Tube {
                tick: rollouts.tick,
                law: &rollouts.law,
                start: Start::new(&origin.deviation, &set.cases[origin.case]),
                trajectory,
                ticks: ticks.take_while(|x| survey.level(x) > INNER_LEVEL).count(),
            };
            tube.examples(&mut Random(at as u64))
        };
        for (&at, examples) in places.iter().zip(parallel::map(&places, show)) {
            self.list[at].examples = examples;
            self.list[at].cost = routes[at].trajectory.cost;
        }
    }

    /// Weighs each demonstration by how much the network, whose episodes these are, has to gain from it.
    pub fn review(&mut self, episodes: &[Episode]) -> Regret {
        let (mut total, share) = (Regret::default(), 1.0 / episodes.len().max(1) as f64);
        let regret = |(episode, own): (&Episode, &Demonstration)| match episode.settled {
            true => episode.cost / own.cost - 1.0 + episode.penalty,
            false => 1.0,
        };
        let regrets = Vec::from_iter(episodes.iter().zip(&self.list).map(regret));
        let is_good = share
            * (regrets
                .iter()
                .filter(|&&regret| regret > OTHER_ROUTE)
                .count() as f64)
            < GOOD;
        self.has_been_good |= is_good;
        self.totals.clear();
        for (route, regret) in self.routes.list.iter_mut().zip(&regrets) {
            route.law_cost = route.trajectory.cost * (1.0 + regret);
        }
        for (regret, own) in regrets.into_iter().zip(&mut self.list) {
            let gain = libm::log1p(regret).max(0.0).min(WEIGHTS.1);
            own.gain = own.gain.max(if is_good { gain } else { 0.0 });
            let remembered = if self.has_been_good {
                own.gain
            } else {
                MEMORY * own.weight
            };
            // The network may have found a better way than the optimiser's.
            own.weight = match regret < -0.01 || own.examples.is_empty() {
                true => 0.0,
                false => (WEIGHTS.0 + gain).max(remembered),
            };
            self.totals
                .push(self.totals.last().unwrap_or(&0.0) + own.weight);
            total.mean += share * regret.clamp(0.0, 1.0);
            total.surpassed += share * f64::from(regret < -0.01);
            total.forks += share * f64::from(regret > OTHER_ROUTE);
        }
        total
    }

    pub fn worst(&self, count: usize) -> Vec<Origin> {
        let mut order: Vec<usize> = (0..self.list.len()).collect();
        order.sort_by(|&a, &b| self.list[b].weight.total_cmp(&self.list[a].weight));
        order
            .iter()
            .take(count)
            .map(|&at| self.routes.list[at].origin.clone())
            .collect()
    }

    pub fn mean_weight(&self) -> f64 {
        self.totals
            .last()
            .map_or(0.0, |total| total / self.totals.len() as f64)
    }

    /// Examples by their demonstrations' weights.
    pub fn draw(&self, count: usize, random: &mut Random) -> Vec<&Example> {
        let draw = |_| {
            let drawn = random.unit() * self.totals.last()?;
            let own = self
                .list
                .get(self.totals.partition_point(|&total| total <= drawn))?;
            own.examples.get(random.below(own.examples.len()))
        };
        (0..count).filter_map(draw).collect()
    }
}
