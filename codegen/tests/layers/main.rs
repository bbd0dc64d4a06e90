//! Imports run one way: between files, between the generator's folders, and into the generator.

mod detection;
mod imports;
mod modules;
mod resolve;

use std::path::Path;

use imports::{Imports, named_modules};
use modules::Modules;

/// A folder may import those before it.
const LAYERS: [&str; 11] = [
    "solve/linear",
    "solve/galerkin",
    "controller/law",
    "controller/regulator",
    "verify/simulate",
    "verify/check",
    "design/fit",
    "design/search",
    "design/analysis",
    "package",
    "pipeline",
];
/// The rooms that are crates, but for `syntax` and `ir`, which are as recursive as their grammars.
const CRATES: [&str; 3] = [
    "codegen/integrals/src/lib.rs",
    "codegen/model/src/lib.rs",
    "codegen/prove/src/lib.rs",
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
    for root in [CODEGEN, COMMAND, PYTHON, RUNTIME]
        .into_iter()
        .chain(CRATES)
    {
        let circles = Imports::new(&read(root)).circles(|_| false);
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
fn the_command_the_macro_and_python_use_only_the_api() {
    let codegen = read(CODEGEN);
    for root in [COMMAND, MACROS, PYTHON] {
        let client = read(root);
        let mut named = named_modules(&client, &codegen);
        named.retain(|&(_, module)| module != "api");
        assert!(named.is_empty(), "{root} goes past `api`: {named:?}");
    }
}
