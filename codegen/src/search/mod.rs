//! The order in which laws are tried: from a model to a checked design, or to a reason why not.

mod attempt;
mod candidate;
mod design;
mod effort;
mod failure;
mod finish;
mod fitting;
mod improve;
mod pool;
mod recipe;
mod rounds;
mod widths;

pub use attempt::{TOLERATED_EXCESS, design};
pub use design::{Comparison, Design, Findings, Method, Trial};
pub use recipe::Recipe;
