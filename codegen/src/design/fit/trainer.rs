//! Fits a law: grows a network until it matches the optimiser, and then prunes it while that is free.

use std::sync::Arc;

use sga_model::Model;

use super::adjoint::Adjoint;
use super::demonstrations::{Demonstrations, Regret};
use super::descent::Descent;
use super::learner::{Learner, mean_loss};
use super::opening::{Opening, law};
use super::optimiser::Optimiser;
use super::plan::{
    DEMONSTRATED, FEW_FORKS, FEW_WEIGHTS, FORKS, IMITATION, LONG_IMITATION, MANY_FORKS,
    MARGIN_FACTOR, MOSTLY_LOST, NEGLIGIBLE_EXCESS, OTHER_ROUTE, PATIENCE, PRUNED, Plan, RESERVED,
    SETBACK, STUCK, WEIGHT_PRICE, WIDENING, WIDEST_MARGIN,
};
use super::rollout::{Episode, Rollouts};
use super::survey::Survey;
use super::training_set::{Origin, TrainingSet};
use super::value;
use crate::controller::law::{Controller, Feedback, Fit, Guard, Network};
use crate::refusal::{Event, Report};

/// The starts on which two networks are compared.
const VALIDATION: usize = 2048;

pub struct Trainer<'a> {
    model: &'a Model,
    optimiser: Optimiser<'a>,
    pub plan: Plan,
    /// That of the training set's cases.
    lqr: Arc<Feedback>,
    survey: Survey,
    guard: Guard,
    /// For each constraint, how much further inside the guard's margin the penalty starts.
    reserves: Vec<f64>,
    learner: Learner<'a>,
    validation: Vec<Origin>,
    regret: Regret,
    /// Whether descent has stayed on costlier routes than the optimiser's.
    forked: bool,
    /// The laws that pruning went through, each with its loss on the validation starts.
    pub pruned: Vec<(Fit, f64)>,
}

/// A network, and its loss on the validation starts.
#[derive(Clone)]
struct Snapshot {
    policy: Descent,
    forked: bool,
    loss: f64,
}

impl<'a> Trainer<'a> {
    /// It starts as LQR with a guard. `cases` are `lqr`'s controllers for the optimiser's ticks, with
    /// the default parameters first.
    pub fn new(
        mut optimiser: Optimiser<'a>,
        smooth: bool,
        lqr: Arc<Feedback>,
        cases: Vec<Controller>,
    ) -> Self {
        let (tick, model) = (optimiser.ilqr.tick, &optimiser.ilqr.tick.model);
        let mut training_set = TrainingSet::new(model, cases);
        let (
            Opening {
                routes,
                survey,
                guard,
            },
            plan,
        ) = Opening::find(&mut optimiser, &mut training_set, &lqr, smooth);
        let (cases, mut demonstrations) = (&training_set.cases, Demonstrations::new(routes));
        let rollouts = Rollouts::new(tick, &survey, &guard, 2 * optimiser.horizon);
        demonstrations.update(&training_set, &survey, &rollouts);
        let mut learner = Learner {
            policy: Descent::new(
                survey.near_features(&rollouts.law, &cases[0]),
                model.inputs.len(),
            ),
            adjoint: Adjoint::new(&rollouts, &survey, &cases[0].operating_point),
            rollouts,
            training_set,
            demonstrations,
            batch: plan.batch,
            imitation: IMITATION,
        };
        Self {
            model,
            validation: learner.training_set.fresh(VALIDATION),
            regret: learner.review(),
            optimiser,
            plan,
            lqr,
            survey,
            reserves: vec![0.0; guard.margins.len()],
            guard,
            learner,
            forked: false,
            pruned: Vec::new(),
        }
    }

    /// The law so far. Its cost to go is LQR's.
    pub fn fit(&self) -> Fit {
        let policy = self.learner.policy.network.clone();
        Fit {
            feature_map: self.survey.feature_map.clone(),
            guard: self.guard.clone(),
            value: Network::empty(policy.features, 1),
            policy,
        }
    }

    /// The network for that law's cost to go.
    pub fn value(&mut self) -> Network {
        let learner = &self.learner;
        let near = self
            .survey
            .near_features(&learner.rollouts.law, &learner.training_set.cases[0]);
        value::fit(&mut self.learner, near)
    }

    fn loss(&self) -> f64 {
        self.loss_of(&self.learner.policy.network)
    }

    fn price(&self, network: &Network) -> f64 {
        WEIGHT_PRICE * network.weights.len().saturating_sub(self.plan.free_weights) as f64
    }

    fn priced_loss(&self) -> f64 {
        self.loss() + self.price(&self.learner.policy.network)
    }

    /// Few fresh starts lie near a fork, where the demonstrations gather.
    fn loss_of(&self, network: &Network) -> f64 {
        let loss = |origins: &[Origin]| mean_loss(&self.learner.episodes_of(network, origins));
        match self.forked {
            true => {
                (1.0 - DEMONSTRATED) * loss(&self.validation)
                    + DEMONSTRATED * loss(&self.learner.demonstrations.routes.origins())
            }
            false => loss(&self.validation),
        }
    }

