//! The space of value functions, its tables, and one SGA solve.

mod space;
mod system;
mod tables;

pub use space::{Space, requested_degree};
pub use system::{Polynomial, System};
pub use tables::{Table, Tables, index_names};
