//! Turns a policy into what is emitted.

use sga_ir::Float;
use sga_model::Model;

use super::candidate::Policy;
use super::pool::Search;
use super::recipe::Recipe;
use crate::controller::law::{
    Controller, Deployed, Envelope, Extent, Law, OperatingPoint, Parts, Replica, Stuck, Trend,
    trend,
};
use crate::refusal::{Refusal, Subject};
use crate::verify::simulate::{Accuracy, Start, visited};

pub struct Finished {
    pub recipe: Recipe,
    pub deployed: Deployed,
    /// A retune that failed in rehearsal.
    pub stuck: Option<Stuck>,
    /// Starts beyond the usual that its check needs.
    pub further_starts: usize,
}

/// `extent` is how far the policy goes with the default parameters.
pub fn finish(search: &Search, policy: &Policy, mut extent: Extent) -> Result<Finished, Refusal> {
    let (model, simulator) = (search.model(), search.simulator);
    let corrections = policy
        .polynomial()
        .monomials
        .iter()
        .zip(&policy.sga.monomials);
    let mut recipe = Recipe {
        degree: policy.degree(),
        linear: policy.ansatz.linear,
        has_quadratic_surrogate: false,
        widths: policy.widths.clone(),
        sga: policy.sga.monomials.clone(),
        corrections: corrections.map(|(polished, sga)| polished - sga).collect(),
        kept: vec![true; policy.sga.monomials.len()],
        pruning: Vec::new(),
        trend: None,
        envelope: Envelope::around(model, &simulator.nominal.lqr, &extent),
        handover: policy.handover.clone(),
        fit: None,
        sizes: Vec::new(),
        interpolant: None,
        regulation: None,
    };
    let (mut solver, system) = recipe.solver(simulator, &search.tables)?;
    let mut solutions = vec![recipe.solution(simulator, &solver)];
    let mut stuck = None;
    if !model.params.is_empty() {
        let samples = model.param_samples();
        let operating_points: Vec<_> = samples
            .iter()
            .map(|params| OperatingPoint::new(model, params))
            .collect::<Result<_, _>>()?;
        let feedback = &recipe.feedback(simulator, &solver);
        let gain_map = &feedback.gain_map;
        recipe.trend = trend(
            Replica {
                model,
                solver: &solver,
                gain_map,
            },
            &system,
        );
        let rehearsal = loop {
            solver.trend = recipe.trend.as_ref().map(Trend::new);
            let rehearsal = Replica {
                model,
                solver: &solver,
                gain_map,
            }
            .rehearse(&samples);
            // A prediction can lead to another solution of the equations.
            if rehearsal.is_ok() || recipe.trend.take().is_none() {
                break rehearsal;
            }
        };
        match rehearsal {
            Ok(retuned) => solutions.extend(retuned.into_iter().skip(1)),
            Err(error) => stuck = Some(error),
        }
        let parts = Parts {
            feedback,
            envelope: policy.handover.as_ref(),
            fit: None,
            float: Float::F64,
        };
        let law = Law::new(model, parts);
        let controllers: Vec<Controller> = (operating_points.iter().zip(&solutions).skip(1))
            .map(|(operating_point, solution)| {
                law.controller(operating_point, Float::F64, solution)
            })
            .collect();
        let starts: Vec<Start> = controllers
            .iter()
            .flat_map(|controller| Start::each(&search.starts.all, controller))
            .collect();
        let rough = Accuracy {
            tolerance: 1e-4,
            settled_share: 0.1,
            ..search.accuracy
        };
        extent.include(&visited(model, &simulator.runs(&law, &starts, rough)));
        recipe.envelope = Envelope::around(model, &simulator.nominal.lqr, &extent);
    }
    if stuck.is_none() && policy.polished.is_none() {
        recipe.kept = significant(
            model,
            policy,
            &recipe.envelope,
            &solutions,
            &solver.conversions,
        );
    }
    let deployed = recipe.deploy(simulator, solver);
    if !deployed
        .precomputed
        .gains
        .iter()
        .all(|gain| gain.is_finite())
    {
        let message = "the controller's coefficients overflow its float type";
        return Err(Refusal::new(
            Subject::Float,
            message,
            "use `float = f64`, or a lower `degree`",
        ));
    }
    Ok(Finished {
        recipe,
        deployed,
        stuck,
        further_starts: 0,
    })
}

/// Whether each monomial is more than rounding noise in some solution. The higher ones of a linear
/// plant are not.
fn significant(
    model: &Model,
    policy: &Policy,
    envelope: &Envelope,
    solutions: &[Vec<f64>],
    conversions: &[f64],
) -> Vec<bool> {
    let (space, region) = (&policy.ansatz.space, &model.options.region);
    let noise = if model.options.float == Float::F32 {
        1e-8
    } else {
        1e-11
    };
    let extent = |axis: usize| envelope.high[axis].max(-envelope.low[axis]) / region[axis];
    let matters = |(at, function): (usize, &Vec<u8>)| {
        let reach: f64 = function
            .iter()
            .enumerate()
            .map(|(axis, &power)| extent(axis).powi(power.into()))
            .product();
        let negligible = |solution: &Vec<f64>| {
            let size = |at: usize| (solution[model.params.len() + at] * conversions[at]).abs();
            let mut axes = (0..region.len()).filter(|&axis| function[axis] > 0);
            axes.all(|axis| {
                space
                    .position(&[axis, axis])
                    .is_some_and(|square| size(at) * reach <= noise * size(square))
            })
        };
        // Under a hold, the sampled LQR's value function takes the squares' places.
        let is_held_square = model.timing.period().is_some() && function.iter().sum::<u8>() == 2;
        is_held_square || !solutions.iter().all(negligible)
    };
    space.functions.iter().enumerate().map(matters).collect()
}
