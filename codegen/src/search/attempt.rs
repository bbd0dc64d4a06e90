//! A whole design.

use super::design::{Design, Findings, Trial};
use super::pool::Search;
use super::rounds::{Checked, Rounds, at_fixed_scale};
use super::{effort, failure};
use crate::check::{self, tolerance_refusal};
use crate::galerkin::{Space, requested_degree};
use crate::law::Tuning;
use crate::model::Model;
use crate::refusal::{Event, Refusal, Report};
use crate::simulate::{Simulator, Start, cost_ratio};

pub fn design(model: &Model, report: Report) -> Result<Design, Refusal> {
    let simulator = &Simulator::new(model, Tuning::new(model, &model.defaults())?);
    if !effort::is_affordable(effort::search(
        simulator,
        &Space::new(model, requested_degree(model))?,
    )) {
        return Err(failure::unoptimised(
            "this problem would take minutes to design",
        ));
    }
    let mut search = Search::new(simulator)?;
    if let Some(scale) = &model.options.scale {
        report(Event::Step("solving at the fixed scale"));
        let checked = at_fixed_scale(&mut search, scale)?;
        return conclude(&search, checked);
    }
    let mut rounds = Rounds {
        search,
        counterexamples: Vec::new(),
    };
    let first = rounds.first(report)?;
    if first.check.passed() {
        return conclude(&rounds.search, first);
    }
    if let Some(refusal) = tolerance_refusal(first.checker(simulator), &first.check) {
        return Err(refusal);
    }
    match rounds.recover(&first.check, report)? {
        Some(checked) => conclude(&rounds.search, checked),
        None => Err(failure::falls_short(simulator, &first, report)),
    }
}

fn conclude(
    search: &Search,
    Checked {
        recipe,
        deployed,
        check,
    }: Checked,
) -> Result<Design, Refusal> {
    let simulator = search.simulator;
    let (law, controller) = search.lqr.policy.closed_loop(simulator);
    let starts = Start::each(&check.starts, &controller);
    let bests = search
        .ansatzes
        .iter()
        .rev()
        .filter_map(|ansatz| search.best_of(ansatz));
    let trials = bests.map(|best| Trial {
        degree: best.policy.degree(),
        starts: best.runs.len(),
        settled: best.runs.len() - best.score.lost,
        cost_over_lqr: cost_ratio(&best.runs, &search.lqr.runs),
    });
    let findings = Findings {
        lqr_runs: simulator.runs(&law, &starts, check::accuracy(simulator.model)),
        trials: trials.collect(),
        check,
    };
    Design::assemble(simulator, recipe, deployed, findings)
}
