//! The build-time half of SGA: from a plant and a cost in plain Rust to a feedback controller.
//!
//! Most users want the `#[sga_problem]` attribute of `sga-macros`, or the `sga` command. A build
//! script uses [`Generator`].

// The C library is an independent yardstick in tests.
#![cfg_attr(test, allow(clippy::disallowed_methods))]

#[cfg(feature = "files")]
mod generator;
#[cfg(feature = "files")]
pub use generator::{Error, Generator};
#[cfg(feature = "files")]
#[doc(inline)]
pub use package::files::Output;

#[doc(hidden)]
pub mod api;

// The tests and benchmarks reach these. They are no interface, and change without notice.
#[doc(hidden)]
pub use {sga_ir as ir, sga_model as model, sga_syntax as syntax};

// Those that `api` draws on are hidden, as it is.
#[doc(hidden)]
mod controller;
#[doc(hidden)]
mod design;
#[doc(hidden)]
mod expand;
mod extended_reals;
#[doc(hidden)]
mod package;
mod parallel;
#[doc(hidden)]
mod pipeline;
#[cfg(feature = "files")]
#[doc(hidden)]
mod proving;
#[doc(hidden)]
mod refusal;
#[doc(hidden)]
mod solve;
#[doc(hidden)]
mod verify;
