//! Numbers that hold every value which a program or a plant takes on a set of states.
//!
//! All arithmetic here rounds to nearest, and then adds a bound on what that lost. An enclosure that is
//! not finite says nothing, and every test on it fails.

mod branches;
mod code;
mod curves;
mod evaluator;
mod form;
mod interval;
mod operation;
mod pass;
mod quadratic;
mod rounding;
mod sums;
mod support;
#[cfg(test)]
pub mod tests;
mod value;
mod zonotope;

pub use code::{Builder, Code};
pub use evaluator::Evaluator;
pub use form::{Enclosure, Form};
pub use interval::Interval;
pub use operation::Register;
pub use pass::{Case, Kinks};
pub use quadratic::Products;
pub use rounding::{ROUNDING, SLACK, TINY, above};
pub use support::Fact;
pub use zonotope::Zonotope;
