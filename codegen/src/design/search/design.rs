//! What a search ends with.

use serde::{Deserialize, Serialize};
use sga_model::Model;

use super::recipe::Recipe;
use crate::controller::law::Deployed;
use crate::design::fit::Optimality;
use crate::verify::check::{Check, LoopCheck};
use crate::verify::simulate::{Run, Simulator};

/// The best that the search found at one degree, on the search's starts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trial {
    pub degree: usize,
    pub starts: usize,
    pub settled: usize,
    pub cost_over_lqr: Option<f64>,
}

/// How a law compares with the best trajectories, or why that is not known and no fit was tried.
#[derive(Clone, Debug)]
pub enum Comparison {
    Measured(Optimality),
    /// The mean excess by a quick look, where that shows a fit to be worth its while.
    Unoptimised(Option<f64>),
    TooStiff,
}

/// How a design did.
#[derive(Clone, Debug)]
pub struct Findings {
    /// It has passed, unless `scale` is fixed.
    pub check: Check,
    /// LQR from the check's sample of starts.
    pub lqr_runs: Vec<Run>,
    /// By increasing degree.
    pub trials: Vec<Trial>,
    pub comparison: Comparison,
    /// The most by which the interpolated law's inputs are off, as a share of their size.
    pub interpolation_error: Option<f64>,
    pub whole_loop: Option<LoopCheck>,
}

#[derive(Clone, Debug)]
pub struct Design {
    pub model: Model,
    pub recipe: Recipe,
    pub findings: Findings,
    pub deployed: Deployed,
}

impl Design {
    /// Why the check failed, which only a fixed `scale` allows.
    pub fn failure(&self) -> Option<String> {
        self.findings.check.failure(&self.model)
    }

    /// Whether nothing beat LQR, so that the controller is LQR.
    pub fn is_lqr(&self) -> bool {
        self.recipe.linear && self.recipe.fit.is_none()
    }

    pub fn optimality(&self) -> Option<&Optimality> {
        match &self.findings.comparison {
            Comparison::Measured(optimality) => Some(optimality),
            _ => None,
        }
    }

    pub fn trim(&self) -> &[f64] {
        &self.deployed.precomputed.operating_point.trim
    }

    /// Builds the law anew, after a change to the model's limits or to the recipe.
    pub(super) fn redeploy(&mut self) {
        let simulator = Simulator::new(
            &self.model,
            self.deployed.precomputed.operating_point.clone(),
        );
        self.deployed = self.recipe.deploy(&simulator, self.deployed.solver.clone());
    }
}
