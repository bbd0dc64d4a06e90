//! The law: SGA's law if that serves, and otherwise a fitted one.

use sga_ir::{Function, Step};
use sga_model::Model;

use super::design::{Comparison, Design, Findings, Trial};
use super::economy::economise;
use super::fitting::{Fitting, beyond_help};
use super::pool::Search;
use super::quickest::quickest;
use super::rounds::{Checked, Rounds};
use super::skipped::skipped_saving;
use super::{effort, failure};
use crate::controller::law::OperatingPoint;
use crate::design::fit::{NEGLIGIBLE_EXCESS, Optimality, Optimiser, TOLERATED_EXCESS};
use crate::refusal::{Event, Refusal, Report};
use crate::solve::galerkin::{Space, requested_degree};
use crate::verify::check::{self, tolerance_refusal};
use crate::verify::simulate::{Simulator, Start, cost_ratio};

/// The same at the corners of the live ranges, which are seldom used.
const TOLERATED_AT_CORNERS: f64 = 0.02;
/// Where the optimiser passes a state limit by less than this, the fit may still keep it.
const DOUBT: f64 = 0.03;

pub fn design(model: &Model, report: Report) -> Result<Design, Refusal> {
    let simulator = &Simulator::new(model, OperatingPoint::new(model, &model.defaults())?);
    if !effort::is_affordable(effort::search(
        simulator,
        &Space::new(model, requested_degree(model))?,
    )) {
        return Err(failure::too_slow());
    }
    let mut rounds = Rounds {
        search: Search::new(simulator)?,
        counterexamples: Vec::new(),
    };

    let tick = effort::is_optimised().then(|| simulator.tick()).flatten();
    let optimiser = tick
        .as_ref()
        .and_then(|tick| Optimiser::new(tick, &simulator.nominal.lqr));
    let measure = |checked: &Checked| {
        let measure =
            |mut optimiser| Optimality::measure(simulator, &mut optimiser, &checked.deployed);
        optimiser
            .clone()
            .map(measure)
            .map_or_else(unmeasured, Comparison::Measured)
    };
    let (mut checked, mut comparison) = match (&model.options.scale, optimiser.clone()) {
        (Some(scale), _) => {
            report(Event::Step("solving at the fixed scale"));
            let checked = rounds.at_fixed_scale(scale)?;
            let comparison = measure(&checked);
            (checked, comparison)
        }
        (None, Some(optimiser)) => with_optimiser(&mut rounds, optimiser, report)?,
        (None, None) => {
            let checked = without_optimiser(&mut rounds, report)?;
            let comparison = match unmeasured() {
                Comparison::Unoptimised(_) => {
                    Comparison::Unoptimised(skipped_saving(simulator, &checked.deployed))
                }
                other => other,
            };
            (checked, comparison)
        }
    };
    if let Some(budget) = model
        .options
        .operations
        .filter(|&budget| checked.deployed.law.operations() > budget)
    {
        checked = economise(&mut rounds, optimiser.clone(), (&checked, budget), report)?;
        comparison = measure(&checked);
    }
    conclude(&rounds.search, checked, comparison)
}

fn unmeasured() -> Comparison {
    if effort::is_optimised() {
        Comparison::TooStiff
    } else {
        Comparison::Unoptimised(None)
    }
}

/// The search's best law. It is refused at once if the trouble lies at the set-point.
fn first_law(rounds: &mut Rounds, report: Report) -> Result<Checked, Refusal> {
    let first = rounds.first(report)?;
    tolerance_refusal(first.checker(rounds.search.simulator), &first.check).map_or(Ok(first), Err)
}

fn without_optimiser(rounds: &mut Rounds, report: Report) -> Result<Checked, Refusal> {
    let first = first_law(rounds, report)?;
    let polynomial = rounds.recover(first, report)?;
    match polynomial.check.passed() {
        true => quickest(rounds, polynomial),
        false => Err(failure::not_fitted(
            rounds.search.simulator,
            &polynomial,
            report,
        )),
    }
}

