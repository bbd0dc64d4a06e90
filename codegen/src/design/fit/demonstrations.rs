//! Examples for a network to imitate.

use sga_ir::sampling::Random;
use sga_ir::{LANES, Network};

use super::backprop::{Backprop, Gradient};
use super::soap::Soap;

/// Errors beyond this count only linearly, since across a fork some are unavoidable.
const HUBER: f32 = 0.2;
/// Of examples in one gradient.
const BATCHES: usize = 24;
const RATE: f64 = 0.02;

pub struct Example {
    pub features: Vec<f32>,
    /// For each output, the range within which it is right.
    pub targets: Vec<(f32, f32)>,
}

impl Example {
    pub fn new(features: &[f64], targets: &[(f64, f64)]) -> Self {
        Self {
            features: features.iter().map(|&feature| feature as f32).collect(),
            targets: targets
                .iter()
                .map(|&(low, high)| (low as f32, high as f32))
                .collect(),
        }
    }
}

/// The examples along one trajectory, and how much they should count.
pub struct Demonstration {
    pub examples: Vec<Example>,
    pub weight: f64,
}

/// Draws demonstrations by their weights.
pub struct Sampler<'a> {
    demonstrations: &'a [Demonstration],
    /// Running sums of the weights.
    totals: Vec<f64>,
}

impl<'a> Sampler<'a> {
    pub fn new(demonstrations: &'a [Demonstration]) -> Self {
        let running = demonstrations.iter().scan(0.0, |total, demonstration| {
            *total += if demonstration.examples.is_empty() {
                0.0
            } else {
                demonstration.weight
            };
            Some(*total)
        });
        Self {
            demonstrations,
            totals: running.collect(),
        }
    }

    pub fn mean_weight(&self) -> f64 {
        self.totals
            .last()
            .map_or(0.0, |total| total / self.totals.len() as f64)
    }

    /// Early examples come more often, since more of the cost is still to come.
    fn draw(&self, random: &mut Random) -> Option<&'a Example> {
        let drawn = random.unit() * self.totals.last()?;
        let examples = &self
            .demonstrations
            .get(self.totals.partition_point(|&total| total <= drawn))?
            .examples;
        examples.get((examples.len() as f64 * random.unit() * random.unit().sqrt()) as usize)
    }

    /// Fits a network to the demonstrations alone.
    pub fn train(&self, network: &mut Network, steps: usize, random: &mut Random) {
        let mut soap = Soap::new(network);
        for step in 0..steps {
            let gradient = self.gradient(network, random);
            soap.step(
                network,
                &gradient,
                RATE * (1.0 - 0.95 * step as f64 / steps as f64),
            );
        }
    }

    /// Of the mean loss on a sample of the examples.
    pub fn gradient(&self, network: &Network, random: &mut Random) -> Gradient {
        let (mut backprop, mut units) =
            (Backprop::new(network), vec![[0.0; LANES]; network.units()]);
        let share = 1.0 / (BATCHES * LANES) as f32;
        for _ in 0..BATCHES {
            let examples: Vec<&Example> = (0..LANES).filter_map(|_| self.draw(random)).collect();
            for (lane, example) in examples.iter().enumerate() {
                units
                    .iter_mut()
                    .zip(&example.features)
                    .for_each(|(unit, &feature)| unit[lane] = feature);
            }
            network.run(&mut units);
            for (lane, example) in examples.iter().enumerate() {
                for (at, &(low, high)) in
                    (units.len() - example.targets.len()..).zip(&example.targets)
                {
                    let error = units[at][lane] - units[at][lane].max(low).min(high);
                    backprop.adjoints[at][lane] = share * error.clamp(-HUBER, HUBER);
                }
            }
            backprop.add(&units);
        }
        backprop.gradient()
    }
}
