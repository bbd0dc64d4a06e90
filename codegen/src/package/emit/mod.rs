//! From a design to Rust, and to the figures that describe it.

mod budget;
mod control;
mod fill;
mod fitted;
mod items;
mod live;
pub mod print;
mod regulator;
mod setup;
mod solver;
mod summary;
mod tokens;
mod whole_loop;

#[cfg(feature = "files")]
pub use items::declared_in;
pub use items::{float_methods, items, signatures, whole_module};
pub use summary::Summary;
