//! The rounds in which a network grows and learns.

use super::Trainer;
use crate::design::fit::learner::Stage;
use crate::design::fit::plan::{
    FORKS, LONG_IMITATION, MANY_FORKS, MOSTLY_LOST, NEGLIGIBLE_EXCESS, REFINEMENTS, STALLED, STUCK,
};
use crate::refusal::{Event, Report};

impl Trainer<'_> {
    /// Grows and trains the network for as long as that gains anything. Descent goes first, since it is the most
    /// precise. If it leaves starts on costly routes, imitation finds the cheap ones, and then their edges are moved.
    pub fn grow(&mut self, report: Report) {
        let mut best = self.learner.policy.clone();
        let mut had_stalled = false;
        for round in 0..self.plan.rounds {
            if self.regret.mean < 0.5 * NEGLIGIBLE_EXCESS && self.regret.surpassed <= FORKS {
                break;
            }
            report(Event::Step(&format!(
                "fitting the law, which is {:.2}% above the best trajectories",
                100.0 * self.regret.mean
            )));
            if round == 0 {
                self.first_round();
            } else {
                self.later_round();
            }
            let gain = self.loss_of(&best.network) - self.loss();
            if gain > self.price(&self.learner.policy.network) - self.price(&best.network) {
                best = self.learner.policy.clone();
            }
            self.regret = self.learner.review();
            let (regret, is_lost) = (self.regret.mean, self.regret.mean > MOSTLY_LOST);
            if self.is_forked() {
                // Each round brings new demonstrations, so one that gains little says little.
                let has_stalled = !is_lost && gain < STALLED * regret;
                if has_stalled && had_stalled {
                    break;
                }
                had_stalled = has_stalled;
            } else if (self.regret.forks > MANY_FORKS || regret > STUCK)
                && (is_lost || round > 0 && gain < regret)
            {
                self.learner.stage = Stage::Imitation;
            } else if gain < self.tolerated() && round > 0 {
                break;
            }
        }
        self.learner.policy = best;
        if self.is_forked() {
            report(Event::Step("moving the edges between the law's routes"));
            self.learner.stage = Stage::Edges;
            self.refine(REFINEMENTS.0);
        }
        self.regret = self.learner.review();
    }

    /// Descent from LQR, or from an imitation if that ends better, as it does where LQR loses starts.
    fn first_round(&mut self) {
        self.learner.grow(self.plan.units[0]);
        let grown = self.learner.policy.clone();
        let [(_, plain), (imitation, imitated)] = [0, 2].map(|imitation| {
            self.learner.policy = grown.clone();
            self.learner.imitate(imitation * self.plan.steps);
            let before = self.learner.policy.clone();
            self.learner.descend(self.plan.steps);
            (before, self.learner.policy.clone())
        });
        if self.loss_of(&plain.network) <= self.loss_of(&imitated.network) {
            self.learner.policy = plain;
        }
        if self.learner.review().mean > MOSTLY_LOST {
            self.learner.policy = imitation;
        }
    }

    fn later_round(&mut self) {
        let (units, imitates) = (self.learner.policy.network.units, self.is_forked());
        let added = units.min(self.plan.units[1].saturating_sub(units));
        if imitates {
            self.demonstrate_more();
        }
        if added > 0 {
            self.learner.grow(added);
            self.learner
                .imitate(2 * self.plan.steps * usize::from(imitates));
        }
        if imitates && self.regret.mean > MOSTLY_LOST {
            self.learner.imitate(LONG_IMITATION * self.plan.steps);
        }
        self.learner.descend(self.plan.steps);
    }

    /// Rounds on the edges. Their steps are noisy, so the best network of them is kept.
    pub(super) fn refine(&mut self, rounds: usize) {
        self.learner.policy.restart();
        let (mut best, mut least) = (self.learner.policy.clone(), self.loss());
        for _ in 0..rounds {
            self.learner.descend(self.plan.steps);
            let loss = self.loss();
            if loss + self.learner.edge_loss(&best.network) < least {
                (best, least) = (self.learner.policy.clone(), loss);
            }
        }
        self.learner.policy = best;
    }

    /// Near the worst starts so far, on the network's own route, afresh, and at the forks' edges.
    fn demonstrate_more(&mut self) {
        let (count, learner) = (self.plan.later_starts, &mut self.learner);
        let worst = learner.demonstrations.worst(count / 8);
        let mut origins = learner.training_set.around(&worst, count * 2 / 5, 8.0);
        origins.extend(learner.training_set.fresh(count - origins.len()));
        for origins in origins[count * 3 / 10..count / 2].chunks_mut(16) {
            learner.advance(origins);
        }
        let random = &mut learner.training_set.random;
        origins.extend(learner.demonstrations.routes.at_forks(count / 2, random));
        worst
            .into_iter()
            .for_each(|origin| learner.training_set.add_hard(origin));
        self.demonstrate(&origins);
    }
}
