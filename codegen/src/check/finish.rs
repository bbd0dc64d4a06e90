//! Turns a candidate into the controller that is emitted, and checks that on fresh starts.

use std::sync::Arc;

use crate::expr::Float;
use crate::law::controller::Controller;
use crate::law::envelope::Envelope;
use crate::law::feedback::{Form, Law};
use crate::law::solver::{Solver, Stuck};
use crate::linear::lqr::Lqr;
use crate::model::Model;
use crate::search::Refusal;
use crate::search::candidate::{Bench, Candidate};
use crate::simulate::run::{Accuracy, Run};
use crate::simulate::simulator::Simulator;
use crate::simulate::starts::Starts;

/// A check holds each input for at least this share of the slowest time constant, unless that
/// would be felt by the fastest.
const SHORTEST_HOLD: f64 = 1e-3;

/// A controller's runs from starts that the search did not use.
#[derive(Clone, Debug)]
pub struct Check {
    pub params: Vec<f64>,
    /// Deviations from the set-point.
    pub starts: Vec<Vec<f64>>,
    pub runs: Vec<Run>,
}

impl Check {
    pub fn lost(&self) -> impl Iterator<Item = (&Vec<f64>, &Run)> {
        self.starts
            .iter()
            .zip(&self.runs)
            .filter(|(_, run)| !run.settled())
    }

    pub fn settled(&self) -> usize {
        self.starts.len() - self.lost().count()
    }
}

pub struct Finished {
    pub solver: Solver,
    pub controller: Controller,
    pub envelope: Envelope,
    /// With the default parameters, and then retuned for the other samples.
    pub checks: Vec<Check>,
    pub stuck: Option<Stuck>,
}

/// The accuracy of a check.
pub fn accuracy(model: &Model, lqr: &Lqr) -> Accuracy {
    let shortest = (SHORTEST_HOLD / lqr.slowest).min(0.02 / lqr.fastest);
    let tolerance = if model.options.float == Float::F32 {
        1e-5
    } else {
        1e-6
    };
    Accuracy {
        tolerance,
        patience: 10.0,
        home: 1e-3,
        hold: model.options.sample_time.map(|hold| hold.max(shortest)),
    }
}

pub fn finish(bench: &Bench, candidate: &Candidate, round: u64) -> Result<Finished, Refusal> {
    let (model, float) = (bench.model(), bench.model().options.float);
    let solver = Solver::new(bench, candidate)?;
    let (space, mut conversions) = (&*candidate.class.space, solver.system.conversions.clone());
    let corrections = candidate
        .polynomial
        .monomials
        .iter()
        .zip(&candidate.sga().monomials);
    let corrections: Vec<f64> = corrections.map(|(polished, sga)| polished - sga).collect();
    let law = |conversions: &[f64]| {
        Arc::new(Law::new(
            model,
            Form {
                space,
                conversions,
                corrections: &corrections,
                linear: candidate.class.linear,
            },
        ))
    };
    let whole_law = law(&conversions);

    let samples = model.param_samples();
    let monomials = candidate
        .sga()
        .monomials
        .iter()
        .zip(&conversions)
        .map(|(monomial, conversion)| monomial / conversion);
    let mut solutions = vec![
        model
            .defaults()
            .into_iter()
            .chain(monomials)
            .collect::<Vec<f64>>(),
    ];
    let mut simulators = vec![bench.simulator.clone()];
    for params in &samples[1..] {
        simulators.push(Simulator::new(model, params, Lqr::new(model, params)?));
    }
    let mut stuck = None;
    if !model.params.is_empty() {
        match solver.rehearse(model, &whole_law, &samples) {
            Ok(retuned) => solutions.extend(retuned.into_iter().skip(1)),
            Err(error) => stuck = Some(error),
        }
    }

    let mut visited = candidate.runs.clone();
    for (simulator, solution) in simulators.iter().zip(&solutions).skip(1) {
        let fence = candidate
            .handover
            .as_ref()
            .map(|envelope| Arc::new(envelope.fence(model)));
        let controller = Controller {
            law: whole_law.clone(),
            gains: whole_law.gains(Float::F64, solution),
            fence,
            float: Float::F64,
        };
        // The envelope's ellipsoid is that of the default plant.
        let simulator = simulator.gauged_as(&bench.simulator);
        visited.extend(simulator.runs(
            &controller,
            &bench.starts.all,
            Accuracy {
                tolerance: 1e-4,
                home: 0.1,
                hold: None,
                ..bench.accuracy
            },
        ));
    }
    let envelope = Envelope::around(model, &bench.simulator.lqr, visited.iter());
    if stuck.is_none() && candidate.unpolished.is_none() {
        drop_negligible(model, candidate, &envelope, &solutions, &mut conversions);
    }
    let (law, fence) = (
        law(&conversions),
        Some(Arc::new(
            candidate
                .handover
                .as_ref()
                .unwrap_or(&envelope)
                .fence(model),
        )),
    );
    // The precomputed gains are rounded once; retuned ones are computed in the target's type.
    let controller = |at: usize| {
        let gains = law.gains(if at == 0 { Float::F64 } else { float }, &solutions[at]);
        Controller {
            law: law.clone(),
            gains: gains.into_iter().map(|gain| float.round(gain)).collect(),
            fence: fence.clone(),
            float,
        }
    };
    let check = |at: usize| {
        let starts =
            Starts::for_check(&model.options.region, round, if at == 0 { 4 } else { 1 }).all;
        let runs = simulators[at].runs(
            &controller(at),
            &starts,
            accuracy(model, &simulators[at].lqr),
        );
        Check {
            params: samples[at].clone(),
            starts,
            runs,
        }
    };
    Ok(Finished {
        checks: (0..solutions.len()).map(check).collect(),
        controller: controller(0),
        solver,
        envelope,
        stuck,
    })
}

/// Zeroes the conversion of each monomial that is rounding noise in every solution, as the higher
/// ones of a linear plant are.
fn drop_negligible(
    model: &Model,
    candidate: &Candidate,
    envelope: &Envelope,
    solutions: &[Vec<f64>],
    conversions: &mut [f64],
) {
    let (space, region) = (&candidate.class.space, &model.options.region);
    let noise = if model.options.float == Float::F32 {
        1e-8
    } else {
        1e-11
    };
    let extent = |axis: usize| envelope.high[axis].max(-envelope.low[axis]) / region[axis];
    let original = conversions.to_vec();
    for (at, function) in space.functions.iter().enumerate() {
        let reach: f64 = function
            .iter()
            .enumerate()
            .map(|(axis, &power)| extent(axis).powi(power.into()))
            .product();
        let negligible = |solution: &Vec<f64>| {
            let size = |at: usize| (solution[model.params.len() + at] * original[at]).abs();
            let mut axes = (0..region.len()).filter(|&axis| function[axis] > 0);
            axes.all(|axis| {
                space
                    .position(&[axis, axis])
                    .is_some_and(|square| size(at) * reach <= noise * size(square))
            })
        };
        if solutions.iter().all(negligible) {
            conversions[at] = 0.0;
        }
    }
}
