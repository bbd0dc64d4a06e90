//! Builds a law or a regulator as a program. It knows no simulator.

pub mod law;
pub mod regulator;
