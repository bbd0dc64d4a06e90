//! Links the firmware for the board, and each footprint program as a bare image with a map.

use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=link");
    println!("cargo::rerun-if-changed=src/bin");
    println!(
        "cargo::rustc-link-search={}/link",
        env!("CARGO_MANIFEST_DIR")
    );
    println!("cargo::rustc-link-arg-bin=firmware=-Tlink.x");
    // OUT_DIR is three levels below the folder of the programs.
    let programs = env::var("OUT_DIR").map_err(io::Error::other)? + "/../../..";
    for entry in fs::read_dir("src/bin")? {
        let path = entry?.path();
        let name = path.file_stem().unwrap_or_default().display();
        let map = format!("-Map={programs}/{name}.map");
        for argument in ["-Tfootprint.x", "--oformat=binary", &map] {
            println!("cargo::rustc-link-arg-bin={name}={argument}");
        }
    }
    Ok(())
}
