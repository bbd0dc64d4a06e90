//! What generated code and the generator call.
//!
//! Users keep generated sources, so nothing here may change in a way that breaks them: add new
//! items beside the old.
//!
//! A solver's step is inlined all the way down, so that a generated solver's sizes are constants.

pub mod galerkin;
pub(crate) mod lu;
pub mod piecewise;
mod real;
pub mod retune;
mod rows;
pub mod seeds;
pub mod sga;
pub mod stability;
mod walk;

pub use lu::dot;
pub use real::Real;
