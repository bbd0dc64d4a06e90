//! Proposes candidates, and picks one.

pub mod analysis;
pub mod fit;
pub mod search;
