//! What reaches the target: `f32` controllers, retuning, and generated Rust and C files.

mod c;
mod closed_loop;
mod files;
mod plants;
mod retune;
mod rust_crate;
mod tools;
