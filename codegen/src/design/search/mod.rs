//! The order in which laws are tried: from a model to a checked design, or to a reason why not.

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
mod rounds;
mod scenario;
mod spread;
mod widths;

pub use attempt::TOLERATED_EXCESS;
pub use design::{Comparison, Design, Findings, Method, Trial};
pub use economy::{Tradeoff, tradeoffs};
pub use firmware::Firmware;
pub use recipe::Recipe;
pub use regulation::design;
pub use scenario::{Player, Scenario};
