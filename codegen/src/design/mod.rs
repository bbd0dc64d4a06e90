//! Proposes candidates, and picks one.

pub mod fit;
pub mod search;
