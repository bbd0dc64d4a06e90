//! A plainer law than the search would end with: LQR where a filter's errors would swamp what a better
//! one saves, and SGA's own where a fit would take many minutes, or fails in the whole loop.

use sga_model::Model;

use super::attempt::conclude;
use super::design::{Comparison, Design};
use super::effort;
use super::finish::finish;
use super::pool::Search;
use super::rounds::Rounds;
use super::skipped::skipped_saving;
use crate::controller::law::OperatingPoint;
use crate::design::fit::{Optimality, Optimiser};
use crate::refusal::{Event, Report};
use crate::verify::simulate::{Simulator, visited};

/// How far above the best trajectories it may be: by default, and where all live parameters are at their ends.
const TOLERATED: f64 = 0.01;
const TOLERATED_AT_CORNERS: f64 = 0.15;
/// With live parameters and more states than this, SGA's law is kept if it is so near.
const MANY_STATES: usize = 8;
const TOLERATED_IF_LARGE: f64 = 0.1;

fn is_large(model: &Model) -> bool {
    model.has_live_params() && model.states.len() > MANY_STATES
}

/// Whether a law may be kept though a fit was never tried.
pub fn may_skip_fit(model: &Model) -> bool {
    let options = &model.options;
    options.scale.is_none()
        && options.operations.is_none()
        && (options.noise.is_some() || is_large(model))
}

/// `None` if the whole search is needed.
pub fn design(model: &Model, report: Report) -> Option<Design> {
    may_skip_fit(model).then(|| lqr(model, report).or_else(|| unfitted(model, report)))?
}

fn unfitted(model: &Model, report: Report) -> Option<Design> {
    let note = "No law was fitted, since that takes many minutes for so many states and live parameters. To have it tried, give a generous budget of `operations`.";
    is_large(model).then(|| polynomial(model, TOLERATED_IF_LARGE, note, report))?
}

/// For a whole loop that fails with a fitted law. That law was trained on exact states, and is seldom as forgiving.
pub fn in_place_of_fit(model: &Model, report: Report) -> Option<Design> {
    let note =
        "A fitted law was cheaper with exact states, but the whole loop failed its check with it.";
    let is_within = |design: &Design| {
        let budget = model.options.operations;
        budget.is_none_or(|most| design.deployed.law.operations() <= most)
    };
    polynomial(model, f64::INFINITY, note, report).filter(is_within)
}

/// SGA's own law, if it passes and is at most `tolerated` above the best trajectories. It gets the `note` unless it is near them.
fn polynomial(model: &Model, tolerated: f64, note: &str, report: Report) -> Option<Design> {
    if !effort::is_optimised() {
        return None;
    }
    let simulator = &Simulator::new(model, OperatingPoint::new(model, &model.defaults()).ok()?);
    let tick = simulator.tick()?;
    let optimiser = &mut Optimiser::new(&tick, &simulator.nominal.lqr)?;
    let mut rounds = Rounds {
        search: Search::new(simulator).ok()?,
        counterexamples: Vec::new(),
    };
    let checked = rounds.first(report).ok().filter(|own| own.check.passed())?;
    report(Event::Step("comparing the law with the best trajectories"));
    let found = Optimality::measure(simulator, optimiser, &checked.deployed);
    let excess = Some(found.mean()).filter(|&own| own <= tolerated)?;
    let mut design = conclude(&rounds.search, checked, Comparison::Measured(found)).ok()?;
    if excess > TOLERATED {
        design.model.notes.push(note.into());
    }
    Some(design)
}

fn lqr(model: &Model, report: Report) -> Option<Design> {
    if model.options.noise.is_none() || model.options.degree.is_some() {
        return None;
    }
    report(Event::Step("trying LQR"));
    let simulator = &Simulator::new(model, OperatingPoint::new(model, &model.defaults()).ok()?);
    let rounds = Rounds {
        search: Search::new(simulator)
            .ok()
            .filter(|own| own.lqr.score.lost == 0)?,
        counterexamples: Vec::new(),
    };
    let (search, tick) = (&rounds.search, simulator.tick()?);
    let finished = finish(search, &search.lqr.policy, visited(model, &search.lqr.runs)).ok()?;
    let checked = rounds
        .check(finished, 0)
        .ok()
        .filter(|own| own.check.passed())?;
    if !effort::is_optimised() {
        let serves =
            skipped_saving(simulator, &checked.deployed).is_none_or(|excess| excess <= TOLERATED);
        return serves.then(|| conclude(search, checked, Comparison::Unoptimised(None)).ok())?;
    }
    let optimiser = &mut Optimiser::new(&tick, &simulator.nominal.lqr)?;
    let found = Optimality::measure(simulator, optimiser, &checked.deployed);
    let serves = found.saving() <= TOLERATED && found.saving_at_corners <= TOLERATED_AT_CORNERS;
    serves.then(|| conclude(search, checked, Comparison::Measured(found)).ok())?
}
