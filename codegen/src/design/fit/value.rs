//! Fits the logarithm of a law's cost to go over LQR's.

use super::descent::Descent;
use super::learner::{Learner, length};
use super::regression::{self, Example};
use super::rollout::Episode;
use crate::controller::law::Network;
use crate::verify::simulate::Start;

const STARTS: usize = 1536;
const UNITS: usize = 24;
/// Few users read the cost to go, so it may not take much flash.
const MOST_WEIGHTS: usize = 120;
/// The ratio has narrow ridges, which Huber's loss would take for outliers. So after each round, an example
/// whose logarithm is this far off counts once more.
const FAR_OFF: f64 = 0.15;

/// `near` is how far each feature goes where LQR's value is exact.
pub fn fit(learner: &mut Learner, near: Vec<f64>) -> Network {
    let holds_rays = learner.rollouts.tick.model.starts.holds_rays();
    let mut origins = learner.training_set.fresh(STARTS);
    for origins in origins[..STARTS / 2].chunks_mut(32) {
        learner.advance(origins);
    }
    // The ratio changes most quickly where the limits begin to bind, which may be well inside the region.
    for origin in origins[STARTS / 2..]
        .iter_mut()
        .step_by(2)
        .filter(|_| holds_rays)
    {
        let random = &mut learner.training_set.random;
        origin
            .deviation
            .iter_mut()
            .for_each(|x| *x *= libm::exp2(-5.0 * random.unit().powi(2)));
    }
    let example = |(start, episode): (Start, Episode)| {
        let quadratic = start.controller.operating_point.lqr.value(start.deviation);
        let target = libm::log(episode.cost / quadratic);
        (episode.settled && target.is_finite()).then(|| Example {
            features: learner.rollouts.law.features_at(&start, start.deviation),
            targets: vec![(target, target)],
        })
    };
    let starts = learner.training_set.starts(&origins).into_iter();
    let examples = Vec::from_iter(starts.zip(learner.episodes(&origins)).filter_map(example));
    let (all, mut examples) = (&examples, Vec::from_iter(&examples));
    let features = Vec::from_iter(examples.iter().map(|example| &example.features[..]));

    let random = &mut learner.training_set.random;
    let mut value = Descent::new(near, 1);
    value.grow(UNITS, &features, random);
    for (round, steps) in [15; 4].into_iter().chain(std::iter::repeat(10)).enumerate() {
        for step in 0..steps {
            let here = regression::expand(&value.network, &examples, Some(random));
            let loss = |network: &Network| regression::expand(network, &examples, None).loss;
            value.step(&here, length(step, steps), &loss);
        }
        let is_far_off = |own: &&Example| {
            regression::expand(&value.network, &[*own], None).loss > 0.5 * FAR_OFF * FAR_OFF
        };
        examples.extend(all.iter().filter(is_far_off).take(STARTS / 8));
        match value.network.weights.len() {
            _ if round < 3 => {}
            ..=MOST_WEIGHTS => break,
            count => value.prune(count / 4),
        }
    }
    value.network
}