    /// Grows and trains the network for as long as that gains anything. Descent goes first, since it
    /// is the more precise. If it leaves starts on costly routes, imitation joins in.
    pub fn grow(&mut self, report: Report) {
        let mut best = self.snapshot();
        let mut fruitless = 0;
        for round in 0..self.plan.rounds {
            if self.regret.mean < 0.5 * NEGLIGIBLE_EXCESS && self.regret.surpassed <= FORKS {
                break;
            }
            report(Event::Step(&format!(
                "fitting the law, which is {:.2}% above the best trajectories",
                100.0 * self.regret.mean
            )));
            let trained = if round == 0 {
                self.first_round()
            } else {
                self.later_round()
            };
            let gain = if self.forked {
                self.loss_of(&best.policy.network)
            } else {
                best.loss
            } - trained.loss;
            if gain > self.price(&trained.policy.network) - self.price(&best.policy.network) {
                best = trained;
            } else if best.forked && self.regret.mean < MOSTLY_LOST && gain < -SETBACK.0 {
                self.take_back(&best);
            }
            self.regret = self.learner.review();
            fruitless = if gain < self.tolerated() {
                fruitless + 1
            } else {
                0
            };
            let patience = if self.forked && self.regret.forks > FEW_FORKS {
                PATIENCE
            } else {
                0
            };
            let is_stuck = self.regret.forks > MANY_FORKS || self.regret.mean > STUCK;
            let has_stalled =
                self.regret.mean > MOSTLY_LOST || round > 0 && gain < self.regret.mean;
            if !self.forked && is_stuck && has_stalled {
                self.forked = true;
                fruitless = 0;
            } else if fruitless > patience && round > 0 {
                break;
            }
        }
        self.restore(best);
        self.regret = self.learner.review();
    }

    /// Descent from LQR, or from an imitation if that ends better, as it does where LQR loses starts.
    fn first_round(&mut self) -> Snapshot {
        self.learner.grow(self.plan.units[0]);
        let grown = self.learner.policy.clone();
        let [(_, plain), (imitation, imitated)] = [0, 2].map(|imitation| {
            self.learner.policy = grown.clone();
            self.learner.imitate(imitation * self.plan.steps);
            let before = self.learner.policy.clone();
            self.learner.descend(self.plan.steps, false);
            (before, self.snapshot())
        });
        self.restore(if plain.loss <= imitated.loss {
            plain
        } else {
            imitated
        });
        if self.learner.review().mean > MOSTLY_LOST {
            self.learner.policy = imitation;
        }
        self.snapshot()
    }

    fn later_round(&mut self) -> Snapshot {
        let units = self.learner.policy.network.units;
        let added = units.min(self.plan.units[1].saturating_sub(units));
        if self.forked {
            self.demonstrate_more();
        }
        if added > 0 {
            self.learner.grow(added);
            self.learner
                .imitate(2 * self.plan.steps * usize::from(self.forked));
        }
        if self.forked && self.regret.mean > MOSTLY_LOST {
            self.learner.imitate(LONG_IMITATION * self.plan.steps);
        }
        self.learner.descend(self.plan.steps, self.forked);
        self.snapshot()
    }

    fn snapshot(&self) -> Snapshot {
        Snapshot {
            policy: self.learner.policy.clone(),
            forked: self.forked,
            loss: self.loss(),
        }
    }

    fn restore(&mut self, snapshot: Snapshot) {
        self.learner.policy = snapshot.policy;
        self.forked = snapshot.forked;
    }

    /// Undoes steps in which imitation has done harm.
    fn take_back(&mut self, snapshot: &Snapshot) {
        self.restore(snapshot.clone());
        self.learner.imitation *= SETBACK.1;
    }

    pub fn note_size(&mut self) {
        let loss = mean_loss(&self.learner.episodes(&self.validation));
        self.pruned.push((self.fit(), loss));
    }

    /// The rise in the loss that is worth any saving of cycles.
    fn tolerated(&self) -> f64 {
        0.5 * NEGLIGIBLE_EXCESS + self.plan.pruning_share * self.regret.mean.min(OTHER_ROUTE / 2.0)
    }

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
                self.learner
                    .descend(tries * self.plan.steps / 3, self.forked);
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
        self.regret = self.learner.review();
    }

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
        let learner = &mut self.learner;
        if self.forked {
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
        let before = self.snapshot();
        for tries in 1..=3 {
            self.learner.descend(self.plan.steps, self.forked);
            if !self.forked || tries == 3 || self.loss() < before.loss + SETBACK.0 {
                break;
            }
            self.take_back(&before);
        }
        self.regret = self.learner.review();
    }

    /// Moves in each limit that was `breached`. `episodes` are the fit's own from the same starts.
    fn widen_margins(&mut self, episodes: &[Episode], breached: &[(usize, f64)]) {
        for (at, constraint) in self.model.constraints.iter().enumerate() {
            let seen = breached.iter().filter(|own| own.0 == at).map(|own| own.1);
            let Some(seen) = seen.reduce(f64::max).filter(|_| !constraint.uses_inputs) else {
                continue;
            };
            let settled = episodes.iter().filter(|episode| episode.settled);
            let excess = settled
                .map(|episode| episode.excesses[at])
                .fold(seen, f64::max);
            let (margin, reserve) = (&mut self.guard.margins[at], &mut self.reserves[at]);
            // Every trajectory ends on such a limit, and a guard brakes harder than a network need.
            if constraint.touches && excess > WIDENING.1 {
                *reserve = (*reserve + RESERVED * excess).min(WIDEST_MARGIN);
                *margin += RESERVED * WIDENING.1;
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

    fn demonstrate(&mut self, origins: &[Origin]) {
        let warm_starts = [law(self.model, &self.lqr, Some(&self.fit()))];
        let Learner {
            demonstrations,
            training_set,
            rollouts,
            ..
        } = &mut self.learner;
        let optimiser = &mut self.optimiser;
        demonstrations
            .routes
            .find(optimiser, &warm_starts, training_set, origins);
        demonstrations.update(training_set, &self.survey, rollouts);
        self.regret = self.learner.review();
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
