//! The linearisation at the set-point: Riccati equations and LQR.

pub(crate) mod lqr;
pub(crate) mod riccati;
