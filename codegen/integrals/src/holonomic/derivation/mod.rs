//! Algorithm 2 for one integral, with the result of each step kept for printing.

mod print;
mod reduce;
mod steps;

pub use reduce::CHECKED_DEGREE;
pub use steps::Derivation;
