//! The fitted law as a proposer: fit, and fit again from what the check found.

use sga_ir::sampling::Random;
use sga_ir::text::significant;
use sga_model::Timing;

use super::cases::Cases;
use super::finish::{Finished, finish};
use super::pool::Search;
use super::recipe::Recipe;
use super::rounds::{Checked, KEPT_COUNTEREXAMPLES, Rounds};
use crate::controller::law::{Deployed, Envelope, Extent, Fit};
use crate::design::fit::{Optimiser, Trainer};
use crate::refusal::{Event, Refusal, Report};
use crate::verify::check::{self, Check, Counterexample};
use crate::verify::simulate::{Simulator, Start};

/// The round of a fitted law's first check, whose starts no polynomial's has had.
const FIRST_ROUND: u64 = 100;
/// Lost starts that the optimiser is asked about.
const QUESTIONS: usize = 16;

/// A fit under way.
pub struct Fitting<'a> {
    cases: Cases<'a>,
    trainer: Trainer<'a>,
    /// LQR, to which the fit adds.
    linear: Finished,
}

impl<'a> Fitting<'a> {
    pub fn new(
        search: &Search<'a>,
        optimiser: Optimiser<'a>,
        report: Report,
    ) -> Result<Self, Refusal> {
        let (model, cases) = (
            search.model(),
            Cases::new(search.simulator, optimiser.ilqr.tick)?,
        );
        let values = [
            model.param_samples(),
            check::param_values(model, 96, &mut Random(61)),
        ]
        .concat();
        let controllers = values
            .iter()
            .map(|params| cases.at(params))
            .collect::<Result<_, _>>()?;
        report(Event::Step("finding the best trajectories"));
        let smooth = model.timing == Timing::Continuous;
        Ok(Self {
            trainer: Trainer::new(optimiser, smooth, cases.feedback(), controllers),
            cases,
            linear: finish(search, &search.lqr.policy, Extent::of_region(model))?,
        })
    }

    /// The law so far, which at first is LQR with a guard.
    pub fn law(&self) -> Finished {
        finished(&self.cases, &self.linear, self.trainer.fit(), &self.trainer)
    }

    /// The last law that was checked, whether or not it passed. `budget` is in operations.
    pub fn run(
        mut self,
        rounds: &mut Rounds,
        budget: Option<usize>,
        report: Report,
    ) -> Result<Checked, Refusal> {
        let fits = |trainer: &Trainer| {
            budget.is_none_or(|most| {
                finished(&self.cases, &self.linear, trainer.fit(), trainer)
                    .deployed
                    .law
                    .operations()
                    <= most
            })
        };
        self.trainer.grow(report);
        self.trainer.prune(&fits, report);
        report(Event::Step("checking the fitted law on fresh starts"));
        let first = rounds.check(self.law(), FIRST_ROUND)?;
        let mut last = rounds.until_passed(
            first,
            &mut |_, failed| self.revised(failed, budget.is_none(), report),
            report,
        )?;
        if let Some(fit) = &mut last.recipe.fit {
            fit.value = self.trainer.value();
        }
        last.recipe.sizes = self.sizes();
        let simulator = rounds.search.simulator;
        last.recipe.envelope =
            Envelope::around(simulator.model, &simulator.nominal.lqr, &last.check.visited);
        last.deployed = last.recipe.deploy(simulator, last.deployed.solver);
        Ok(last)
    }

    /// The cycles of each law that pruning went through, and its cost over the last one's.
    fn sizes(&mut self) -> Vec<(usize, f64)> {
        self.trainer.note_size();
        let laws = std::mem::take(&mut self.trainer.pruned);
        let last = laws.last().map_or(0.0, |own| own.1);
        let size = |(fit, loss): (Fit, f64)| {
            let cycles = finished(&self.cases, &self.linear, fit, &self.trainer)
                .deployed
                .law
                .cycles();
            (cycles, significant(libm::exp(loss - last), 5))
        };
        let mut sizes = Vec::from_iter(laws.into_iter().map(size));
        sizes.dedup();
        sizes
    }

    fn revised(
        &mut self,
        failed: &Check,
        may_grow: bool,
        report: Report,
    ) -> Result<Option<Finished>, Refusal> {
        let (lost, revisions) = (failed.counterexamples.len(), failed.round - FIRST_ROUND);
        // No revision saves a retune, or a law that still loses one start in five.
        if lost == 0 || (revisions >= 2 && 5 * lost > failed.coverage.runs) {
            return Ok(None);
        }
        report(Event::Step(&format!(
            "fitting the law to the {lost} starts that it lost"
        )));
        let start = |own: &Counterexample| Ok((self.cases.at(&own.params)?, own.deviation.clone()));
        let starts = failed.some_counterexamples(KEPT_COUNTEREXAMPLES).map(start);
        let breached = Vec::from_iter(
            failed
                .counterexamples
                .iter()
                .flat_map(|own| own.run.passed()),
        );
        self.trainer.revise(
            starts.collect::<Result<_, Refusal>>()?,
            &breached,
            may_grow && revisions > 0,
        );
        Ok(Some(self.law()))
    }
}

fn finished(cases: &Cases, linear: &Finished, fit: Fit, trainer: &Trainer) -> Finished {
    let recipe = Recipe {
        fit: Some(cases.at_true_gain(fit)),
        ..linear.recipe.clone()
    };
    Finished {
        deployed: recipe.deploy(cases.simulator, linear.deployed.solver.clone()),
        recipe,
        stuck: linear.stuck.clone(),
        further_starts: trainer.plan.further_starts,
    }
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
