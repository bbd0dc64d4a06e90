//! Improves a law by its closed-loop cost.

mod backprop;
mod demonstrations;
mod ilqr;
mod imitation;
mod optimality;
mod optimiser;
mod plan;
mod polish;
mod probes;
mod prune;
mod rollout;
mod soap;
mod survey;
mod sweep;
#[cfg(test)]
mod tests;
mod traced;
mod trainer;
mod training_set;

pub use optimality::{Optimality, TOLERATED_EXCESS};
pub use optimiser::Optimiser;
pub use polish::Correction;
pub use prune::Ranking;
pub use trainer::Trainer;
