//! Failures at the set-point itself, which no smaller region cures: rounding, or dry friction.

use super::checker::{Checker, accuracy};
use super::findings::{Check, Loss};
use crate::expr::Float;
use crate::model::Model;
use crate::refusal::{Refusal, Subject};
use crate::sampling::{Random, stretch};
use crate::simulate::{Fate, Run, Simulator, Start};
use crate::text::{self, significant};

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
    let hovering = check.losses.iter().find(|loss| hovers(model, &loss.run))?;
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
        passing_tolerance(checker, &check.losses)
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
fn passing_tolerance(checker: Checker, losses: &[Loss]) -> Option<Vec<f64>> {
    let (mut model, mut losses) = (checker.simulator.model.clone(), losses.to_vec());
    for round in 0..4 {
        losses.retain(|loss| hovers(&model, &loss.run));
        if losses.is_empty() {
            let axes = model.tolerance.iter().zip(&model.options.region);
            return Some(
                axes.map(|(tolerance, width)| tolerance.min(*width))
                    .collect(),
            );
        }
        for (axis, tolerance) in model.tolerance.iter_mut().enumerate() {
            let rest = losses
                .iter()
                .map(|loss| loss.run.rest[axis])
                .fold(0.0, f64::max);
            *tolerance = tolerance.max(significant(1.3 * rest, 2));
        }
        let simulator = &Simulator::new(&model, checker.simulator.nominal.clone());
        losses = Checker {
            simulator,
            ..checker
        }
        .run(round, &[])
        .ok()?
        .losses;
    }
    None
}
