//! Tries to break a finished law, and says how it failed.

mod checker;
mod findings;
mod hunt;
mod shrink;
mod tolerance;

pub use checker::{Checker, accuracy, param_values};
pub use findings::{Check, Coverage, Loss};
pub use shrink::smaller_region;
pub use tolerance::tolerance_refusal;
