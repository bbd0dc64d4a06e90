//! A saved controller beside its plant and LQR.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};
use sga_ir::text::significant;
use sga_ir::{Float, Machine, Point, Program, Tape, Var};
use sga_model::{Constraint, Model};

use crate::controller::law::{
    COST_OF_DEVIATION, Controller, DEVIATE, Deployed, Extent, Feedback, Interpolant, LAW, Law,
    OperatingPoint, Parts, Solver, run_each,
};
use crate::controller::regulator::Regulator;
use crate::design::search::{Comparison, Findings, Recipe, Trial, lqr_policy};
use crate::refusal::Refusal;
use crate::verify::check::{self, LoopCheck};
use crate::verify::simulate::{Moment, Run, Simulator, Start};

/// Whose controller closes the loop. Both obey the input limits and the sample time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Sga,
    Lqr,
}

/// What a report needs of the findings, and cannot get from a few simulations.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    /// What the check's sample is drawn from.
    round: u64,
    /// By the check's runs that settled.
    pub visited: Extent,
    /// By increasing degree.
    pub trials: Vec<Trial>,
    pub whole_loop: Option<LoopCheck>,
    /// From some starts, the least cost that was found and the law's excess over it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub excesses: Vec<(f64, f64)>,
}

impl Record {
    pub fn new(findings: Findings) -> Self {
        let excesses = match &findings.comparison {
            Comparison::Measured(found) => {
                let rounded = |value: f64| significant(value.min(1e30), 3);
                Vec::from_iter(
                    found
                        .best
                        .iter()
                        .zip(found.excesses())
                        .map(|(&best, excess)| (rounded(best), rounded(excess))),
                )
            }
            _ => Vec::new(),
        };
        Self {
            excesses,
            round: findings.check.round,
            visited: findings.check.visited,
            trials: findings.trials,
            whole_loop: findings.whole_loop,
        }
    }
}

/// The check's sample of starts, and the runs from them.
#[derive(Clone, Debug)]
pub struct Sample {
    pub starts: Vec<Vec<f64>>,
    pub runs: Vec<Run>,
    pub lqr_runs: Vec<Run>,
}

/// All states here are deviations from the set-point, and all parameters the defaults.
#[derive(Clone, Debug)]
pub struct Analysis {
    pub model: Model,
    pub recipe: Recipe,
    pub record: Record,
    pub deployed: Deployed,
    /// LQR as a law of deviations, and its feedback.
    lqr: (Law, Controller),
    lqr_feedback: Arc<Feedback>,
    sample: OnceLock<Sample>,
}

impl Analysis {
    /// `gains` are those of the default parameters.
    pub fn new(
        model: Model,
        recipe: Recipe,
        record: Record,
        (law, gains, solver): (Law, Vec<f64>, Solver),
    ) -> Result<Self, Refusal> {
        let operating_point = OperatingPoint::new(&model, &model.defaults())?;
        let simulator = Simulator::new(&model, operating_point.clone());
        let lqr = lqr_policy(&simulator)?;
        Ok(Self {
            lqr: lqr.closed_loop(&simulator),
            lqr_feedback: lqr.ansatz.feedback,
            deployed: Deployed {
                law,
                precomputed: Controller {
                    operating_point,
                    gains,
                },
                solver,
            },
            model,
            recipe,
            record,
            sample: OnceLock::new(),
        })
    }

    pub fn is_fitted(&self) -> bool {
        self.deployed.law.is_fitted()
    }

    pub fn has_regulator(&self) -> bool {
        self.deployed.law.has_regulator()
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

    /// LQR as it would be generated: a law of states, within this design's envelope.
    pub(super) fn emitted_lqr(&self) -> Law {
        let parts = Parts {
            feedback: &self.lqr_feedback,
            envelope: Some(self.recipe.trusted()),
            fit: None,
            float: Float::F64,
        };
        Law::new(&self.model, parts)
    }

    /// That within a regulator like this design's, if it has one. `solution` is LQR's.
    pub(super) fn regulated_lqr(&self, solution: &[f64]) -> Option<Law> {
        let (model, settings) = (&self.model, self.recipe.regulation.as_ref()?);
        let constant = Interpolant::constant(&solution[model.params.len()..]);
        let live = (self.deployed.law.is_live())
            .then(|| constant.gains(model, &self.lqr_feedback.prepare));
        let law =
            self.emitted_lqr()
                .completed(model, &self.recipe.envelope, &self.lqr.1.gains, live);
        Some(Regulator::new(model, settings).around(model, &law))
    }

    pub(super) fn simulator(&self) -> Simulator<'_> {
        Simulator::new(
            &self.model,
            self.deployed.precomputed.operating_point.clone(),
        )
    }

