//! The order in which laws are tried: from a model to a checked design, or to a reason why not.

mod advice;
mod attempt;
mod candidate;
mod design;
mod economy;
mod effort;
mod failure;
mod finish;
mod firmware;
mod fitting;
mod improve;
mod interpolate;
mod pool;
mod recipe;
mod regulation;
mod remedies;
mod rounds;
mod scenario;
mod spread;
mod widths;

pub use advice::design;
pub use attempt::TOLERATED_EXCESS;
pub use design::{Comparison, Design, Findings, Method, Trial};
pub use economy::{Tradeoff, tradeoffs};
pub use firmware::Firmware;
pub use recipe::Recipe;
pub use scenario::{Player, Scenario};
