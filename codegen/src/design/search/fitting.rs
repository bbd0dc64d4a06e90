//! The fitted law: fit, check, and fit again from what the check found.

use sga_ir::Float;
use sga_ir::sampling::Random;
use sga_model::Timing;

use super::finish::{Finished, finish};
use super::pool::{Search, lqr_policy, widths};
use super::rounds::{Checked, Rounds};
use crate::controller::law::{Deployed, Envelope, Extent, OperatingPoint};
use crate::design::fit::{Optimiser, Trainer};
use crate::refusal::{Event, Refusal, Report};
use crate::verify::check::{self, Checker, Counterexample};
use crate::verify::simulate::{Simulator, Start};

/// The most that is worth paying for in the little room that SGA's law keeps.
const NEAR_DEGREE: usize = 4;
const NEAR_UNKNOWNS: usize = 60;
/// Counterexamples that each failed check adds.
const KEPT_COUNTEREXAMPLES: usize = 48;
/// Lost starts that the optimiser is asked about.
const QUESTIONS: usize = 16;

/// The last law that was checked, whether or not it passed.
pub fn fit(
    rounds: &mut Rounds,
    optimiser: Optimiser,
    hidden: Option<[usize; 2]>,
    report: Report,
) -> Result<Checked, Refusal> {
    let (simulator, model, ticked) = (
        rounds.search.simulator,
        rounds.search.model(),
        &optimiser.ilqr.tick.model,
    );
    let Finished {
        mut recipe,
        deployed,
        stuck,
    } = near_law(&rounds.search)?;
    let ticking = Simulator::new(ticked, OperatingPoint::new(ticked, &model.defaults())?);
    let quadratic = lqr_policy(&ticking)?;
    let (lqr, _) = quadratic.closed_loop(&ticking);
    let case = |params: &Vec<f64>| {
        let operating_point = OperatingPoint::new(ticked, params)?;
        Ok(lqr.controller(
            &operating_point,
            Float::F64,
            &operating_point.solution(&quadratic.sga.monomials),
        ))
    };
    let values = [
        model.param_samples(),
        check::param_values(model, 96, &mut Random(61)),
    ]
    .concat();
    let cases = values.iter().map(case).collect::<Result<_, Refusal>>()?;
    let mut trainer = Trainer::new(
        optimiser,
        model.timing == Timing::Continuous,
        quadratic.ansatz.feedback.clone(),
        cases,
        hidden,
    );
    trainer.train(report);

    let mut round = 0;
    loop {
        report(Event::Step("checking the fitted law on fresh starts"));
        recipe.fit = Some(trainer.fit.clone());
        let fitted = &recipe.deploy(simulator, deployed.solver.clone());
        let checker = Checker {
            simulator,
            deployed: fitted,
            bounds: &model.bounds,
            further_starts: trainer.plan.further_starts,
        };
        let mut check = checker.run(100 + round, &rounds.counterexamples)?;
        check.stuck = stuck.clone().or(check.stuck);
        // No revision saves a law that loses one start in five.
        let hopeless = round >= 2 && 5 * check.counterexamples.len() > check.coverage.runs;
        if check.counterexamples.is_empty() || hopeless || round == trainer.plan.revisions {
            trainer.appraise();
            recipe.fit = Some(trainer.fit);
            recipe.envelope = Envelope::around(model, &simulator.nominal.lqr, &check.visited);
            return Ok(Checked {
                deployed: recipe.deploy(simulator, deployed.solver),
                recipe,
                check,
            });
        }
        report(Event::Step(&format!(
            "fitting the law to the {} starts that it lost",
            check.counterexamples.len()
        )));
        rounds.remember(&check, KEPT_COUNTEREXAMPLES);
        let lost = check
            .some_counterexamples(KEPT_COUNTEREXAMPLES)
            .map(|counterexample| {
                Ok((
                    case(&counterexample.params)?,
                    counterexample.deviation.clone(),
                ))
            });
        trainer.revise(lost.collect::<Result<_, Refusal>>()?);
        round += 1;
    }
}

/// SGA at a narrow width, which is best near the set-point, or LQR if that does not retune.
fn near_law(search: &Search) -> Result<Finished, Refusal> {
    let (model, simulator) = (search.model(), search.simulator);
    if let Some(ansatz) = search.ansatzes.iter().find(|ansatz| {
        ansatz.space.degree <= NEAR_DEGREE && ansatz.space.unknowns() <= NEAR_UNKNOWNS
    }) && let Some(policy) =
        search.solve(ansatz, &widths(model, 0.05), &ansatz.quadratic(simulator))?
    {
        let finished = finish(search, &policy, Extent::of_region(model))?;
        if finished.stuck.is_none() {
            return Ok(finished);
        }
    }
    finish(search, &search.lqr.policy, Extent::of_region(model))
}

/// A start among the counterexamples for which no input is found under which it settles, even if a state
/// limit may be passed by the share `slack`.
pub fn beyond_help<'l>(
    simulator: &Simulator,
    optimiser: &mut Optimiser,
    deployed: &Deployed,
    counterexamples: &'l [Counterexample],
    slack: f64,
) -> Option<&'l Counterexample> {
    // Those from furthest out are the likeliest.
    let mut candidates: Vec<&Counterexample> = counterexamples.iter().collect();
    let level =
        |counterexample: &Counterexample| simulator.nominal.lqr.value(&counterexample.deviation);
    candidates.sort_by(|a, b| level(b).total_cmp(&level(a)));
    let spread = candidates
        .iter()
        .skip(QUESTIONS / 2)
        .step_by(1 + 2 * candidates.len() / QUESTIONS);
    let candidates: Vec<&Counterexample> = candidates
        .iter()
        .take(QUESTIONS / 2)
        .chain(spread)
        .copied()
        .collect();
    let controllers: Vec<_> = candidates
        .iter()
        .map(|counterexample| deployed.controller(simulator.model, &counterexample.params))
        .collect::<Option<_>>()?;
    let starts: Vec<Start> = candidates
        .iter()
        .zip(&controllers)
        .map(|(counterexample, controller)| Start::new(&counterexample.deviation, controller))
        .collect();
    optimiser
        .first_beyond_help(&deployed.law, &starts, slack)
        .map(|at| candidates[at])
}
