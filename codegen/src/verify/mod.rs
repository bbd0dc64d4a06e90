//! Simulation and falsification. They only read a controller.

pub mod check;
pub mod simulate;
