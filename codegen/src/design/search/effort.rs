//! Estimates of work, in arithmetic operations. Unlike a clock, they are the same on every run.

use sga_model::{Factor, Kind, Model};

use crate::solve::galerkin::Space;
use crate::verify::simulate::{Simulator, Starts};

/// Rounds of least squares.
pub const FITS: usize = 2;

/// Candidates that refining the widths may try.
pub fn refinements(states: usize) -> usize {
    (4 + 4 * states).min(20)
}

/// Equations that one round of least squares adds.
pub fn equations(space: &Space) -> usize {
    200 + 6 * space.unknowns()
}

/// One round of least squares, where a run takes `per_start` steps.
pub fn polish(simulator: &Simulator, space: &Space, per_start: f64) -> f64 {
    let equations = equations(space) as f64;
    steps(simulator, space, 2.5 * equations * per_start)
        + equations * (space.unknowns() as f64).powi(2)
}

/// One solve, of about three iterations.
pub fn solve(model: &Model, space: &Space) -> f64 {
    let (unknowns, n) = (space.unknowns() as f64, model.states.len() as f64);
    let gains = model
        .terms
        .iter()
        .filter(|term| matches!(term.kind, Kind::Gain(..)))
        .count() as f64;
    // Two basis functions meet about this many test functions.
    let neighbours = libm::pow(1.0 + space.degree as f64 / n, n.min(3.0)) / 2.0;
    // Each factor is evaluated at a few hundred nodes, in high precision unless it is expanded.
    let cost = |factor: &Factor| {
        (40 + factor.program.calls().count() * if factor.expanded { 30 } else { 600 }) as f64
    };
    let tables = 600.0 * model.factors.iter().map(cost).sum::<f64>();
    tables + unknowns * unknowns * (unknowns + 10.0 * gains * neighbours)
}

/// Steps of one closed loop.
pub fn steps(simulator: &Simulator, space: &Space, count: f64) -> f64 {
    let model = simulator.model;
    let steered = model
        .plant
        .linear
        .b
        .iter()
        .flatten()
        .filter(|&&entry| !model.graph.is_zero(entry))
        .count();
    let evaluation =
        steered * space.unknowns() + simulator.plant.steps.len() + 12 * model.states.len();
    6.0 * count * evaluation as f64
}

/// A whole search, before it has begun.
pub fn search(simulator: &Simulator, space: &Space) -> f64 {
    let (model, rates) = (simulator.model, &simulator.nominal.lqr.rates);
    if model.options.scale.is_some() {
        return 2.0 * solve(model, space);
    }
    // A fast mode bounds the step until the implicit method takes over, and one that rings for
    // long bounds it much more.
    let ringing = (rates.frequency / rates.slowest - 10.0).max(0.0);
    let per_start = 30.0 + (2.0 * rates.fastest / rates.slowest).min(300.0) + 20.0 * ringing;
    let candidates = 10 + refinements(model.states.len());
    FITS as f64 * polish(simulator, space, per_start)
        + candidates as f64
            * (solve(model, space)
                + steps(
                    simulator,
                    space,
                    per_start * Starts::for_search(model).all.len() as f64,
                ))
}

/// Whether this generator takes on so many operations. Unoptimised, it stops at about a minute.
pub fn is_affordable(operations: f64) -> bool {
    is_optimised() || operations <= 3e10
}

/// Unoptimised, even the shortest fit takes minutes.
pub fn is_optimised() -> bool {
    env!("SGA_OPT_LEVEL") != "0"
}
