//! The numbers that a search chose. The controller follows from them and the model.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sga_ir::Float;
use sga_model::Model;

use crate::controller::law::{
    Deployed, Envelope, Feedback, Fit, Form, Interpolant, Law, Parts, Pruning, Solver, Trend,
};
use crate::controller::regulator::Settings;
use crate::refusal::Refusal;
use crate::solve::galerkin::{Polynomial, Space, System, Tables};
use crate::verify::simulate::Simulator;

/// A design file keeps those that reports need. The rest are in its program and its solver.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recipe {
    pub degree: usize,
    /// Whether the polynomial law is LQR.
    pub linear: bool,
    /// Whether the model's usual surrogate could not be integrated.
    #[serde(default)]
    pub has_quadratic_surrogate: bool,
    pub widths: Vec<f64>,
    /// For each monomial: its coefficient from SGA, its correction, and whether it is emitted.
    pub sga: Vec<f64>,
    pub corrections: Vec<f64>,
    pub kept: Vec<bool>,
    /// For each input, the terms that a budget of operations leaves. Empty for all.
    #[serde(skip)]
    pub pruning: Vec<Pruning>,
    /// How the solver's unknowns follow the parameters.
    #[serde(skip)]
    pub trend: Option<Interpolant>,
    /// The states that the trajectories visited.
    pub envelope: Envelope,
    /// Where the outer law takes over, if that is before the envelope's edge.
    pub handover: Option<Envelope>,
    /// The law beyond the set-point's neighbourhood, if that is not the polynomial.
    #[serde(skip)]
    pub fit: Option<Fit>,
    /// The cycles of the networks that were tried, each with its cost over the chosen one's, which is last.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sizes: Vec<(usize, f64)>,
    /// The solution across the live parameters, if there are any.
    #[serde(skip)]
    pub interpolant: Option<Interpolant>,
    pub regulation: Option<Settings>,
}

impl Recipe {
    pub fn solver(
        &self,
        simulator: &Simulator,
        tables: &Tables,
    ) -> Result<(Solver, System), Refusal> {
        let space = Arc::new(Space::new(simulator.model, self.degree)?);
        let solution = Polynomial {
            space,
            monomials: self.sga.clone(),
        };
        let (mut solver, system) =
            Solver::new(tables, &simulator.nominal.lqr, &self.widths, &solution)?;
        solver.trend = self.trend.as_ref().map(Trend::new);
        Ok((solver, system))
    }

    /// Builds something from the feedback's form.
    pub fn with_form<T>(&self, model: &Model, solver: &Solver, build: impl FnOnce(Form) -> T) -> T {
        let kept = solver.conversions.iter().zip(&self.kept);
        let conversions: Vec<f64> = kept
            .map(|(conversion, &kept)| conversion * f64::from(kept))
            .collect();
        build(Form {
            space: &Space::new(model, self.degree).expect("the solver has this space"),
            conversions: &conversions,
            corrections: &self.corrections,
            pruning: &self.pruning,
            linear: self.linear,
        })
    }

    pub fn feedback(&self, simulator: &Simulator, solver: &Solver) -> Feedback {
        let model = simulator.model;
        self.with_form(model, solver, |form| {
            Feedback::new(model, &simulator.nominal.lqr, form)
        })
    }

    /// Where the polynomial acts as it is.
    pub fn trusted(&self) -> &Envelope {
        self.handover.as_ref().unwrap_or(&self.envelope)
    }

    /// All but a regulator.
    pub fn deploy(&self, simulator: &Simulator, solver: Solver) -> Deployed {
        let model = simulator.model;
        let feedback = &self.feedback(simulator, &solver);
        let parts = Parts {
            feedback,
            envelope: Some(self.trusted()),
            fit: self.fit.as_ref(),
            float: model.options.float,
        };
        let law = Law::new(model, parts);
        // The precomputed gains are rounded once; retuned ones are computed in the target's type.
        let precomputed = law.controller(
            &simulator.nominal,
            Float::F64,
            &self.solution(simulator, &solver),
        );
        let live = self
            .interpolant
            .as_ref()
            .map(|interpolant| interpolant.gains(model, &feedback.prepare));
        Deployed {
            law: law.completed(model, &self.envelope, &precomputed.gains, live),
            precomputed,
            solver,
        }
    }

    /// For the default parameters, as the solver would give it.
    pub fn solution(&self, simulator: &Simulator, solver: &Solver) -> Vec<f64> {
        let monomials = self.sga.iter().zip(&solver.conversions);
        let monomials: Vec<f64> = monomials
            .map(|(monomial, conversion)| monomial / conversion)
            .collect();
        simulator.nominal.solution(&monomials)
    }
}
