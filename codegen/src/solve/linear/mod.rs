//! The linearisation at the set-point: Riccati equations, discretisation, LQR, Kalman gains and margins.

mod disks;
mod kalman;
mod loops;
mod lqr;
mod margins;
mod riccati;
mod sampled;

pub use kalman::Estimation;
pub use loops::{Resolution, Response, SampledLoop, continuous_margins};
pub use lqr::{Lqr, Rates};
pub use margins::Margins;
pub use riccati::undetectable;
pub use sampled::{cost_hessian, matrices, runtime_timing, tick, transition};
