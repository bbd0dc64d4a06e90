//! The order in which laws are tried: from a model to a checked design, or to a reason why not.

mod advice;
mod attempt;
mod candidate;
mod cases;
mod design;
mod economy;
mod effort;
mod failure;
mod finish;
mod fitting;
mod governing;
mod guarded;
mod improve;
mod interpolate;
mod moves;
mod plain;
mod pool;
mod quickest;
mod recipe;
mod regulation;
mod remedies;
mod robustness;
mod rounds;
mod skipped;
mod spread;
#[cfg(test)]
mod tests;
mod tuning;
mod whole_loop;
mod widths;

pub use advice::design;
pub use design::{Comparison, Design, Findings, Trial};
pub use economy::Pruner;
pub use failure::{OPTIMISE, SAVE_COMMAND, SAVED_NAME};
pub use plain::may_skip_fit;
pub use pool::lqr_policy;
pub use recipe::Recipe;
pub use robustness::{margins, thin_margins};
pub use whole_loop::SIMULATE_COMMAND;
