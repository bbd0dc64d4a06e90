//! Fits a law again, to the starts from which the check found it to fail.

use super::Trainer;
use crate::controller::law::Controller;
use crate::design::fit::adjoint::Adjoint;
use crate::design::fit::plan::{
    HESITATION, MARGIN_FACTOR, REFINEMENTS, RESERVED, WIDENING, WIDEST_MARGIN,
};
use crate::design::fit::rollout::{Episode, Rollouts};
use crate::design::fit::training_set::Origin;

impl Trainer<'_> {
    /// Learns from the starts that a check has lost, each with its controller of `lqr`. `breached`
    /// are the constraints that they passed, each with its excess. If `grows`, the network gets more units.
    pub fn revise(
        &mut self,
        lost: Vec<(Controller, Vec<f64>)>,
        breached: &[(usize, f64)],
        grows: bool,
    ) {
        let learner = &mut self.learner;
        let add = |(controller, deviation)| {
            learner
                .training_set
                .add_counterexample(controller, deviation)
        };
        let origins: Vec<Origin> = lost.into_iter().map(add).collect();
        let episodes = learner.episodes(&origins);
        self.widen_margins(&episodes, breached);
        if self.is_forked() {
            let learner = &mut self.learner;
            // Between two routes lie states that no good trajectory visits.
            let mut nearby = learner.training_set.around(&origins, 192, 12.0);
            nearby
                .chunks_mut(16)
                .skip(2)
                .for_each(|origins| learner.advance(origins));
            self.demonstrate(&[origins, nearby].concat());
        }
        let units = self.learner.policy.network.units;
        if grows && units < self.plan.units[1] {
            self.learner.grow(3);
        }
        let rounds = if self.is_forked() { REFINEMENTS.0 } else { 1 };
        self.learner.descend(rounds * self.plan.steps);
        self.revisions += 1;
        self.regret = self.learner.review();
    }

    /// Moves in each limit that was `breached`. `episodes` are the fit's own from the same starts.
    fn widen_margins(&mut self, episodes: &[Episode], breached: &[(usize, f64)]) {
        let may_hesitate = self.is_forked() && self.revisions < HESITATION.1;
        for (at, constraint) in self.model.constraints.iter().enumerate() {
            let seen = breached.iter().filter(|own| own.0 == at).map(|own| own.1);
            let Some(seen) = seen.reduce(f64::max).filter(|_| !constraint.uses_inputs) else {
                continue;
            };
            if may_hesitate && seen > HESITATION.0 && !constraint.touches {
                continue;
            }
            let settled = episodes.iter().filter(|episode| episode.settled);
            let excess = settled
                .map(|episode| episode.excesses[at])
                .fold(seen, f64::max);
            let (margin, reserve) = (&mut self.guard.margins[at], &mut self.reserves[at]);
            // Every trajectory ends on such a limit, and a guard brakes harder than a network need.
            if constraint.touches && excess > WIDENING.1 {
                *reserve = (*reserve + RESERVED * excess).min(WIDEST_MARGIN);
                *margin = (*margin + RESERVED * WIDENING.1).min(WIDEST_MARGIN);
            } else {
                *margin = (MARGIN_FACTOR * (*margin + excess.clamp(WIDENING.0, WIDENING.1)))
                    .min(WIDEST_MARGIN);
            }
        }
        let learner = &mut self.learner;
        let Rollouts { tick, longest, .. } = learner.rollouts;
        learner.rollouts = Rollouts::new(tick, &self.survey, &self.guard, longest);
        for (threshold, reserve) in learner.rollouts.thresholds.iter_mut().zip(&self.reserves) {
            *threshold -= reserve;
        }
        let nominal = &learner.training_set.cases[0].operating_point;
        learner.adjoint = Adjoint::new(&learner.rollouts, &self.survey, nominal);
    }
}
