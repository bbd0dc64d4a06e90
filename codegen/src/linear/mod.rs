//! The linearisation at the set-point: Riccati equations, discretisation and LQR.

mod lqr;
mod riccati;
mod sampled;

pub use lqr::{Lqr, Rates};
pub use sampled::{matrices, runtime_timing, tick};
