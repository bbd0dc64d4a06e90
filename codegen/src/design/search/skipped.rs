//! Whether the fit that an unoptimised macro skips would have helped.

use crate::controller::law::Deployed;
use crate::design::fit::{Optimality, Optimiser, TOLERATED_EXCESS};
use crate::verify::simulate::Simulator;

/// The look is taken only where a trajectory's Jacobians take at most so many operations, which is
/// a second or two.
const MOST_OPERATIONS: usize = 1_000_000;

/// The law's mean excess over the best trajectories, if a quick look shows it to be worth a fit.
pub fn skipped_saving(simulator: &Simulator, deployed: &Deployed) -> Option<f64> {
    let model = simulator.model;
    // Under a budget, the user has chosen a cheaper step over a lower cost.
    let tick = model
        .options
        .operations
        .is_none()
        .then(|| simulator.tick())??;
    let mut optimiser = Optimiser::new(&tick, &simulator.nominal.lqr)?;
    let variables = model.states.len() + model.inputs.len();
    if optimiser.horizon * tick.forward.operations() * variables > MOST_OPERATIONS {
        return None;
    }
    let excess = Optimality::quickly(simulator, &mut optimiser, deployed).saving();
    (excess > TOLERATED_EXCESS).then_some(excess)
}
