//! A finished design, and the questions that reports and simulations ask of it.

use serde::{Deserialize, Serialize};
use sga_ir::{Float, LANES, Point, Tape, Var};
use sga_model::Model;

use super::pool::lqr_policy;
use super::recipe::Recipe;
use crate::controller::law::{Controller, Deployed, Evaluator, Law, OperatingPoint, OuterLaw};
use crate::controller::regulator::Regulator;
use crate::design::fit::Optimality;
use crate::refusal::Refusal;
use crate::solve::galerkin::Tables;
use crate::verify::check::{self, Check, LoopCheck};
use crate::verify::simulate::{Run, Simulator, Start};

/// Whose controller closes the loop. Both obey the input limits and the sample time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Sga,
    Lqr,
}

/// The best that the search found at one degree, on the search's starts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trial {
    pub degree: usize,
    pub starts: usize,
    pub settled: usize,
    pub cost_over_lqr: Option<f64>,
}

/// How a law compares with the best trajectories, or why that is not known and no fit was tried.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Comparison {
    Measured(Optimality),
    Unoptimised,
    TooStiff,
}

/// How a design did.
#[derive(Clone, Debug, Serialize, Deserialize)]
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

/// All states here are deviations from the set-point, and all parameters the defaults.
#[derive(Clone, Debug)]
pub struct Design {
    pub model: Model,
    pub recipe: Recipe,
    pub findings: Findings,
    pub deployed: Deployed,
    pub regulator: Option<Regulator>,
    lqr: (Law, Controller),
}

impl Design {
    pub(super) fn assemble(
        simulator: &Simulator,
        recipe: Recipe,
        deployed: Deployed,
        findings: Findings,
    ) -> Result<Self, Refusal> {
        let lqr = lqr_policy(simulator)?.closed_loop(simulator);
        Ok(Self {
            model: simulator.model.clone(),
            regulator: recipe
                .regulation
                .as_ref()
                .map(|settings| Regulator::new(simulator.model, settings)),
            recipe,
            findings,
            deployed,
            lqr,
        })
    }

    /// The design that had this recipe, without its search and check.
    pub fn restore(model: &Model, recipe: Recipe, findings: Findings) -> Result<Self, Refusal> {
        let simulator = Simulator::new(model, OperatingPoint::new(model, &model.defaults())?);
        let deployed = recipe.deploy(&simulator, recipe.solver(&simulator, &Tables::new(model))?);
        Self::assemble(&simulator, recipe, deployed, findings)
    }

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

    pub fn outer_law(&self) -> &OuterLaw {
        self.deployed
            .law
            .outer
            .as_ref()
            .expect("a deployed law has an outer one")
    }

    /// Those of the interpolation and the regulator.
    pub fn loop_programs(&self) -> impl Iterator<Item = &Tape> {
        let updates = self.regulator.iter().flat_map(Regulator::updates);
        updates
            .map(|(_, update)| &update.program)
            .chain(&self.deployed.live)
    }

    pub fn trim(&self) -> &[f64] {
        &self.deployed.precomputed.operating_point.trim
    }

    /// The time in which LQR's slowest mode decays to a thousandth.
    pub fn settling_time(&self) -> f64 {
        7.0 / self.deployed.precomputed.operating_point.lqr.rates.slowest
    }

    pub(super) fn closed_loop(&self, method: Method) -> (&Law, &Controller) {
        match method {
            Method::Sga => (&self.deployed.law, &self.deployed.precomputed),
            Method::Lqr => (&self.lqr.0, &self.lqr.1),
        }
    }

    pub(super) fn simulator(&self) -> Simulator<'_> {
        Simulator::new(
            &self.model,
            self.deployed.precomputed.operating_point.clone(),
        )
    }

    /// Runs a start as the check does.
    pub fn run(&self, method: Method, start: &[f64]) -> Run {
        let (law, controller) = self.closed_loop(method);
        let accuracy = check::accuracy(&self.model);
        self.simulator()
            .runs(law, &[Start::new(start, controller)], accuracy)
            .swap_remove(0)
    }

    /// The inputs at each state.
    pub fn control(&self, method: Method, deviations: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let (law, controller) = self.closed_loop(method);
        let mut evaluator = Evaluator::new(&self.model, law);
        (0..LANES).for_each(|lane| evaluator.load(lane, controller));
        let inputs = evaluator.run_each(&deviations.concat());
        inputs
            .chunks(self.model.inputs.len())
            .map(<[f64]>::to_vec)
            .collect()
    }

    pub fn value(&self, method: Method, deviation: &[f64]) -> f64 {
        let (law, controller) = self.closed_loop(method);
        let point = Point {
            states: deviation,
            inputs: &[],
            params: &controller.gains,
        };
        let near = law.feedback.value.run(Float::F64, point)[0];
        law.fitted.as_ref().map_or(near, |fitted| {
            fitted.estimate(&controller.gains, deviation, near)
        })
    }

    /// The left side of the HJB equation for the method's value function, at each state.
    pub fn residuals(&self, method: Method, deviations: &[Vec<f64>]) -> Vec<f64> {
        let (model, n) = (&self.model, self.model.states.len());
        let (plant, mut graph) = (&model.plant, model.graph.clone());
        // The gradient comes in as the inputs.
        let gradient = graph.vars(Var::Input, n);
        let pushes: Vec<_> = plant
            .gain
            .iter()
            .map(|row| graph.dot(row, &gradient))
            .collect();
        let parts = [
            graph.dot(&gradient, &plant.drift),
            graph.dot(&gradient, &pushes),
            plant.state_cost,
        ];
        let (program, params) = (Tape::new(&graph, &parts), model.defaults());
        let residual = |states: &Vec<f64>| {
            let derivative = |axis: usize| {
                let step = 1e-5 * model.options.region[axis];
                let [above, below] = [step, -step].map(|step| {
                    let mut moved = states.clone();
                    moved[axis] += step;
                    self.value(method, &moved)
                });
                (above - below) / (2.0 * step)
            };
            let parts = program.run(
                Float::F64,
                Point {
                    states,
                    inputs: &(0..n).map(derivative).collect::<Vec<_>>(),
                    params: &params,
                },
            );
            parts[0] - parts[1] / 4.0 + parts[2]
        };
        deviations.iter().map(residual).collect()
    }
}
