//! Failures at the set-point itself, which no smaller region cures: rounding, or dry friction.

use sga_ir::Float;
use sga_ir::sampling::{Random, stretch};
use sga_ir::text::{self, significant};
use sga_model::Model;

use super::checker::{Checker, accuracy};
use super::findings::{Check, Counterexample};
use crate::refusal::{Refusal, Subject};
use crate::verify::simulate::{Fate, Run, Simulator, Start};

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

/// The refusal, if even starts that are all but home do not come to rest within the tolerance.
pub fn tolerance_refusal(checker: Checker, check: &Check) -> Option<Refusal> {
    let (model, deployed) = (checker.simulator.model, checker.deployed);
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
    let starts: Vec<Vec<f64>> = points.iter().map(|point| stretch(point, &near)).collect();
    let runs = checker.simulator.runs(
        &deployed.law,
        &Start::each(&starts, &controller),
        accuracy(model),
    );
    runs.iter().find(|run| hovers(model, run))?;

    let mut remedies: Vec<String> = Vec::new();
    remedies.extend(
        passing_tolerance(checker, &check.counterexamples)
            .map(|tolerance| format!("accept `tolerance = {}`", text::list(&tolerance))),
    );
    if model.options.float == Float::F32 {
        remedies.push("use `float = f64`, or measure the states from nearer the set-point".into());
    }
    remedies.push("weight the states more in `cost`, for a stiffer loop".into());
    let message = format!(
        "the loop does not come to rest within `tolerance`: from {} it hovers up to {} from the set-point",
        hovering.describe_start(model),
        text::list(&hovering.run.rest)
    );
    Some(Refusal::new(
        Subject::Tolerance,
        message,
        remedies.join(", or "),
    ))
}

/// Widens the tolerance to where the lost runs hover, until none does.
fn passing_tolerance(checker: Checker, counterexamples: &[Counterexample]) -> Option<Vec<f64>> {
    let (mut model, mut counterexamples) =
        (checker.simulator.model.clone(), counterexamples.to_vec());
    for round in 0..4 {
        counterexamples.retain(|counterexample| hovers(&model, &counterexample.run));
        if counterexamples.is_empty() {
            let axes = model.tolerance.iter().zip(&model.options.region);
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
