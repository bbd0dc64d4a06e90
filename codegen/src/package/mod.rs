//! What users keep of a design: its file, its summary, crates and board libraries.

pub mod atomic;
pub mod cache;
pub mod design_file;
pub mod emit;
#[cfg(feature = "files")]
pub mod files;
pub mod integrals;
mod json;
pub mod proof;
pub mod saved;
pub mod summary;
