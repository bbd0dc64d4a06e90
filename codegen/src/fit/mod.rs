//! Improves a law by its closed-loop cost.

mod backprop;
mod curriculum;
mod imitation;
mod lessons;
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
mod teacher;
mod trainer;

pub use optimality::Optimality;
pub use polish::Correction;
pub use prune::Ranking;
pub use teacher::Teacher;
pub use trainer::Trainer;
