//! The numbers that a search chose. All that is emitted follows from them and the model.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sga_ir::Float;

use crate::controller::law::{
    Deployed, Envelope, Feedback, Fit, Fitted, Form, Interpolant, Law, Pruning, Solver, Trend,
};
use crate::controller::regulator::Settings;
use crate::refusal::Refusal;
use crate::solve::galerkin::{Polynomial, Space, Tables};
use crate::verify::simulate::Simulator;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recipe {
    pub degree: usize,
    /// Whether the polynomial law is LQR.
    pub linear: bool,
    pub widths: Vec<f64>,
    /// For each monomial: its coefficient from SGA, its correction, and whether it is emitted.
    pub sga: Vec<f64>,
    pub corrections: Vec<f64>,
    pub kept: Vec<bool>,
    /// For each input, the terms that a budget of operations leaves. Empty for all.
    pub pruning: Vec<Pruning>,
    /// How the solver's unknowns follow the parameters.
    pub trend: Option<Interpolant>,
    /// The states that the trajectories visited.
    pub envelope: Envelope,
    /// Where the outer law takes over, if that is before the envelope's edge.
    pub handover: Option<Envelope>,
    /// The law beyond the set-point's neighbourhood, if that is not the polynomial.
    pub fit: Option<Fit>,
    /// The solution across the live parameters, if there are any.
    pub interpolant: Option<Interpolant>,
    pub regulation: Option<Settings>,
}

impl Recipe {
    pub fn solver(&self, simulator: &Simulator, tables: &Tables) -> Result<Solver, Refusal> {
        let space = Arc::new(Space::new(simulator.model, self.degree)?);
        let solution = Polynomial {
            space,
            monomials: self.sga.clone(),
        };
        Ok(Solver {
            trend: self.trend.as_ref().map(Trend::new),
            ..Solver::new(tables, &simulator.nominal.lqr, &self.widths, &solution)?
        })
    }

    /// Builds something from the feedback's form.
    pub fn with_form<T>(&self, solver: &Solver, build: impl FnOnce(Form) -> T) -> T {
        let kept = solver.system.conversions.iter().zip(&self.kept);
        let conversions: Vec<f64> = kept
            .map(|(conversion, &kept)| conversion * f64::from(kept))
            .collect();
        build(Form {
            space: &solver.system.space,
            conversions: &conversions,
            corrections: &self.corrections,
            pruning: &self.pruning,
            linear: self.linear,
        })
    }

    pub fn deploy(&self, simulator: &Simulator, solver: Solver) -> Deployed {
        let (model, nominal) = (simulator.model, &simulator.nominal);
        let feedback = self.with_form(&solver, |form| Feedback::new(model, &nominal.lqr, form));
        let law = Law {
            feedback: Arc::new(feedback),
            outer: Some(Arc::new(
                self.handover
                    .as_ref()
                    .unwrap_or(&self.envelope)
                    .outer_law(model),
            )),
            fitted: self
                .fit
                .clone()
                .map(|fit| Arc::new(Fitted::new(model, fit))),
            float: model.options.float,
        };
        // The precomputed gains are rounded once; retuned ones are computed in the target's type.
        let precomputed = law.controller(nominal, Float::F64, &self.solution(simulator, &solver));
        Deployed {
            live: self
                .interpolant
                .as_ref()
                .map(|interpolant| interpolant.gains(model, &law.feedback.prepare)),
            law,
            precomputed,
            solver,
        }
    }

    /// For the default parameters, as the solver would give it.
    pub fn solution(&self, simulator: &Simulator, solver: &Solver) -> Vec<f64> {
        let monomials = self.sga.iter().zip(&solver.system.conversions);
        let monomials: Vec<f64> = monomials
            .map(|(monomial, conversion)| monomial / conversion)
            .collect();
        simulator.nominal.solution(&monomials)
    }
}
