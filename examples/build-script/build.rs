//! Designs the controller of `spring.rs` into a module that `main.rs` includes.

use sga_codegen::{Generator, Output};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=spring.rs");
    Generator::new("spring.rs").write(Output::RustModule, std::env::var("OUT_DIR")?)?;
    Ok(())
}
