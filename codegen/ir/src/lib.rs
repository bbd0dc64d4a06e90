//! Expressions and programs, with their derivatives, evaluators and printers.
//!
//! A [`Graph`] builds and differentiates expressions. A [`Tape`] is some of them as straight-line
//! steps. A [`Program`] joins tapes by arrays, branches, loops and calls.

// A part of `sga-codegen`, and no interface for others.
#![doc(hidden)]
// The C library is an independent yardstick in tests.
#![cfg_attr(test, allow(clippy::disallowed_methods))]

pub mod basis;
mod calculus;
mod declared;
mod display;
pub mod elementary;
mod float;
mod fold;
mod graph;
pub mod lanes;
mod machine;
mod notation;
mod operation;
mod piecewise;
pub mod print;
pub mod program;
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
pub use piecewise::Piecewise;
pub use program::Program;
pub use tape::{Point, Step, Tape};
pub use wide::Wide;
