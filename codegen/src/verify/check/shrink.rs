//! Finds a smaller region that settles under a law, by shrinking the states at fault.

use sga_ir::text::significant;

use super::checker::{Checker, accuracy};
use super::findings::{Check, Counterexample};
use crate::controller::law::Controller;
use crate::verify::simulate::{Accuracy, Start};

/// Simulation steps that may always be taken, since they are no wait.
const FREE_STEPS: usize = 1_000_000;
/// Counterexamples taken from each failed check.
const WITNESSES: usize = 16;
/// Keeps the suggestion off the very edge, so that a fresh design passes too.
const MARGIN: f64 = 0.95;

/// Lost starts, which shrink with the region.
struct Witnesses<'a> {
    checker: Checker<'a>,
    cases: Vec<(Vec<f64>, Controller)>,
    /// When the simulator has taken this many steps, the search is over.
    last_step: usize,
}

/// The ends of each deviation. It takes no more steps than the simulator has taken so far.
pub fn smaller_region(checker: Checker, failed: &Check) -> Option<Vec<(f64, f64)>> {
    let taken = checker.simulator.steps();
    let mut witnesses = Witnesses {
        checker,
        cases: Vec::new(),
        last_step: taken + taken.max(FREE_STEPS),
    };
    let (mut shares, mut check) = (vec![1.0; checker.bounds.len()], failed.clone());
    let mut margin = 1.0;
    for round in 0..6 {
        witnesses.add(check.some_counterexamples(WITNESSES), &shares)?;
        margin *= MARGIN;
        shares = witnesses.largest_shares()?;
        shares
            .iter_mut()
            .filter(|share| **share < 1.0)
            .for_each(|share| *share *= margin);
        let shrunk = |(&(low, high), &share): (&(f64, f64), &f64)| {
            [low, high]
                .map(|end| {
                    if share < 1.0 {
                        significant(end * share, 2)
                    } else {
                        end
                    }
                })
                .into()
        };
        let bounds: Vec<(f64, f64)> = checker.bounds.iter().zip(&shares).map(shrunk).collect();
        check = Checker {
            bounds: &bounds,
            ..checker
        }
        .run(round, &[])
        .ok()?;
        if check.passed() {
            return Some(bounds);
        }
    }
    None
}

impl Witnesses<'_> {
    /// The counterexamples are from a region of these shares.
    fn add<'l>(
        &mut self,
        counterexamples: impl Iterator<Item = &'l Counterexample>,
        shares: &[f64],
    ) -> Option<()> {
        let (model, deployed) = (self.checker.simulator.model, self.checker.deployed);
        for counterexample in counterexamples {
            let controller = deployed.controller(model, &counterexample.params)?;
            let whole = counterexample
                .deviation
                .iter()
                .zip(shares)
                .map(|(x, share)| x / share);
            self.cases.push((whole.collect(), controller));
        }
        (!self.cases.is_empty()).then_some(())
    }

    /// How many are still lost. `None` once the time is up.
    fn lost(&self, shares: &[f64]) -> Option<usize> {
        let simulator = self.checker.simulator;
        if simulator.steps() > self.last_step {
            return None;
        }
        let shrunk = |(whole, controller): &(Vec<f64>, Controller)| {
            let point = sga_ir::sampling::stretch(whole, shares);
            simulator
                .model
                .start(point, &controller.operating_point.params)
        };
        let deviations: Vec<Vec<f64>> = self.cases.iter().map(shrunk).collect();
        let starts = deviations.iter().zip(&self.cases);
        let starts: Vec<Start> = starts
            .map(|(deviation, (_, controller))| Start::new(deviation, controller))
            .collect();
        let quick = Accuracy {
            tolerance: 1e-5,
            settled_share: 1e-2,
            patient: false,
            ..accuracy(simulator.model)
        };
        let runs = simulator.runs(&self.checker.deployed.law, &starts, quick);
        Some(runs.iter().filter(|run| !run.settled()).count())
    }

    fn largest_shares(&self) -> Option<Vec<f64>> {
        let n = self.checker.bounds.len();
        let shares = |at_fault: &[bool], share: f64| -> Vec<f64> {
            at_fault
                .iter()
                .map(|&at_fault| if at_fault { share } else { 1.0 })
                .collect()
        };
        let widen = |at_fault: &[bool], mut good: f64, mut bad: f64| {
            while bad > 1.04 * good {
                let middle = (good * bad).sqrt();
                *(if self.lost(&shares(at_fault, middle))? == 0 {
                    &mut good
                } else {
                    &mut bad
                }) = middle;
            }
            Some(good)
        };
        let (mut at_fault, mut share) = (vec![true; n], 0.5);
        while self.lost(&shares(&at_fault, share))? > 0 {
            share = Some(0.5 * share).filter(|&share| share > 1e-3)?;
        }
        share = widen(&at_fault, share, 2.0 * share)?;
        // Give back each state whose full width costs the others little, the least harmful first.
        let mut harms = Vec::new();
        for axis in 0..n {
            let others: Vec<bool> = (0..n).map(|other| other != axis).collect();
            harms.push((self.lost(&shares(&others, share))?, axis));
        }
        harms.sort_unstable();
        for &(_, axis) in &harms[..n - 1] {
            at_fault[axis] = false;
            if self.lost(&shares(&at_fault, 0.7 * share))? == 0 {
                share = widen(&at_fault, 0.7 * share, share)?;
            } else {
                at_fault[axis] = true;
            }
        }
        Some(shares(&at_fault, share))
    }
}
