//! Fits a law: grows a network until it matches the optimiser, and then prunes it while that is free.

mod pruning;
mod revision;
mod rounds;

use std::sync::Arc;

use sga_model::Model;

use super::adjoint::Adjoint;
use super::demonstrations::{Demonstrations, Regret};
use super::descent::Descent;
use super::learner::{Learner, Stage, mean_loss};
use super::opening::{Opening, law};
use super::optimiser::Optimiser;
use super::plan::{DEMONSTRATED, NEGLIGIBLE_EXCESS, OTHER_ROUTE, Plan};
use super::rollout::Rollouts;
use super::survey::Survey;
use super::training_set::{Origin, TrainingSet};
use super::value;
use crate::controller::law::{Controller, Feedback, Fit, Guard, Network};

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
    revisions: usize,
    /// The laws that pruning went through, each with its loss on the validation starts.
    pub pruned: Vec<(Fit, f64)>,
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
            stage: Stage::Descent,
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
            revisions: 0,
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

    /// Whether descent has stayed on costlier routes than the optimiser's.
    fn is_forked(&self) -> bool {
        self.learner.stage != Stage::Descent
    }

    fn loss(&self) -> f64 {
        self.loss_of(&self.learner.policy.network)
    }

    fn price(&self, network: &Network) -> f64 {
        self.plan.weight_price * network.weights.len().saturating_sub(self.plan.free_weights) as f64
    }

    /// Few fresh starts lie near a fork, where the demonstrations gather.
    fn loss_of(&self, network: &Network) -> f64 {
        let loss = |origins: &[Origin]| mean_loss(&self.learner.episodes_of(network, origins));
        match self.is_forked() {
            true => {
                (1.0 - DEMONSTRATED) * loss(&self.validation)
                    + DEMONSTRATED * loss(&self.learner.demonstrations.routes.origins())
            }
            false => loss(&self.validation),
        }
    }

    /// The rise in the loss that is worth any saving of cycles.
    fn tolerated(&self) -> f64 {
        0.5 * NEGLIGIBLE_EXCESS + self.plan.pruning_share * self.regret.mean.min(OTHER_ROUTE / 2.0)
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
}
