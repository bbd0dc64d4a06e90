//! A law with a guard, for limits that only a jump of a live parameter comes near.

use sga_model::Model;

use super::attempt::conclude;
use super::design::{Comparison, Design};
use super::effort;
use super::fitting::Fitting;
use super::pool::Search;
use super::rounds::Rounds;
use crate::controller::law::OperatingPoint;
use crate::design::fit::{Optimality, Optimiser};
use crate::refusal::Report;
use crate::verify::simulate::Simulator;

/// `None` if no law can be fitted, or if it fails its check or passes a budget.
pub fn design(model: &Model, report: Report) -> Option<Design> {
    let simulator = &Simulator::new(model, OperatingPoint::new(model, &model.defaults()).ok()?);
    let tick =
        (effort::is_optimised() && model.options.scale.is_none()).then(|| simulator.tick())??;
    let mut optimiser = Optimiser::new(&tick, &simulator.nominal.lqr)?;
    let mut rounds = Rounds {
        search: Search::new(simulator).ok()?,
        counterexamples: Vec::new(),
    };
    let (fitting, budget) = (
        Fitting::new(&rounds.search, optimiser.clone(), report).ok()?,
        model.options.operations,
    );
    let fitted = fitting.run(&mut rounds, budget, report).ok()?;
    if !fitted.check.passed() || budget.is_some_and(|most| fitted.deployed.law.operations() > most)
    {
        return None;
    }
    let found = Optimality::measure(simulator, &mut optimiser, &fitted.deployed);
    conclude(&rounds.search, fitted, Comparison::Measured(found)).ok()
}
