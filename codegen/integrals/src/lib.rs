//! Exact recurrences for tables of integrals, and the schedules that fill the tables from a few
//! seeds. It knows nothing of control.

// A part of `sga-codegen`, and no interface for others.
#![doc(hidden)]
// The C library is an independent yardstick in tests.
#![cfg_attr(test, allow(clippy::disallowed_methods))]

pub mod algebra;
mod factor;
pub mod holonomic;
pub mod schedule;

pub use factor::{Factor, Parity};
