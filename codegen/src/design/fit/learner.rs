//! A network in closed loop: what it learns from, its steps of descent, and how well it does.

use sga_ir::sampling::Random;

use super::adjoint::Adjoint;
use super::backprop::Expansion;
use super::demonstrations::{Demonstrations, Regret};
use super::descent::Descent;
use super::edges::Edges;
use super::plan::{EDGE_WEIGHT, IMITATION};
use super::regression;
use super::rollout::{Episode, Rollouts};
use super::training_set::{Origin, TrainingSet};
use crate::controller::law::Network;
use crate::parallel;

/// In one batch of imitation.
const EXAMPLES: usize = 2048;
/// In one step on the edges.
const CHORDS: usize = 256;

pub struct Learner<'a> {
    pub rollouts: Rollouts<'a>,
    pub adjoint: Adjoint,
    pub training_set: TrainingSet<'a>,
    pub demonstrations: Demonstrations<'a>,
    pub policy: Descent,
    /// Episodes in each step.
    pub batch: usize,
    pub stage: Stage,
}

/// What a step lowers besides the episodes' loss, whose gradient cannot see that another route is cheaper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Nothing, which will do where the route does not fork.
    Descent,
    /// The errors on the optimiser's trajectories, which lead to routes that the law has never taken.
    Imitation,
    /// The share of the starts on the costly side of each edge, and a little of those errors.
    Edges,
}

/// For two cores. The number of parts is fixed, so that every machine gets the same sums.
fn halves<T>(items: &[T]) -> impl Iterator<Item = &[T]> {
    items.chunks(items.len().div_ceil(2).max(1))
}

/// Steps shorten, so that the last ones average over their batches.
pub fn length(step: usize, steps: usize) -> f64 {
    (2.0 * (1.0 - step as f64 / steps as f64)).min(1.0)
}

fn episodes(
    rollouts: &Rollouts,
    set: &TrainingSet,
    network: &Network,
    origins: &[Origin],
) -> Vec<Episode> {
    let starts = set.starts(origins);
    let batches = Vec::from_iter(starts.chunks(starts.len().div_ceil(2).clamp(1, 128)));
    parallel::map(&batches, |starts| {
        rollouts.run(network, starts, rollouts.longest, None)
    })
    .concat()
}

pub fn mean_loss(episodes: &[Episode]) -> f64 {
    episodes.iter().map(Episode::loss).sum::<f64>() / episodes.len() as f64
}

impl Learner<'_> {
    pub fn episodes(&self, origins: &[Origin]) -> Vec<Episode> {
        self.episodes_of(&self.policy.network, origins)
    }

    pub fn episodes_of(&self, network: &Network, origins: &[Origin]) -> Vec<Episode> {
        episodes(&self.rollouts, &self.training_set, network, origins)
    }

    pub fn review(&mut self) -> Regret {
        let episodes = self.episodes(&self.demonstrations.routes.origins());
        self.demonstrations.review(&episodes)
    }

    pub fn grow(&mut self, units: usize) {
        let random = &mut self.training_set.random;
        let examples = self.demonstrations.draw(EXAMPLES, random);
        let features = Vec::from_iter(examples.iter().map(|example| &example.features[..]));
        self.policy.grow(units, &features, random);
    }

    /// Steps on the demonstrations alone.
    pub fn imitate(&mut self, steps: usize) {
        let random = &mut self.training_set.random;
        for step in 0..steps {
            let examples = self.demonstrations.draw(EXAMPLES, random);
            let here = regression::expand(&self.policy.network, &examples, Some(random));
            let loss = |network: &Network| regression::expand(network, &examples, None).loss;
            self.policy.step(&here, length(step, steps), &loss);
        }
        self.policy.restart();
    }

    /// Steps on the episodes' loss, and on what the stage adds to it.
    pub fn descend(&mut self, steps: usize) {
        let (steps, batch) = match self.stage {
            // Imitation steadies the steps, so more of them on fewer episodes go further.
            Stage::Imitation => (2 * steps, self.batch / 2),
            _ => (steps, self.batch),
        };
        for step in 0..steps {
            let origins = self.training_set.batch(batch);
            let episodes = self.step(&origins, length(step, steps));
            for (origin, _) in origins
                .into_iter()
                .zip(episodes)
                .filter(|(_, own)| !own.holds())
            {
                self.training_set.add_hard(origin);
            }
        }
    }

    /// It gives the episodes before the step.
    fn step(&mut self, origins: &[Origin], length: f64) -> Vec<Episode> {
        let (imitation, examples, chords) = match self.stage {
            Stage::Descent => (0.0, 0, 0),
            Stage::Imitation => (IMITATION.0, 3 * EXAMPLES, 0),
            Stage::Edges => (IMITATION.1, EXAMPLES / 2, CHORDS),
        };
        let imitation = imitation * self.demonstrations.mean_weight();
        let mut random = Random(self.training_set.random.bits());
        let examples = self.demonstrations.draw(examples, &mut random);
        let chords = self.training_set.chords(chords);
        let per_chord = EDGE_WEIGHT / chords.len().max(1) as f64;
        let (rollouts, set, network) = (&self.rollouts, &self.training_set, &self.policy.network);
        let starts = set.starts(origins);
        let seeded = Vec::from_iter(halves(&starts).map(|half| (half, random.bits())));
        let parts = parallel::map(&seeded, |&(starts, seed)| {
            self.adjoint
                .expand(rollouts, network, starts, &mut Random(seed))
        });
        let edges = parallel::map(&Vec::from_iter(halves(&chords)), |chords| {
            let edges = Edges::find(rollouts, set, network, chords);
            let part = edges.expand(&self.adjoint, network);
            (edges, part)
        });
        let mut here = Expansion::default();
        here.add(
            imitation,
            &regression::expand(network, &examples, Some(&mut random)),
            network,
        );
        for (_, part) in &parts {
            here.add(1.0 / starts.len() as f64, part, network);
        }
        for (_, part) in &edges {
            here.add(per_chord, part, network);
        }
        let loss = |network: &Network| {
            let moved: f64 = parallel::map(&edges, |(edges, _)| edges.loss(network))
                .iter()
                .sum();
            mean_loss(&episodes(rollouts, set, network, origins))
                + imitation * regression::expand(network, &examples, None).loss
                + per_chord * moved
        };
        self.policy.step(&here, length, &loss);
        parts
            .into_iter()
            .flat_map(|(episodes, _)| episodes)
            .collect()
    }

    /// What the network's edges add to the loss, against those of an earlier one.
    pub fn edge_loss(&mut self, earlier: &Network) -> f64 {
        let chords = self.training_set.chords(4 * CHORDS);
        let moved = parallel::map(&Vec::from_iter(halves(&chords)), |chords| {
            let edges = Edges::find(&self.rollouts, &self.training_set, earlier, chords);
            edges.loss(&self.policy.network) - edges.loss(earlier)
        });
        EDGE_WEIGHT * moved.iter().sum::<f64>() / chords.len() as f64
    }

    /// Moves starts along the network's trajectories, for up to a sixth of an episode's ticks.
    pub fn advance(&mut self, origins: &mut [Origin]) {
        let ticks = 1 + self.training_set.random.below(self.rollouts.longest / 6);
        let starts = self.training_set.starts(origins);
        let episodes = self
            .rollouts
            .run(&self.policy.network, &starts, ticks, None);
        for (origin, episode) in origins.iter_mut().zip(episodes) {
            let is_within = episode.excesses.iter().all(|&excess| excess < 0.0);
            if !episode.settled && episode.cost.is_finite() && is_within {
                origin.deviation = episode.end;
            }
        }
    }
}
