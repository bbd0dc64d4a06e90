//! Failures at the set-point itself, which no smaller region cures: rounding, or dry friction.

use sga_ir::Float;
use sga_ir::sampling::{Random, stretch};
use sga_ir::text::{self, significant};
use sga_model::Model;

use super::checker::{Checker, accuracy};
use super::findings::{Check, Counterexample};
use crate::controller::law::OperatingPoint;
use crate::refusal::{Proposal, Refusal, Subject};
use crate::verify::simulate::{Fate, Run, Simulator, Start};

/// The roundings of an input that a hovering loop may add up.
const ROUNDINGS: f64 = 100.0;

/// Whether a run ends by hovering near the set-point.
fn hovers(model: &Model, run: &Run) -> bool {
    let axes = run
        .rest
        .iter()
        .zip(&model.options.region)
        .zip(&model.tolerance);
    let mut watched = axes.filter(|(_, tolerance)| tolerance.is_finite());
    matches!(run.fate, Fate::Stalled | Fate::Unfinished)
        && watched.all(|((rest, width), _)| rest < width)
}

/// The refusal, if even starts next to the set-point do not come to rest within the tolerance.
pub fn tolerance_refusal(checker: Checker, check: &Check) -> Option<Refusal> {
    let (model, deployed) = (checker.simulator.model, checker.deployed);
    // Next to a set-point on a constraint lie states that no law brings back.
    if model.constraints.iter().any(|own| own.touches) {
        return None;
    }
    let hovering = check
        .counterexamples
        .iter()
        .find(|counterexample| hovers(model, &counterexample.run))?;
    let controller = deployed.controller(model, &hovering.params)?;
    let axes = model.tolerance.iter().zip(&model.options.region);
    let near: Vec<f64> = axes
        .map(|(tolerance, width)| (3.0 * tolerance).min(*width))
        .collect();
    let points = Random(3).spread(near.len(), 32);
    let start = |point: &Vec<f64>| {
        let mut start = stretch(point, &near);
        start[model.own_states..].fill(0.0);
        start
    };
    let starts: Vec<Vec<f64>> = points.iter().map(start).collect();
    let runs = checker.simulator.runs(
        &deployed.law,
        &Start::each(&starts, &controller),
        accuracy(model),
    );
    runs.iter().find(|run| hovers(model, run))?;

    let remedy = rounding_remedy(model, &controller.operating_point, &hovering.run)
        .unwrap_or("weight the states more in `cost`, for a stiffer loop");
    let message = format!(
        "the loop does not come to rest within `tolerance`: from {} it hovers up to {} from the set-point",
        hovering.describe_start(model),
        text::list(model.own(&hovering.run.rest))
    );
    let tolerance = passing_tolerance(checker, &check.counterexamples);
    let help = format!("widen `tolerance`, or {remedy}");
    Some(
        Refusal::new(Subject::Tolerance, message, help)
            .proposing(tolerance.map(Proposal::Tolerance)),
    )
}

/// The remedy, if a run hovers where some input's correction is lost in the rounding of the states
/// and the trim.
pub fn rounding_remedy(model: &Model, point: &OperatingPoint, run: &Run) -> Option<&'static str> {
    let (epsilon, remedy) = match model.options.float {
        Float::F32 => (f32::EPSILON.into(), "use `float = f64`"),
        Float::F64 => (f64::EPSILON, "measure the states from nearer the set-point"),
    };
    let is_lost = |(input, trim): (usize, &f64)| {
        let gains = point.lqr.gain.row(input);
        let effect = |sizes: &[f64]| -> f64 {
            gains
                .iter()
                .zip(sizes)
                .map(|(gain, x)| (gain * x).abs())
                .sum()
        };
        effect(&run.rest) < ROUNDINGS * epsilon * (trim.abs() + effect(&point.setpoint))
    };
    (hovers(model, run) && point.trim.iter().enumerate().any(is_lost)).then_some(remedy)
}

/// Widens the tolerance to where the lost runs hover, until none does.
fn passing_tolerance(checker: Checker, counterexamples: &[Counterexample]) -> Option<Vec<f64>> {
    let (mut model, mut counterexamples) =
        (checker.simulator.model.clone(), counterexamples.to_vec());
    for round in 0..4 {
        counterexamples.retain(|counterexample| hovers(&model, &counterexample.run));
        if counterexamples.is_empty() {
            let axes = model
                .own(&model.tolerance)
                .iter()
                .zip(&model.options.region);
            return Some(
                axes.map(|(tolerance, width)| tolerance.min(*width))
                    .collect(),
            );
        }
        for (axis, tolerance) in model.tolerance.iter_mut().enumerate() {
            let rest = counterexamples
                .iter()
                .map(|counterexample| counterexample.run.rest[axis])
                .fold(0.0, f64::max);
            *tolerance = tolerance.max(significant(1.3 * rest, 2));
        }
        let simulator = &Simulator::new(&model, checker.simulator.nominal.clone());
        counterexamples = Checker {
            simulator,
            ..checker
        }
        .run(round, &[])
        .ok()?
        .counterexamples;
    }
    None
}