    pub fn sample(&self) -> &Sample {
        self.sample.get_or_init(|| {
            let starts = check::sample(&self.model, &self.model.starts.bounds, self.record.round);
            Sample {
                runs: self.runs(Method::Sga, &starts),
                lqr_runs: self.runs(Method::Lqr, &starts),
                starts,
            }
        })
    }

    /// Runs starts as the check does.
    fn runs(&self, method: Method, starts: &[Vec<f64>]) -> Vec<Run> {
        let (law, controller) = self.closed_loop(method);
        let accuracy = check::accuracy(&self.model);
        self.simulator()
            .runs(law, &Start::each(starts, controller), accuracy)
    }

    pub fn run(&self, method: Method, start: &[f64]) -> Run {
        self.runs(method, &[start.to_vec()]).swap_remove(0)
    }

    /// The inputs at each state.
    pub fn control(&self, method: Method, deviations: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let (law, controller) = self.closed_loop(method);
        let given = |deviation: &Vec<f64>| match law.program.procedure(DEVIATE) {
            Some(_) => controller.operating_point.absolute(deviation),
            None => deviation.clone(),
        };
        let states = Vec::from_iter(deviations.iter().map(given));
        let machine = &mut Machine::of_procedure(&law.program, LAW, law.gain_count(), 0);
        run_each(machine, &controller.gains, states.iter().map(Vec::as_slice))
    }

    /// Each limit and constraint by name, with its margin at each moment, for the default parameters.
    pub fn margins(&self, moments: &[Moment]) -> Vec<(String, Vec<f64>)> {
        let (model, point) = (&self.model, &self.deployed.precomputed.operating_point);
        let tape = model.margins();
        let rows = Vec::from_iter(moments.iter().map(|moment| {
            let states = &point.absolute(&moment.deviation);
            tape.run(
                Float::F64,
                Point {
                    states,
                    inputs: &moment.input,
                    params: &point.params,
                },
            )
        }));
        let column = |(at, pieces): (usize, &[Constraint])| {
            let name = model.describe_source(pieces[0].source).replace('`', "");
            (name, rows.iter().map(|row| row[at]).collect())
        };
        model
            .written_constraints()
            .enumerate()
            .map(column)
            .collect()
    }

    /// The estimated cost to go from each state, without the target's rounding.
    pub fn values(&self, method: Method, deviations: &[Vec<f64>]) -> Vec<f64> {
        let (law, controller) = self.closed_loop(method);
        let program = Program {
            float: Float::F64,
            ..Program::clone(&law.program)
        };
        let machine = &mut Machine::of_procedure(&program, COST_OF_DEVIATION, law.gain_count(), 0);
        run_each(
            machine,
            &controller.gains,
            deviations.iter().map(Vec::as_slice),
        )
        .concat()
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
        let derivatives = |axis: usize| {
            let step = 1e-5 * model.options.region[axis];
            let [above, below] = [step, -step].map(|step| {
                let mut moved = deviations.to_vec();
                moved.iter_mut().for_each(|state| state[axis] += step);
                self.values(method, &moved)
            });
            Vec::from_iter(
                above
                    .iter()
                    .zip(below)
                    .map(|(above, below)| (above - below) / (2.0 * step)),
            )
        };
        let derivatives = Vec::from_iter((0..n).map(derivatives));
        let residual = |(at, states): (usize, &Vec<f64>)| {
            let inputs = &Vec::from_iter(derivatives.iter().map(|along| along[at]));
            let parts = program.run(
                Float::F64,
                Point {
                    states,
                    inputs,
                    params: &params,
                },
            );
            parts[0] - parts[1] / 4.0 + parts[2]
        };
        deviations.iter().enumerate().map(residual).collect()
    }
}
