//! The build-time half of SGA: from a plant and a cost in plain Rust to a feedback controller.
//!
//! Most users want the `#[sga_problem]` attribute of `sga-macros`, or the `sga` command. A build
//! script uses [`Generator`].

// The C library is an independent yardstick in tests.
#![cfg_attr(test, allow(clippy::disallowed_methods))]

#[cfg(feature = "files")]
mod generator;
#[cfg(feature = "files")]
pub use generator::{Error, Generator, Output};

#[doc(hidden)]
pub mod door;

// The tests and benchmarks of the stages reach these. They are no interface, and change without
// notice.
#[doc(hidden)]
pub mod algebra;
#[doc(hidden)]
pub mod basis;
#[doc(hidden)]
pub mod cache;
#[doc(hidden)]
pub mod diagnostic;
#[doc(hidden)]
pub mod expand;
#[doc(hidden)]
pub mod expr;
#[cfg(feature = "files")]
#[doc(hidden)]
pub mod files;
#[doc(hidden)]
pub mod holonomic;
#[doc(hidden)]
pub mod integrals;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod syntax;

// Those that `door` draws on are hidden, as it is.
mod atomic;
#[doc(hidden)]
mod check;
#[doc(hidden)]
mod emit;
#[doc(hidden)]
mod fit;
#[doc(hidden)]
mod galerkin;
#[doc(hidden)]
mod law;
#[doc(hidden)]
mod linear;
mod parallel;
mod pipeline;
#[doc(hidden)]
mod refusal;
#[doc(hidden)]
mod regulator;
mod sampling;
#[doc(hidden)]
mod schedule;
#[doc(hidden)]
mod search;
#[doc(hidden)]
mod simulate;
#[doc(hidden)]
mod text;
