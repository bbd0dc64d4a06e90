//! Drops a network's weights in turns, and trains the rest again.

use super::Trainer;
use crate::design::fit::learner::mean_loss;
use crate::design::fit::plan::{FEW_WEIGHTS, FORKS, PRUNED, REFINEMENTS};
use crate::refusal::{Event, Report};

impl Trainer<'_> {
    /// Drops weights while that costs next to nothing, and in any case until the law `fits`.
    pub fn prune(&mut self, fits: &dyn Fn(&Self) -> bool, report: Report) {
        let (mut least, mut share) = (self.priced_loss(), PRUNED.1);
        while share > PRUNED.0 && self.learner.policy.network.units > 0 {
            let (before, was_small) = (self.learner.policy.clone(), fits(self));
            let weights = before.network.weights.len();
            self.note_size();
            report(Event::Step(&format!(
                "pruning the law, which has {weights} weights"
            )));
            self.learner
                .policy
                .prune((share * weights as f64).ceil() as usize);
            let recovers = (1..=2).any(|tries| {
                // Descent cannot bring back a start that is lost.
                if tries == 2 && self.learner.review().mean > self.regret.mean + FORKS {
                    self.learner.imitate(self.plan.steps);
                }
                self.learner.descend(tries * self.plan.steps / 3);
                let loss = self.priced_loss();
                least = least.min(loss);
                loss <= least + (weights as f64 / FEW_WEIGHTS).min(1.0) * self.tolerated()
            });
            if !recovers && was_small {
                self.note_size();
                self.learner.policy = before;
                share /= 2.0;
            }
        }
        if self.is_forked() {
            self.refine(REFINEMENTS.1);
        }
        self.regret = self.learner.review();
    }

    pub fn note_size(&mut self) {
        let loss = mean_loss(&self.learner.episodes(&self.validation));
        self.pruned.push((self.fit(), loss));
    }

    fn priced_loss(&self) -> f64 {
        self.loss() + self.price(&self.learner.policy.network)
    }
}
