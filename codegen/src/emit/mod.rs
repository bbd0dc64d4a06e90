//! From a design to Rust, and to the figures that describe it.

mod budget;
mod control;
mod fill;
mod fitted;
mod items;
pub mod print;
mod setup;
mod solver;
mod summary;
mod tokens;

pub use budget::Budget;
pub use items::{declared_in, float_methods, items, signatures, whole_module};
pub use summary::Summary;
