//! The one expression form: built by the front end, evaluated by the design, printed as Rust and C.

// A part of `sga-codegen`, and no interface for others.
#![doc(hidden)]
// The C library is an independent yardstick in tests.
#![cfg_attr(test, allow(clippy::disallowed_methods))]

pub mod basis;
mod calculus;
mod declared;
mod display;
mod float;
mod graph;
pub mod lanes;
mod machine;
mod operation;
pub mod ranges;
pub mod sampling;
mod tape;
pub mod text;
mod wide;

pub use declared::Declared;
use declared::call_wide;
pub use float::{Float, Rational};
pub use graph::{Graph, Id, Node};
pub use lanes::{LANES, Lanes};
pub use machine::Machine;
pub use operation::{Exponent, Function, Op, Var};
pub use tape::{Point, Step, Tape};
pub use wide::Wide;
