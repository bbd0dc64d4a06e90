//! The linearisation at the set-point: Riccati equations, discretisation, LQR and margins.

mod lqr;
mod margins;
mod riccati;
mod sampled;

pub use lqr::{Lqr, Rates};
pub use margins::{Response, SampledLoop};
pub use riccati::undetectable;
pub use sampled::{cost_hessian, matrices, runtime_timing, tick};
