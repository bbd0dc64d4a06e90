//! What the optimiser has shown, and how far the network is from it.

use sga_ir::sampling::Random;

use super::demonstrations::{Demonstration, Example};
use super::ilqr::Trajectory;
use super::optimiser::Optimiser;
use super::rollout::Episode;
use super::traced::Traced;
use super::training_set::{Origin, TrainingSet};
use crate::controller::law::{FeatureMap, Law};
use crate::verify::simulate::Start;

/// A regret above this means that the network takes another route than the optimiser.
const FORK: f64 = 0.1;
/// A demonstration's weight is its regret, within these bounds.
const WEIGHTS: (f64, f64) = (0.003, 0.3);
/// That of a demonstration from before there was a network.
const FIRST_WEIGHT: f64 = 0.03;
/// The share of its weight that a demonstration keeps once learnt, or the next round would unlearn it.
const MEMORY: f64 = 0.87;
/// How far beyond a limit the network should ask for a saturated input, so that small errors keep it.
const OVERDRIVE: f64 = 0.1;
const NEIGHBOURS: usize = 6;

#[derive(Default)]
pub struct Demonstrations {
    pub origins: Vec<Origin>,
    pub list: Vec<Demonstration>,
    costs: Vec<f64>,
    /// Until the gate closes.
    inputs: Vec<Vec<f64>>,
}

/// How a network does from the demonstrations' starts.
#[derive(Clone, Copy, Debug)]
pub struct Regret {
    /// Its cost above the optimiser's, where a lost start counts 1.
    pub mean: f64,
    /// The share of the starts from which it takes another way.
    pub forks: f64,
}

impl Demonstrations {
    /// Adds the best trajectories found from some starts. `warm_start` steers the first guesses.
    pub fn add(
        &mut self,
        optimiser: &mut Optimiser,
        warm_start: &Law,
        (feature_map, traced): (&FeatureMap, &Traced),
        training_set: &TrainingSet,
        origins: &[Origin],
        guesses: usize,
    ) {
        let starts = training_set.starts(origins);
        // A fitted warm start's guesses are good already.
        let iterations = if warm_start.is_fitted() { 6 } else { 15 };
        let scales = &feature_map.state_scales;
        let borrowed: Vec<Vec<f64>> = origins
            .iter()
            .map_while(|origin| self.cheapest_near(origin, scales))
            .map(|at| self.inputs[at].clone())
            .collect();
        let borrowed = optimiser.hurry(warm_start, &starts, &borrowed);
        for ((origin, start), mut found) in origins
            .iter()
            .zip(&starts)
            .zip(optimiser.improve(warm_start, &starts, &borrowed, guesses, iterations))
        {
            if found.excess < 0.01 && found.rest < 0.03 * found.cost {
                let examples = examples(optimiser, (feature_map, traced), start, &found);
                found
                    .inputs
                    .truncate(examples.len() * optimiser.pushes.len());
                self.inputs.push(found.inputs);
                self.list.push(Demonstration {
                    examples,
                    weight: if warm_start.is_fitted() {
                        WEIGHTS.0
                    } else {
                        FIRST_WEIGHT
                    },
                });
                self.origins.push(origin.clone());
                self.costs.push(found.cost);
            }
        }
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
        near[..=count]
            .iter()
            .map(|&(_, at)| at)
            .min_by(|&a, &b| self.costs[a].total_cmp(&self.costs[b]).then(a.cmp(&b)))
    }

    /// Starts between neighbours of which one has a much cheaper and quicker route.
    pub fn cliffs(&self, count: usize, scales: &[f64], random: &mut Random) -> Vec<Origin> {
        let between = |_| {
            let costly = random.below(self.origins.len());
            let cheap = self.cheapest_near(self.origins.get(costly)?, scales)?;
            let is_cliff = self.costs[costly] > (1.0 + FORK) * self.costs[cheap]
                && 10 * self.inputs[costly].len() > 11 * self.inputs[cheap].len() + 40;
            let (mut origin, share) = (self.origins[costly].clone(), 0.6 * random.unit());
            for (x, other) in origin
                .deviation
                .iter_mut()
                .zip(&self.origins[cheap].deviation)
            {
                *x += share * (other - *x);
            }
            is_cliff.then_some(origin)
        };
        (0..8 * count).filter_map(between).take(count).collect()
    }

    /// Weighs each demonstration by how much the network, whose episodes these are, has to gain from it.
    pub fn review(&mut self, episodes: &[Episode]) -> Regret {
        let (mut total, share) = (
            Regret {
                mean: 0.0,
                forks: 0.0,
            },
            1.0 / episodes.len().max(1) as f64,
        );
        for ((episode, best), demonstration) in episodes.iter().zip(&self.costs).zip(&mut self.list)
        {
            let regret = if episode.settled {
                episode.cost / best - 1.0
            } else {
                1.0
            };
            // The network has found a better way than the optimiser's.
            let surpassed = regret < -0.01 && episode.excesses.iter().all(|&excess| excess <= 0.0);
            demonstration.weight = if surpassed {
                0.0
            } else {
                (WEIGHTS.0 + regret)
                    .max(MEMORY * demonstration.weight)
                    .clamp(WEIGHTS.0, WEIGHTS.1)
            };
            total.mean += share * regret.clamp(0.0, 1.0);
            total.forks += share * f64::from(regret > FORK);
        }
        total
    }

    pub fn worst(&self, count: usize) -> Vec<Origin> {
        let mut order: Vec<usize> = (0..self.list.len()).collect();
        order.sort_by(|&a, &b| self.list[b].weight.total_cmp(&self.list[a].weight));
        order
            .into_iter()
            .take(count)
            .map(|at| self.origins[at].clone())
            .collect()
    }
}

/// One for each tick until the gate closes.
fn examples(
    optimiser: &Optimiser,
    (feature_map, traced): (&FeatureMap, &Traced),
    start: &Start,
    trajectory: &Trajectory,
) -> Vec<Example> {
    let controller = start.controller;
    let limits = &optimiser.ilqr.limits;
    let example = |(x, inputs): (&[f64], &[f64])| {
        if !traced.is_open(x) {
            return None;
        }
        let range = |(input, &applied): (usize, &f64)| {
            let ((low, high), scale) = (limits[input], feature_map.input_scales[input]);
            let wanted = (applied - controller.operating_point.trim[input]) / scale;
            match applied {
                _ if applied <= low + 1e-3 * scale => (f64::NEG_INFINITY, wanted - OVERDRIVE),
                _ if applied >= high - 1e-3 * scale => (wanted + OVERDRIVE, f64::INFINITY),
                _ => (wanted, wanted),
            }
        };
        let mut ranges: Vec<(f64, f64)> = inputs.iter().enumerate().map(range).collect();
        for symmetry in feature_map
            .symmetries
            .iter()
            .filter(|symmetry| x[symmetry.pivot] < 0.0)
        {
            let mirrored = |&(other, sign): &(usize, f64)| {
                let (low, high) = ranges[other];
                if sign < 0.0 {
                    (-high, -low)
                } else {
                    (low, high)
                }
            };
            ranges = symmetry.inputs.iter().map(mirrored).collect();
        }
        Some(Example::new(&traced.features_at(start, x), &ranges))
    };
    let ticks = trajectory
        .states
        .chunks(start.deviation.len())
        .zip(trajectory.inputs.chunks(limits.len()));
    ticks.map_while(example).collect()
}
