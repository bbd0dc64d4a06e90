//! Improves a law by its closed-loop cost.

mod polish;
mod probes;

pub use polish::Correction;
