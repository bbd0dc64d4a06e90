//! What the optimiser has shown, and how far the network is from it.

use sga_ir::sampling::Random;

use super::ilqr::Trajectory;
use super::neighbours::cheapest_near;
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
const WEIGHTS: (f64, f64) = (0.003, 2.0);
/// A learnt demonstration must keep its weight, or the next round would unlearn it. It keeps this share,
/// and all of what it has shown against a good network: one that takes another route from at most the share `GOOD`.
const MEMORY: f64 = 0.87;
const GOOD: f64 = 0.1;

#[derive(Default)]
pub struct Demonstrations {
    pub origins: Vec<Origin>,
    list: Vec<Demonstration>,
    /// Running sums of the weights.
    totals: Vec<f64>,
    has_been_good: bool,
}

/// A trajectory until LQR takes over.
struct Demonstration {
    inputs: Vec<f64>,
    examples: Vec<Example>,
    /// Running sums of what is at stake at each example, by what a wrong input there would cost.
    stakes: Vec<f64>,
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
        let (guesses, iterations) = match (warm_starts[0].is_fitted(), optimiser.has_angles()) {
            (true, true) => (6, 6),
            (true, false) => (4, 6),
            (false, true) => (9, 15),
            (false, false) => (5, 15),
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
                let stake = |tick: &[[f64; 2]]| {
                    let loss = |([first, second], scale): (&[f64; 2], &f64)| {
                        (first.abs() + 0.5 * second.abs() * scale) * scale
                    };
                    let share =
                        tick.iter().zip(&law.input_scales).map(loss).sum::<f64>() / trajectory.cost;
                    // The root tempers it, since errors where little is at stake add up.
                    share.min(1.0).sqrt()
                };
                let stakes = trajectory
                    .sensitivities
                    .chunks(m)
                    .take(examples.len())
                    .map(stake);
                Demonstration {
                    stakes: stakes
                        .scan(0.0, |sum, stake| {
                            *sum += stake;
                            Some(*sum)
                        })
                        .collect(),
                    inputs: trajectory.inputs[..examples.len() * m].to_vec(),
                    examples,
                    cost: trajectory.cost,
                    weight: WEIGHTS.0,
                    gain: 0.0,
                }
            }));
    }

    fn cheapest_near(&self, origin: &Origin, scales: &[f64]) -> Option<usize> {
        let others = self.origins.iter().zip(&self.list);
        cheapest_near(
            &origin.deviation,
            others.map(|(other, own)| (&other.deviation[..], own.cost)),
            scales,
        )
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
            .map(|&at| self.origins[at].clone())
            .collect()
    }

    pub fn mean_weight(&self) -> f64 {
        self.totals
            .last()
            .map_or(0.0, |total| total / self.totals.len() as f64)
    }

    /// Examples by their weights. Within a demonstration, they come by what is at stake.
    pub fn draw(&self, count: usize, random: &mut Random) -> Vec<&Example> {
        let draw = |_| {
            let drawn = random.unit() * self.totals.last()?;
            let own = self
                .list
                .get(self.totals.partition_point(|&total| total <= drawn))?;

            let drawn = random.unit() * own.stakes.last()?;
            own.examples
                .get(own.stakes.partition_point(|&total| total <= drawn))
        };
        (0..count).filter_map(draw).collect()
    }
}
