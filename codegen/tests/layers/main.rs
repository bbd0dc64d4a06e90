//! Imports run one way: between files, between the generator's folders, and into the generator.

mod detection;
mod imports;
mod modules;
mod resolve;

use std::path::Path;

use imports::{Imports, named_modules};
use modules::Modules;

/// A folder may import those before it.
const LAYERS: [&str; 16] = [
    "expr",
    "algebra",
    "syntax",
    "model",
    "holonomic",
    "schedule",
    "linear",
    "galerkin",
    "law",
    "regulator",
    "simulate",
    "check",
    "fit",
    "search",
    "emit",
    "files",
];

const CODEGEN: &str = "codegen/src/lib.rs";
const COMMAND: &str = "sga-cli/src/lib.rs";
const MACROS: &str = "sga-macros/src/lib.rs";
const PYTHON: &str = "sga-python/src/lib.rs";
const RUNTIME: &str = "sga-runtime/src/lib.rs";

fn read(root: &str) -> Modules {
    modules::read(&Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(root))
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut faults = Vec::new();
    for root in [CODEGEN, COMMAND, PYTHON, RUNTIME] {
        // The interpreter is as recursive as Rust's grammar.
        let exempt = |file: &Path| root == CODEGEN && file.starts_with("syntax");
        let circles = Imports::new(&read(root)).circles(exempt);
        faults.extend(circles.iter().map(|import| format!("{root}: {import}")));
    }
    assert!(faults.is_empty(), "these are part of circles: {faults:#?}");
}

#[test]
fn folders_import_only_those_below_them() {
    let faults = Imports::new(&read(CODEGEN)).upwards(&LAYERS);
    assert!(faults.is_empty(), "these run upwards: {faults:#?}");
}

#[test]
fn the_command_the_macro_and_python_use_only_the_door() {
    let codegen = read(CODEGEN);
    for root in [COMMAND, MACROS, PYTHON] {
        let client = read(root);
        let mut named = named_modules(&client, &codegen);
        named.retain(|&(_, module)| module != "door");
        assert!(named.is_empty(), "{root} goes past `door`: {named:?}");
    }
}
