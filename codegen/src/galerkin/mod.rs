//! The space of value functions, its tables, and one SGA solve.

pub(crate) mod space;
pub(crate) mod system;
pub(crate) mod tables;
