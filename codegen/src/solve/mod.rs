//! LQR, margins, and one solve of SGA.

pub mod galerkin;
pub mod linear;
