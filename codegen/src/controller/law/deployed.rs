//! All that goes to the target.

use std::sync::Arc;

use sga_model::Model;

use super::compiled::{Controller, Law};
use super::live::INTERPOLATE;
use super::operating_point::OperatingPoint;
use super::replica::{Replica, Stuck};
use super::solver::Solver;
use crate::parallel;
use crate::refusal::Refusal;

#[derive(Clone, Debug)]
pub struct Deployed {
    pub law: Law,
    /// For the default parameters.
    pub precomputed: Controller,
    pub solver: Solver,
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
        if params == self.precomputed.operating_point.params {
            return Some(self.precomputed.clone());
        }
        self.retuned(model, &[params.to_vec()]).ok()?.pop()
    }

    /// The controller that the target holds for each sample: by interpolation if all that changes
    /// is live, and otherwise after a retune.
    pub fn retuned(
        &self,
        model: &Model,
        samples: &[Vec<f64>],
    ) -> Result<Vec<Controller>, Untunable> {
        let operating_points = parallel::map(samples, |params| OperatingPoint::new(model, params));
        let operating_points: Result<Vec<_>, _> = operating_points.into_iter().collect();
        let operating_points = operating_points.map_err(Untunable::Refused)?;
        let is_live = |params: &Vec<f64>| {
            params
                .iter()
                .zip(&model.params)
                .all(|(&value, param)| param.is_live() || value == param.default)
        };
        if self.law.is_live() && samples.iter().all(is_live) {
            let controller = |operating_point: Arc<OperatingPoint>| Controller {
                gains: self
                    .law
                    .program
                    .run(INTERPOLATE, &operating_point.params, &mut Vec::new()),
                operating_point,
            };
            return Ok(operating_points.into_iter().map(controller).collect());
        }
        let replica = Replica {
            model,
            solver: &self.solver,
            gain_map: &self.law.gain_map,
        };
        let solutions = replica.retune(samples).map_err(Untunable::Stuck)?;
        let controller = |(operating_point, solution): (_, &Vec<f64>)| {
            self.law
                .controller(operating_point, self.law.float(), solution)
        };
        Ok(operating_points
            .iter()
            .zip(&solutions)
            .map(controller)
            .collect())
    }
}
