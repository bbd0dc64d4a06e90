//! Tries to break a finished law, and says how it failed.

mod checker;
mod falsify;
mod findings;
mod linearised;
mod shrink;
mod tolerance;
mod whole_loop;

pub use checker::{Checker, accuracy, param_values, sample};
pub use findings::{Check, Counterexample};
pub use linearised::responses;
pub use shrink::smaller_region;
pub use tolerance::{rounding_remedy, tolerance_refusal};
pub use whole_loop::{Episodes, Failure, LoopCheck};
