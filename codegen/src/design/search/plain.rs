//! LQR in place of a search, where a filter's errors would swamp what a better law saves.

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

/// `None` unless the problem has sensors, asks for no particular law, and is served by LQR.
pub fn design(model: &Model, report: Report) -> Option<Design> {
    let options = &model.options;
    let is_open =
        options.degree.is_none() && options.scale.is_none() && options.operations.is_none();
    if options.noise.is_none() || !is_open {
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
    let found = Optimality::measure(
        simulator,
        optimiser,
        &checked.deployed,
        &checked.check.visited,
    );
    let serves =
        found.mean() <= TOLERATED && found.at_corners.unwrap_or(0.0) <= TOLERATED_AT_CORNERS;
    serves.then(|| conclude(search, checked, Comparison::Measured(found)).ok())?
}
