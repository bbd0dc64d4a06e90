//! What the optimiser has shown, and how far the network is from it.

use sga_ir::sampling::Random;

use super::ilqr::Trajectory;
use super::optimiser::Optimiser;
use super::plan::{INNER_LEVEL, OTHER_ROUTE};
use super::regression::Example;
use super::rollout::Episode;
use super::survey::Survey;
use super::traced::Traced;
use super::training_set::{Origin, TrainingSet};
use crate::controller::law::Law;
use crate::parallel;
use crate::verify::simulate::Start;

/// A demonstration's weight is its regret, within these bounds.
const WEIGHTS: (f64, f64) = (0.003, 0.3);
/// The share of its weight that a demonstration keeps once learnt, or the next round would unlearn it.
const MEMORY: f64 = 0.87;
const NEIGHBOURS: usize = 6;

#[derive(Default)]
pub struct Demonstrations {
    pub origins: Vec<Origin>,
    list: Vec<Demonstration>,
    /// Running sums of the weights.
    totals: Vec<f64>,
}

/// A trajectory until LQR takes over.
struct Demonstration {
    inputs: Vec<f64>,
    examples: Vec<Example>,
    cost: f64,
    weight: f64,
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

impl Demonstrations {
    /// The best trajectories from those starts for which any is found. Each warm start steers some guesses.
    pub fn find(
        &self,
        optimiser: &mut Optimiser,
        warm_starts: &[Law],
        training_set: &TrainingSet,
        origins: &[Origin],
    ) -> Vec<(Origin, Trajectory)> {
        let starts = training_set.starts(origins);
        let scales = &optimiser.ilqr.tick.model.options.region;
        let nearby = origins
            .iter()
            .map_while(|origin| self.cheapest_near(origin, scales));
        let borrowed = Vec::from_iter(nearby.map(|at| self.list[at].inputs.clone()));
        let mut earlier = optimiser.hurry(&warm_starts[0], &starts, &borrowed);
        for other in &warm_starts[1..] {
            let found = optimiser.best(other, &starts, 1, 3);
            earlier = found.into_iter().map(|own| own.inputs).collect();
        }
        // A fitted warm start's guesses are good already.
        let (guesses, iterations) = if warm_starts[0].is_fitted() {
            (6, 6)
        } else {
            (7, 15)
        };
        let found = optimiser.improve(&warm_starts[0], &starts, &earlier, guesses, iterations);
        let pairs = origins.iter().cloned().zip(found);
        pairs.filter(|(_, found)| found.is_sound()).collect()
    }

    /// They can be drawn after the next review.
    pub fn add(
        &mut self,
        found: &[(Origin, Trajectory)],
        training_set: &TrainingSet,
        survey: &Survey,
        law: &Traced,
    ) {
        self.origins
            .extend(found.iter().map(|(origin, _)| origin.clone()));
        self.list
            .extend(parallel::map(found, |(origin, trajectory)| {
                let start = Start::new(&origin.deviation, &training_set.cases[origin.case]);
                let m = law.input_scales.len();
                let ticks = trajectory
                    .states
                    .chunks(origin.deviation.len())
                    .zip(trajectory.inputs.chunks(m));
                let far = ticks.take_while(|(x, _)| survey.level(x) > INNER_LEVEL);
                let examples =
                    Vec::from_iter(far.map(|(x, inputs)| law.example(&start, x, inputs)));
                Demonstration {
                    inputs: trajectory.inputs[..examples.len() * m].to_vec(),
                    examples,
                    cost: trajectory.cost,
                    weight: WEIGHTS.0,
                }
            }));
    }

    /// The cheapest of the nearest demonstrations. As guesses, their inputs spread a cheap route
    /// to the very edge of the starts that it serves.
    fn cheapest_near(&self, origin: &Origin, scales: &[f64]) -> Option<usize> {
        let distance = |other: &Origin| {
            let axes = origin.deviation.iter().zip(&other.deviation).zip(scales);
            axes.map(|((a, b), scale)| ((a - b) / scale).powi(2))
                .sum::<f64>()
        };
        let mut near: Vec<(f64, usize)> = self.origins.iter().map(distance).zip(0..).collect();
        let count = NEIGHBOURS.min(near.len().checked_sub(1)?);
        near.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let cost = |at: usize| self.list[at].cost;
        let nearest = near[..=count].iter().map(|&(_, at)| at);
        nearest.min_by(|&a, &b| cost(a).total_cmp(&cost(b)).then(a.cmp(&b)))
    }

    /// Starts between neighbours of which one has a much cheaper and quicker route.
    pub fn cliffs(&self, count: usize, scales: &[f64], random: &mut Random) -> Vec<Origin> {
        let between = |_| {
            let at = random.below(self.origins.len());
            let near = self.cheapest_near(self.origins.get(at)?, scales)?;
            let (costly, cheap) = (&self.list[at], &self.list[near]);
            let is_cliff = costly.cost > (1.0 + OTHER_ROUTE) * cheap.cost
                && 10 * costly.inputs.len() > 11 * cheap.inputs.len() + 40;
            let (mut origin, share) = (self.origins[at].clone(), 0.6 * random.unit());
            for (x, other) in origin
                .deviation
                .iter_mut()
                .zip(&self.origins[near].deviation)
            {
                *x += share * (other - *x);
            }
            is_cliff.then_some(origin)
        };
        (0..8 * count).filter_map(between).take(count).collect()
    }

    /// Weighs each demonstration by how much the network, whose episodes these are, has to gain from it.
    pub fn review(&mut self, episodes: &[Episode]) -> Regret {
        let (mut total, share) = (Regret::default(), 1.0 / episodes.len().max(1) as f64);
        self.totals.clear();
        for (episode, own) in episodes.iter().zip(&mut self.list) {
            let regret = match episode.settled {
                true => episode.cost / own.cost - 1.0 + episode.penalty,
                false => 1.0,
            };
            // The network may have found a better way than the optimiser's.
            own.weight = match regret < -0.01 || own.examples.is_empty() {
                true => 0.0,
                false => (WEIGHTS.0 + regret)
                    .max(MEMORY * own.weight)
                    .clamp(WEIGHTS.0, WEIGHTS.1),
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
            .map(|&at| self.origins[at].clone())
            .collect()
    }

    pub fn mean_weight(&self) -> f64 {
        self.totals
            .last()
            .map_or(0.0, |total| total / self.totals.len() as f64)
    }

    /// Examples by their weights. Early ones come more often, since more of the cost is still to come.
    pub fn draw(&self, count: usize, random: &mut Random) -> Vec<&Example> {
        let draw = |_| {
            let drawn = random.unit() * self.totals.last()?;
            let examples = &self
                .list
                .get(self.totals.partition_point(|&total| total <= drawn))?
                .examples;
            examples.get((examples.len() as f64 * random.unit() * random.unit().sqrt()) as usize)
        };
        (0..count).filter_map(draw).collect()
    }
}
