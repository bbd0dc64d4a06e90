//! The loss of a network on examples of its outputs.

use sga_ir::lanes::{set_lane, vectorised};
use sga_ir::sampling::Random;
use sga_ir::{LANES, Lanes};

use super::backprop::{Backprop, Expansion};
use super::plan::{HUBER, idle_share};
use crate::controller::law::Network;

pub struct Example {
    pub features: Vec<f64>,
    /// For each output, the range within which it is right.
    pub targets: Vec<(f64, f64)>,
}

/// The mean of Huber's loss, with its derivatives if it is given `random` for their samples.
pub fn expand(
    network: &Network,
    examples: &[&Example],
    mut random: Option<&mut Random>,
) -> Expansion {
    let share = 1.0 / examples.len() as f64;
    let mut nodes = vec![[0.0; LANES]; network.nodes()];
    let mut seeds: Vec<Lanes> = vec![[0.0; LANES]; network.outputs];
    let (mut backprop, mut expansion) = (Backprop::new(network), Expansion::default());
    vectorised(
        #[inline(always)]
        || {
            for batch in examples.chunks(LANES) {
                for (lane, example) in batch.iter().enumerate() {
                    set_lane(&mut nodes[1..], lane, &example.features);
                }
                network.run(&mut nodes);
                seeds.fill([0.0; LANES]);
                for (lane, example) in batch.iter().enumerate() {
                    if random.is_some() {
                        expansion.samples.extend(&example.features);
                    }
                    for (at, &(low, high)) in example.targets.iter().enumerate() {
                        let output = nodes[network.first_output() + at][lane];
                        let error = output - output.max(low).min(high);
                        let (loss, derivative) = huber(error, HUBER);
                        expansion.loss += share * loss;
                        seeds[at][lane] = share * derivative;
                        if let Some(random) = &mut random {
                            let size = match (output - low).min(high - output) {
                                depth if depth > 0.0 => idle_share(depth),
                                _ => (HUBER / error.abs()).min(1.0).sqrt(),
                            };
                            expansion.samples.push(share.sqrt() * size * random.sign());
                        }
                    }
                }
                if random.is_some() {
                    backprop.run(&nodes, &seeds);
                    backprop.accumulate(&nodes);
                }
            }
        },
    );
    expansion.gradient = backprop.gradient();
    expansion
}

/// Half a square that goes on as a straight line beyond `knee`, and its derivative.
#[inline(always)]
pub fn huber(error: f64, knee: f64) -> (f64, f64) {
    let derivative = error.max(-knee).min(knee);
    (derivative * (error - 0.5 * derivative), derivative)
}