fn with_optimiser<'a>(
    rounds: &mut Rounds<'a>,
    mut optimiser: Optimiser<'a>,
    report: Report,
) -> Result<(Checked, Comparison), Refusal> {
    let simulator = rounds.search.simulator;
    let mut polynomial = first_law(rounds, report)?;
    if !polynomial.check.passed() {
        report(Event::Step(
            "looking for inputs that make the lost starts settle",
        ));
        let lost = &polynomial.check.counterexamples;
        let mut hopeless = beyond_help(
            simulator,
            &mut optimiser.clone(),
            &polynomial.deployed,
            lost,
            DOUBT,
        );
        // Behind a guard, the optimiser's guesses keep the limits from the first.
        if hopeless.is_some() && optimiser.ilqr.tick.excesses() > 0 {
            let guarded = Fitting::new(&rounds.search, optimiser.clone(), report)?
                .law()
                .deployed;
            hopeless = beyond_help(simulator, &mut optimiser.clone(), &guarded, lost, DOUBT);
        }
        if let Some(counterexample) = hopeless {
            return Err(failure::no_input(
                simulator,
                &polynomial,
                counterexample,
                report,
            ));
        }
        polynomial = rounds.recover(polynomial, report)?;
    }
    let mut measured = None;
    if polynomial.check.passed() {
        polynomial = quickest(rounds, polynomial)?;
        report(Event::Step("comparing the law with the best trajectories"));
        let optimality =
            Optimality::measure(simulator, &mut optimiser.clone(), &polynomial.deployed);
        // No polynomial follows a kink, so its error gathers in the few starts beyond one.
        let local = has_branches(simulator) && optimality.worst() > 2.0 * TOLERATED_EXCESS;
        if optimality.saving() <= TOLERATED_EXCESS
            && optimality.saving_at_corners <= TOLERATED_AT_CORNERS
            && !local
        {
            return Ok((polynomial, Comparison::Measured(optimality)));
        }
        measured = Some(optimality);
    }

    let fitted =
        Fitting::new(&rounds.search, optimiser.clone(), report)?.run(rounds, None, report)?;
    match (fitted.check.passed(), measured) {
        (true, measured) => {
            let mut optimality = Optimality::measure(simulator, &mut optimiser, &fitted.deployed);
            if let Some(mut measured) = measured {
                let shortfalls = [optimality.compare(&measured), measured.compare(&optimality)];
                // Between laws that cost about the same, the quicker wins.
                let is_quicker = polynomial.deployed.law.cycles() <= fitted.deployed.law.cycles();
                let allowance = if is_quicker {
                    NEGLIGIBLE_EXCESS
                } else {
                    -NEGLIGIBLE_EXCESS
                };
                if shortfalls[1] <= shortfalls[0] + allowance {
                    return Ok((polynomial, Comparison::Measured(measured)));
                }
            }
            Ok((fitted, Comparison::Measured(optimality)))
        }
        (false, Some(measured)) => Ok((polynomial, Comparison::Measured(measured))),
        (false, None) => Err(
            match beyond_help(
                simulator,
                &mut optimiser,
                &fitted.deployed,
                &fitted.check.counterexamples,
                0.0,
            ) {
                Some(counterexample) => {
                    failure::no_input(simulator, &fitted, counterexample, report)
                }
                None => failure::falls_short(simulator, &fitted, report),
            },
        ),
    }
}

fn has_branches(simulator: &Simulator) -> bool {
    let is_branch = |step: &Step| {
        matches!(
            step,
            Step::Select(..) | Step::Call(Function::Abs | Function::Signum, _)
        )
    };
    simulator.plant.steps.iter().any(is_branch)
}

pub(super) fn conclude(
    search: &Search,
    checked: Checked,
    comparison: Comparison,
) -> Result<Design, Refusal> {
    let (
        simulator,
        Checked {
            recipe,
            deployed,
            check,
        },
    ) = (search.simulator, checked);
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
        comparison,
        interpolation_error: None,
        whole_loop: None,
    };
    Ok(Design {
        model: simulator.model.clone(),
        recipe,
        findings,
        deployed,
    })
}
