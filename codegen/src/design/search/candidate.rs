//! A candidate controller, and the space that it comes from.

use std::sync::Arc;

use sga_ir::Float;
use sga_model::Model;

use crate::controller::law::{Controller, Envelope, Feedback, Form, Law, OperatingPoint, Parts};
use crate::refusal::Refusal;
use crate::solve::galerkin::{Polynomial, Space};
use crate::verify::simulate::{Run, Score, Simulator};

/// A space of value functions, with their common feedback.
#[derive(Clone)]
pub struct Ansatz {
    pub space: Arc<Space>,
    pub feedback: Arc<Feedback>,
    /// True for LQR.
    pub linear: bool,
}

impl Ansatz {
    pub fn new(simulator: &Simulator, degree: usize, linear: bool) -> Result<Self, Refusal> {
        let space = Arc::new(Space::new(simulator.model, degree)?);
        let form = Form {
            space: &space,
            conversions: &vec![1.0; space.unknowns()],
            corrections: &[],
            pruning: &[],
            linear,
        };
        let feedback = Arc::new(Feedback::new(simulator.model, &simulator.nominal.lqr, form));
        Ok(Self {
            space,
            feedback,
            linear,
        })
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.space, &other.space)
    }

    /// LQR's value function in this space.
    pub fn quadratic(&self, simulator: &Simulator) -> Polynomial {
        Polynomial::quadratic(simulator.model, &simulator.nominal.lqr, self.space.clone())
    }
}

/// A law that is not yet finished.
#[derive(Clone)]
pub struct Policy {
    pub ansatz: Ansatz,
    pub widths: Vec<f64>,
    /// SGA's solution.
    pub sga: Polynomial,
    /// Its correction by least squares, if it has one.
    pub polished: Option<Polynomial>,
    /// Where the polynomial hands over to the outer law, if that is inside the visited states.
    pub handover: Option<Envelope>,
}

impl Policy {
    pub fn new(ansatz: &Ansatz, widths: &[f64], sga: Polynomial) -> Self {
        Self {
            ansatz: ansatz.clone(),
            widths: widths.to_vec(),
            sga,
            polished: None,
            handover: None,
        }
    }

    pub fn polynomial(&self) -> &Polynomial {
        self.polished.as_ref().unwrap_or(&self.sga)
    }

    pub fn degree(&self) -> usize {
        self.ansatz.space.degree
    }

    /// In `f64`, for the default parameters, and with no outer law unless there is a hand-over.
    pub fn closed_loop(&self, simulator: &Simulator) -> (Law, Controller) {
        self.closed_loop_at(simulator.model, &simulator.nominal)
    }

    pub fn closed_loop_at(
        &self,
        model: &Model,
        operating_point: &Arc<OperatingPoint>,
    ) -> (Law, Controller) {
        let law = Law::new(
            model,
            Parts {
                feedback: &self.ansatz.feedback,
                envelope: self.handover.as_ref(),
                fit: None,
                float: Float::F64,
            },
        );
        let solution = operating_point.solution(&self.polynomial().monomials);
        let controller = law.controller(operating_point, Float::F64, &solution);
        (law, controller)
    }
}

/// A policy, and how it did from the search's starts.
#[derive(Clone)]
pub struct Candidate {
    pub policy: Policy,
    pub runs: Vec<Run>,
    pub score: Score,
}

impl Candidate {
    /// Whether it loses so many starts that no small change will save them.
    pub fn is_hopeless(&self) -> bool {
        2 * self.score.lost > self.runs.len()
    }
}
