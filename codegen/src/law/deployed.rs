//! All that goes to the target.

use std::sync::Arc;

use super::controller::{Controller, Law, Tuning};
use super::replica::{Replica, Stuck};
use super::solver::Solver;
use crate::expr::Program;
use crate::model::Model;
use crate::parallel;
use crate::refusal::Refusal;

#[derive(Clone, Debug)]
pub struct Deployed {
    pub law: Law,
    /// For the default parameters.
    pub precomputed: Controller,
    pub solver: Solver,
    /// From the parameters to the gains, if any are live.
    pub live: Option<Program>,
}

/// Why some values of the parameters get no controller.
pub enum Untunable {
    /// No design would serve them.
    Refused(Refusal),
    Stuck(Stuck),
}

impl Deployed {
    /// For one value of the parameters. `None` if the retune fails.
    pub fn controller(&self, model: &Model, params: &[f64]) -> Option<Controller> {
        if params == self.precomputed.tuning.params {
            return Some(self.precomputed.clone());
        }
        self.retuned(model, &[params.to_vec()]).ok()?.pop()
    }

    /// Of one control step with any interpolation.
    pub fn operations(&self) -> usize {
        self.law.operations() + self.live.as_ref().map_or(0, Program::operations)
    }

    /// The controller that the target holds for each sample: by interpolation if all that changes
    /// is live, and otherwise after a retune.
    pub fn retuned(
        &self,
        model: &Model,
        samples: &[Vec<f64>],
    ) -> Result<Vec<Controller>, Untunable> {
        let tunings = parallel::map(samples, |params| Tuning::new(model, params));
        let tunings: Result<Vec<_>, _> = tunings.into_iter().collect();
        let tunings = tunings.map_err(Untunable::Refused)?;
        let is_live = |params: &Vec<f64>| {
            params
                .iter()
                .zip(&model.params)
                .all(|(&value, param)| param.is_live() || value == param.default)
        };
        if let Some(live) = self.live.as_ref().filter(|_| samples.iter().all(is_live)) {
            let controller = |tuning: Arc<Tuning>| Controller {
                gains: live.run_on(self.law.float, &tuning.params),
                tuning,
            };
            return Ok(tunings.into_iter().map(controller).collect());
        }
        let replica = Replica {
            model,
            solver: &self.solver,
            feedback: &self.law.feedback,
        };
        let solutions = replica.retune(samples).map_err(Untunable::Stuck)?;
        let controller = |(tuning, solution): (_, &Vec<f64>)| {
            self.law.controller(tuning, self.law.float, solution)
        };
        Ok(tunings.iter().zip(&solutions).map(controller).collect())
    }
}
