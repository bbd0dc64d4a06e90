//! Improves a law by its closed-loop cost.

pub(crate) mod polish;
