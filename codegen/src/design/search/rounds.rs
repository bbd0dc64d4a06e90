//! The polynomial law: search, check, and search again from what the check found.

use sga_runtime::support::sga::Settings;

use super::candidate::Policy;
use super::finish::{Finished, finish};
use super::pool::Search;
use super::recipe::Recipe;
use super::spread::serve_ranges;
use super::widths::{explore, learn, retreat};
use crate::controller::law::{Deployed, Extent};
use crate::refusal::{Event, Refusal, Report, Subject};
use crate::verify::check::{Check, Checker, Counterexample};
use crate::verify::simulate::{Simulator, visited};

/// How often the search may go on after a failed check.
const ROUNDS: u64 = 10;
/// Counterexamples that each failed check adds.
const KEPT_COUNTEREXAMPLES: usize = 16;

/// A law as it would be emitted, and its check.
pub struct Checked {
    pub recipe: Recipe,
    pub deployed: Deployed,
    pub check: Check,
}

impl Checked {
    pub fn checker<'a>(&'a self, simulator: &'a Simulator) -> Checker<'a> {
        Checker {
            simulator,
            deployed: &self.deployed,
            bounds: &simulator.model.bounds,
            further_starts: 0,
        }
    }
}

fn check(
    search: &Search,
    policy: &Policy,
    extent: Extent,
    round: u64,
    earlier: &[Counterexample],
) -> Result<Checked, Refusal> {
    let Finished {
        recipe,
        deployed,
        stuck,
    } = finish(search, policy, extent)?;
    let mut checked = examine(search.simulator, recipe, deployed, round, earlier)?;
    checked.check.stuck = stuck.or(checked.check.stuck);
    Ok(checked)
}

fn examine(
    simulator: &Simulator,
    recipe: Recipe,
    deployed: Deployed,
    round: u64,
    earlier: &[Counterexample],
) -> Result<Checked, Refusal> {
    let checker = Checker {
        simulator,
        deployed: &deployed,
        bounds: &simulator.model.bounds,
        further_starts: 0,
    };
    let check = checker.run(round, earlier)?;
    Ok(Checked {
        recipe,
        deployed,
        check,
    })
}

/// The paper's Algorithm 1, from LQR.
pub fn at_fixed_scale(search: &mut Search, widths: &[f64]) -> Result<Checked, Refusal> {
    let settings = Settings {
        tolerance: 1e-10,
        reuse_below: 0.0,
        iteration_limit: 60,
    };
    let ansatz = &search.ansatzes[0];
    let sga = search.iterate(
        ansatz,
        widths,
        &ansatz.quadratic(search.simulator),
        &settings,
    )?;
    let sga = sga.map_err(|error| Refusal::new(
        Subject::Scale,
        format!("SGA from LQR fails at this scale and degree: {error}"),
        "the equations may have no real solution here: use a smaller `scale`, or leave `scale` out to have the widths searched",
    ))?;
    let policy = Policy::new(ansatz, widths, sga);
    search.candidates.extend(search.try_out(policy.clone()));
    let extent = visited(
        search.model(),
        search.candidates.iter().flat_map(|only| &only.runs),
    );
    check(search, &policy, extent, 0, &[])
}

/// A search, and every counterexample that its checks have found.
pub struct Rounds<'a> {
    pub search: Search<'a>,
    pub counterexamples: Vec<Counterexample>,
}

impl Rounds<'_> {
    /// The best law of the search, whether or not it passes.
    pub fn first(&mut self, report: Report) -> Result<Checked, Refusal> {
        explore(&mut self.search, report)?;
        if self.search.model().has_live_params() && !self.search.loses_starts() {
            serve_ranges(&mut self.search, report)?;
        }
        self.check_best(0, report)
    }

    pub fn check_lqr(&self) -> Result<Checked, Refusal> {
        let lqr = &self.search.lqr;
        check(
            &self.search,
            &lqr.policy,
            visited(self.search.model(), &lqr.runs),
            0,
            &self.counterexamples,
        )
    }

    /// Checks a finished law after a change that leaves its solver alone.
    pub fn check_again(&self, recipe: Recipe, deployed: Deployed) -> Result<Checked, Refusal> {
        examine(
            self.search.simulator,
            recipe,
            deployed,
            0,
            &self.counterexamples,
        )
    }

    pub fn check_best(&mut self, round: u64, report: Report) -> Result<Checked, Refusal> {
        report(Event::Step("checking the controller on fresh starts"));
        let best = self.search.best();
        let extent = visited(self.search.model(), &best.runs);
        let checked = check(
            &self.search,
            &best.policy,
            extent,
            round,
            &self.counterexamples,
        )?;
        self.remember(&checked.check, KEPT_COUNTEREXAMPLES);
        Ok(checked)
    }

    /// Keeps up to `count` of a check's counterexamples for all later checks.
    pub fn remember(&mut self, check: &Check, count: usize) {
        for counterexample in check.some_counterexamples(count) {
            let same = |known: &Counterexample| {
                known.params == counterexample.params && known.deviation == counterexample.deviation
            };
            if !self.counterexamples.iter().any(same) {
                self.counterexamples.push(counterexample.clone());
            }
        }
    }

    /// A law that passes, if the search can still find one after this failure.
    pub fn recover(&mut self, failed: &Check, report: Report) -> Result<Option<Checked>, Refusal> {
        let (model, mut check) = (self.search.model(), failed.clone());
        for round in 1..ROUNDS {
            let policy = self.search.best().policy.clone();
            if self.search.loses_starts() {
                break;
            }
            let nominal = check
                .some_counterexamples(KEPT_COUNTEREXAMPLES)
                .filter(|counterexample| counterexample.params == model.defaults());
            let lost: Vec<Vec<f64>> = nominal
                .map(|counterexample| counterexample.deviation.clone())
                .collect();
            if !lost.is_empty() {
                learn(&mut self.search, lost, report);
            }
            // If no new start tells against it, the fault lies in the emitted form or in retuning.
            let again = self.search.best();
            if again.policy.polynomial().monomials == policy.polynomial().monomials
                && again.score.lost == 0
            {
                if policy.ansatz.linear {
                    break;
                }
                retreat(&mut self.search, &policy, report);
            }
            if self.search.loses_starts() {
                break;
            }
            let checked = self.check_best(round, report)?;
            if checked.check.passed() {
                return Ok(Some(checked));
            }
            check = checked.check;
        }
        Ok(None)
    }
}
