//! What users keep of a design: its file, its summary, crates and board libraries.

mod atomic;
pub mod cache;
pub mod emit;
#[cfg(feature = "files")]
pub mod files;
pub mod integrals;
