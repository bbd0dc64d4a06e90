//! Tries to break a finished law, and says how it failed.

mod checker;
mod episodes;
mod falsify;
mod findings;
mod shrink;
mod tolerance;
mod uncertain;
mod whole_loop;

pub use checker::{Checker, accuracy, param_values, sample};
pub use episodes::{Kind, Scope};
pub use findings::{Check, Counterexample};
pub use shrink::smaller_region;
pub use tolerance::{rounding_remedy, tolerance_refusal};
pub use uncertain::{check_uncertain, uncertain_corners};
pub use whole_loop::{Failure, Falsifier, LoopCheck, MoveCost};
