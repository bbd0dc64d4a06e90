//! The design's one loop: propose a law, falsify it, and propose again from the counterexamples.

use sga_runtime::support::sga::Settings;

use super::candidate::{Candidate, Policy};
use super::finish::{Finished, finish};
use super::pool::Search;
use super::recipe::Recipe;
use super::spread::serve_ranges;
use super::widths::{explore, learn, retreat};
use crate::controller::law::Deployed;
use crate::refusal::{Event, Refusal, Report, Subject};
use crate::verify::check::{Check, Checker, Counterexample};
use crate::verify::simulate::{Simulator, visited};

/// The most checks that one kind of law gets.
const ROUNDS: u64 = 10;
/// Counterexamples that each failed check adds.
pub const KEPT_COUNTEREXAMPLES: usize = 32;

/// A law as it would be emitted, and its check.
#[derive(Clone)]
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
            bounds: &simulator.model.starts.bounds,
            further_starts: 0,
        }
    }
}

/// A search, and every counterexample that its checks have found.
pub struct Rounds<'a> {
    pub search: Search<'a>,
    pub counterexamples: Vec<Counterexample>,
}

/// Gives the next law to try after a failed check, if there is any hope for one.
pub type Proposer<'p, 'a> =
    &'p mut dyn FnMut(&mut Search<'a>, &Check) -> Result<Option<Finished>, Refusal>;

fn finished(search: &Search, candidate: &Candidate) -> Result<Finished, Refusal> {
    finish(
        search,
        &candidate.policy,
        visited(search.model(), &candidate.runs),
    )
}

impl<'a> Rounds<'a> {
    /// On every known counterexample, and on fresh starts that depend on the round.
    pub fn check(&self, law: Finished, round: u64) -> Result<Checked, Refusal> {
        let simulator = self.search.simulator;
        let checker = Checker {
            simulator,
            deployed: &law.deployed,
            bounds: &simulator.model.starts.bounds,
            further_starts: law.further_starts,
        };
        let mut check = checker.run(round, &self.counterexamples)?;
        check.stuck = law.stuck.or(check.stuck);
        Ok(Checked {
            recipe: law.recipe,
            deployed: law.deployed,
            check,
        })
    }

    /// The first law that passes, from `last` on, or else the last that was tried.
    pub fn until_passed(
        &mut self,
        mut last: Checked,
        propose: Proposer<'_, 'a>,
        report: Report,
    ) -> Result<Checked, Refusal> {
        for _ in 1..ROUNDS {
            if last.check.passed() {
                break;
            }
            self.remember(&last.check);
            let Some(next) = propose(&mut self.search, &last.check)? else {
                break;
            };
            report(Event::Step("checking the controller on fresh starts"));
            last = self.check(next, last.check.round + 1)?;
        }
        Ok(last)
    }

    fn remember(&mut self, check: &Check) {
        for counterexample in check.some_counterexamples(KEPT_COUNTEREXAMPLES) {
            let same = |known: &Counterexample| {
                known.params == counterexample.params && known.deviation == counterexample.deviation
            };
            if !self.counterexamples.iter().any(same) {
                self.counterexamples.push(counterexample.clone());
            }
        }
    }

    /// The paper's Algorithm 1, from LQR.
    pub fn at_fixed_scale(&mut self, widths: &[f64]) -> Result<Checked, Refusal> {
        let settings = Settings {
            tolerance: 1e-10,
            reuse_below: 0.0,
            iteration_limit: 60,
        };
        let search = &mut self.search;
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
        self.check(finish(&self.search, &policy, extent)?, 0)
    }

    /// The best polynomial law of the search, whether or not it passes.
    pub fn first(&mut self, report: Report) -> Result<Checked, Refusal> {
        explore(&mut self.search, report)?;
        if self.search.model().has_live_params() && !self.search.loses_starts() {
            serve_ranges(&mut self.search, report)?;
        }
        report(Event::Step("checking the controller on fresh starts"));
        self.check_candidate(self.search.best())
    }

    pub fn check_candidate(&self, candidate: &Candidate) -> Result<Checked, Refusal> {
        self.check(finished(&self.search, candidate)?, 0)
    }

    /// A polynomial law that passes if the search can still find one, and otherwise `first`.
    pub fn recover(&mut self, first: Checked, report: Report) -> Result<Checked, Refusal> {
        let last = self.until_passed(
            first.clone(),
            &mut |search, failed| next_polynomial(search, failed, report),
            report,
        )?;
        Ok(if last.check.passed() { last } else { first })
    }
}

fn next_polynomial(
    search: &mut Search,
    failed: &Check,
    report: Report,
) -> Result<Option<Finished>, Refusal> {
    if search.loses_starts() {
        return Ok(None);
    }
    let (policy, defaults) = (search.best().policy.clone(), search.model().defaults());
    let nominal = failed
        .some_counterexamples(KEPT_COUNTEREXAMPLES)
        .filter(|own| own.params == defaults);
    let lost = Vec::from_iter(nominal.map(|own| own.deviation.clone()));
    if !lost.is_empty() {
        learn(search, lost, report);
    }
    // If no new start tells against it, the fault lies in the emitted form or in retuning.
    let again = search.best();
    if again.policy.polynomial().monomials == policy.polynomial().monomials && again.score.lost == 0
    {
        if policy.ansatz.linear {
            return Ok(None);
        }
        retreat(search, &policy, report);
    }
    (!search.loses_starts())
        .then(|| finished(search, search.best()))
        .transpose()
}
