//! Improves a law by its closed-loop cost.

mod adjoint;
mod backprop;
mod backward;
mod barriers;
mod curvature;
mod demonstrations;
mod descent;
mod edges;
mod growth;
mod guesses;
mod guide;
mod ilqr;
mod input_box;
mod learner;
mod neighbours;
mod opening;
mod optimality;
mod optimiser;
mod plan;
mod polish;
mod probes;
mod prune;
mod regression;
mod rollout;
mod routes;
mod saliency;
mod survey;
mod sweep;
#[cfg(test)]
mod tests;
mod traced;
mod trainer;
mod training_set;
mod tube;
mod value;

pub use optimality::{Optimality, TOLERATED_EXCESS};
pub use optimiser::Optimiser;
pub use plan::NEGLIGIBLE_EXCESS;
pub use polish::Correction;
pub use prune::Ranking;
pub use trainer::Trainer;
