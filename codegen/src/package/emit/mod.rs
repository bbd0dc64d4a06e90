//! The generated Rust: the public items around the printed program, and the solver.

mod control;
mod fill;
mod items;
mod regulator;
mod setup;
mod solver;
mod tokens;

pub use items::{float_methods, items, signatures, whole_module};
