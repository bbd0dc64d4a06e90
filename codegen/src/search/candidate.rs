//! Makes candidate controllers: solves SGA at given widths, and tries the law in closed loop.

use std::sync::Arc;

use sga_runtime::Error;
use sga_runtime::support::sga::Settings;

use crate::expr::Float;
use crate::galerkin::space::Space;
use crate::galerkin::system::{Polynomial, System};
use crate::galerkin::tables::Tables;
use crate::law::controller::Controller;
use crate::law::envelope::Envelope;
use crate::law::feedback::{Form, Law};
use crate::model::Model;
use crate::search::Refusal;
use crate::simulate::run::{Accuracy, Run};
use crate::simulate::simulator::Simulator;
use crate::simulate::starts::{Score, Starts};

/// A space of value functions, with their common law.
#[derive(Clone)]
pub struct Class {
    pub space: Arc<Space>,
    law: Arc<Law>,
    /// True for LQR.
    pub linear: bool,
}

impl Class {
    pub fn new(model: &Model, degree: usize, linear: bool) -> Result<Self, Refusal> {
        let space = Arc::new(Space::new(model, degree)?);
        let law = Arc::new(Law::new(
            model,
            Form {
                space: &space,
                conversions: &vec![1.0; space.unknowns()],
                corrections: &[],
                linear,
            },
        ));
        Ok(Self { space, law, linear })
    }
}

#[derive(Clone)]
pub struct Candidate {
    pub class: Class,
    pub widths: Vec<f64>,
    pub polynomial: Polynomial,
    /// The SGA solution, if `polynomial` is a correction of it.
    pub unpolished: Option<Polynomial>,
    /// Where the polynomial hands over to the outer law, if that is inside the visited states.
    pub handover: Option<Envelope>,
    pub runs: Vec<Run>,
    pub score: Score,
}

impl Candidate {
    /// Whether it loses so many starts that no small change will save them.
    pub fn is_hopeless(&self) -> bool {
        2 * self.score.lost > self.runs.len()
    }

    pub fn sga(&self) -> &Polynomial {
        self.unpolished.as_ref().unwrap_or(&self.polynomial)
    }
}

/// Why there is no solution at some widths.
pub enum Unsolved {
    Tables(Refusal),
    Iteration(Error),
}

pub struct Bench<'a> {
    pub tables: Tables<'a>,
    pub simulator: Simulator<'a>,
    pub starts: Starts,
    /// The terms' coefficients for the default parameters.
    coefficients: Vec<f64>,
    pub accuracy: Accuracy,
}

impl<'a> Bench<'a> {
    pub fn new(model: &'a Model, simulator: Simulator<'a>) -> Self {
        let coefficients: Vec<_> = model.terms.iter().map(|term| term.coefficient).collect();
        Self {
            tables: Tables::new(model),
            starts: Starts::for_search(&model.options.region),
            coefficients: model.values(&coefficients, &model.defaults()),
            accuracy: Accuracy {
                // Small problems come so close to the optimum that they need more digits.
                tolerance: if model.states.len() <= 2 { 1e-7 } else { 2e-6 },
                home: 1e-2,
                // A saturated input can make even the best way home very dear.
                patience: if model.options.input_limits.is_some() {
                    4.0
                } else {
                    1.0
                },
                // A short hold changes no ranking, and the final check includes it.
                hold: model
                    .options
                    .sample_time
                    .filter(|hold| hold * simulator.lqr.fastest > 0.1),
            },
            simulator,
        }
    }

    pub fn model(&self) -> &'a Model {
        self.tables.model
    }

    pub fn lqr(&self, class: &Class) -> Polynomial {
        Polynomial::quadratic(self.model(), &self.simulator.lqr, class.space.clone())
    }

    pub fn solve(
        &self,
        class: &Class,
        widths: &[f64],
        guess: &Polynomial,
        settings: &Settings<f64>,
    ) -> Result<Polynomial, Unsolved> {
        let (mut magnitudes, mut entries) = (Vec::new(), Vec::new());
        for table in 0..self.tables.list.len() {
            let filled = self
                .tables
                .filled(table, class.space.degree, widths)
                .map_err(Unsolved::Tables)?;
            magnitudes.push(filled.0);
            entries.extend_from_slice(&filled.1);
        }
        let system = System::new(
            &self.tables,
            &self.simulator.lqr,
            class.space.clone(),
            widths,
            &magnitudes,
        );
        system
            .solve(&entries, &self.coefficients, guess, settings)
            .map_err(Unsolved::Iteration)
    }

    fn solution(&self, polynomial: &Polynomial) -> Vec<f64> {
        [self.model().defaults(), polynomial.monomials.clone()].concat()
    }

    pub fn is_stable(&self, class: &Class, polynomial: &Polynomial, hold: Option<f64>) -> bool {
        class.law.is_stable(&self.solution(polynomial), hold)
    }

    /// In `f64`, and with no outer law unless there is a hand-over.
    pub fn controller(
        &self,
        class: &Class,
        polynomial: &Polynomial,
        handover: Option<&Envelope>,
    ) -> Controller {
        Controller {
            law: class.law.clone(),
            gains: class.law.gains(Float::F64, &self.solution(polynomial)),
            fence: handover.map(|envelope| Arc::new(envelope.fence(self.model()))),
            float: Float::F64,
        }
    }

    /// `None` if it loses more than `tolerated` starts.
    pub fn try_out(
        &self,
        class: &Class,
        widths: &[f64],
        polynomial: Polynomial,
        handover: Option<Envelope>,
        tolerated: usize,
    ) -> Option<Candidate> {
        let runs = self.simulator.runs_losing_at_most(
            tolerated,
            &self.controller(class, &polynomial, handover.as_ref()),
            &self.starts.all,
            self.accuracy,
        )?;
        Some(Candidate {
            class: class.clone(),
            widths: widths.to_vec(),
            polynomial,
            unpolished: None,
            handover,
            score: self.starts.score(&runs),
            runs,
        })
    }

    /// Brings a candidate up to date with starts that were added since it was tried.
    pub fn catch_up(&self, candidate: &mut Candidate) {
        let controller = self.controller(
            &candidate.class,
            &candidate.polynomial,
            candidate.handover.as_ref(),
        );
        candidate.runs.extend(self.simulator.runs(
            &controller,
            &self.starts.all[candidate.runs.len()..],
            self.accuracy,
        ));
        candidate.score = self.starts.score(&candidate.runs);
    }
}
