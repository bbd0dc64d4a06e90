//! The fitted law: fit, check, and fit again from what the check found.

use super::finish::{Finished, finish};
use super::pool::{Search, lqr_policy, widths};
use super::rounds::{Checked, Rounds};
use crate::check::{self, Checker, Loss};
use crate::expr::Float;
use crate::fit::{Teacher, Trainer};
use crate::law::{Deployed, Envelope, Extent, Tuning};
use crate::model::Timing;
use crate::refusal::{Event, Refusal, Report};
use crate::sampling::Random;
use crate::simulate::{Simulator, Start};

/// The most that is worth paying for in the little room that SGA's law keeps.
const NEAR_DEGREE: usize = 4;
const NEAR_UNKNOWNS: usize = 60;
/// Counterexamples that each failed check adds.
const KEPT_LOSSES: usize = 48;
/// Lost starts that the teacher is asked about.
const QUESTIONS: usize = 16;

/// The last law that was checked, whether or not it passed.
pub fn fit(
    rounds: &mut Rounds,
    teacher: Teacher,
    hidden: Option<[usize; 2]>,
    report: Report,
) -> Result<Checked, Refusal> {
    let (simulator, model, ticked) = (
        rounds.search.simulator,
        rounds.search.model(),
        &teacher.optimiser.tick.model,
    );
    let Finished {
        mut recipe,
        deployed,
        stuck,
    } = near_law(&rounds.search)?;
    let ticking = Simulator::new(ticked, Tuning::new(ticked, &model.defaults())?);
    let quadratic = lqr_policy(&ticking)?;
    let (lqr, _) = quadratic.closed_loop(&ticking);
    let case = |params: &Vec<f64>| {
        let tuning = Tuning::new(ticked, params)?;
        Ok(lqr.controller(
            &tuning,
            Float::F64,
            &tuning.solution(&quadratic.sga.monomials),
        ))
    };
    let values = [
        model.param_samples(),
        check::param_values(model, 96, &mut Random(61)),
    ]
    .concat();
    let cases = values.iter().map(case).collect::<Result<_, Refusal>>()?;
    let mut trainer = Trainer::new(
        teacher,
        model.timing == Timing::Continuous,
        lqr.clone(),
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
        let hopeless = round >= 2 && 5 * check.losses.len() > check.coverage.runs;
        if check.losses.is_empty() || hopeless || round == trainer.plan.revisions {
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
            check.losses.len()
        )));
        rounds.remember(&check, KEPT_LOSSES);
        let lost = check
            .some_losses(KEPT_LOSSES)
            .map(|loss| Ok((case(&loss.params)?, loss.deviation.clone())));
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

/// A start among the losses for which no input is found that brings it home, even if a state
/// limit may be passed by the share `slack`.
pub fn beyond_help<'l>(
    simulator: &Simulator,
    teacher: &mut Teacher,
    deployed: &Deployed,
    losses: &'l [Loss],
    slack: f64,
) -> Option<&'l Loss> {
    // Those from furthest out are the likeliest.
    let mut suspects: Vec<&Loss> = losses.iter().collect();
    let level = |loss: &Loss| simulator.nominal.lqr.value(&loss.deviation);
    suspects.sort_by(|a, b| level(b).total_cmp(&level(a)));
    let spread = suspects
        .iter()
        .skip(QUESTIONS / 2)
        .step_by(1 + 2 * suspects.len() / QUESTIONS);
    let suspects: Vec<&Loss> = suspects
        .iter()
        .take(QUESTIONS / 2)
        .chain(spread)
        .copied()
        .collect();
    let controllers: Vec<_> = suspects
        .iter()
        .map(|loss| deployed.controller(simulator.model, &loss.params))
        .collect::<Option<_>>()?;
    let starts: Vec<Start> = suspects
        .iter()
        .zip(&controllers)
        .map(|(loss, controller)| Start::new(&loss.deviation, controller))
        .collect();
    teacher
        .first_beyond_help(&deployed.law, &starts, slack)
        .map(|at| suspects[at])
}
