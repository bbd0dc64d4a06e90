//! A network in closed loop: what it learns from, its steps of descent, and how well it does.

use sga_ir::sampling::Random;

use super::adjoint::Adjoint;
use super::backprop::Expansion;
use super::demonstrations::{Demonstrations, Regret};
use super::descent::Descent;
use super::regression;
use super::rollout::{Episode, Rollouts};
use super::training_set::{Origin, TrainingSet};
use crate::controller::law::Network;
use crate::parallel;

/// In one batch of imitation.
const EXAMPLES: usize = 2048;

pub struct Learner<'a> {
    pub rollouts: Rollouts<'a>,
    pub adjoint: Adjoint,
    pub training_set: TrainingSet<'a>,
    pub demonstrations: Demonstrations<'a>,
    pub policy: Descent,
    /// Episodes in each step.
    pub batch: usize,
    /// The weight of imitation beside an episode's loss, for each unit of regret.
    pub imitation: f64,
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

    /// Steps on the episodes' loss. Descent cannot see a fork, and drifts to the worse side of one
    /// unless it `imitates` too.
    pub fn descend(&mut self, steps: usize, imitates: bool) {
        let weight = self.imitation * self.demonstrations.mean_weight();
        // Imitation steadies the steps, so more of them on fewer episodes go further.
        let (steps, batch) = if imitates {
            (2 * steps, self.batch / 2)
        } else {
            (steps, self.batch)
        };
        for step in 0..steps {
            let origins = self.training_set.batch(batch);
            let mut random = Random(self.training_set.random.bits());
            let examples = self
                .demonstrations
                .draw(3 * EXAMPLES * usize::from(imitates), &mut random);
            let (rollouts, set, network) =
                (&self.rollouts, &self.training_set, &self.policy.network);
            let starts = set.starts(&origins);
            let halves = starts.chunks(starts.len().div_ceil(2));
            let halves = Vec::from_iter(halves.map(|half| (half, random.bits())));
            let parts = parallel::map(&halves, |&(starts, seed)| {
                self.adjoint
                    .expand(rollouts, network, starts, &mut Random(seed))
            });
            let mut here = Expansion::default();
            here.add(
                weight,
                &regression::expand(network, &examples, Some(&mut random)),
                network,
            );
            for (_, part) in &parts {
                here.add(1.0 / starts.len() as f64, part, network);
            }
            let loss = |network: &Network| {
                mean_loss(&episodes(rollouts, set, network, &origins))
                    + weight * regression::expand(network, &examples, None).loss
            };
            self.policy.step(&here, length(step, steps), &loss);
            let episodes = parts.iter().flat_map(|(episodes, _)| episodes);
            for (origin, _) in origins
                .into_iter()
                .zip(episodes)
                .filter(|(_, own)| !own.holds())
            {
                self.training_set.add_hard(origin);
            }
        }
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
