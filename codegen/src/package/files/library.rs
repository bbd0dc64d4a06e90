//! The C as a library for Arduino, PlatformIO, CMake, ESP-IDF and Zephyr.

use serde_json::json;
use sga_ir::print::{C, Notation};

use super::c;
use super::disk::File;
use super::origin::{Origin, render};
use crate::package::design_file::DesignFile;

pub fn library(origin: &Origin, design: &DesignFile) -> Vec<File> {
    let name = &origin.problem.name;
    let setpoint = design.summary.figures["setpoint"]
        .as_array()
        .into_iter()
        .flatten();
    let setpoint =
        setpoint.map(|value| C(design.law.float()).literal(value.as_f64().unwrap_or_default()));
    let mut context = c::context(origin, design);
    context.insert("version", env!("CARGO_PKG_VERSION"));
    context.insert(
        "sketch",
        &json!({
            "microseconds": (1e6 * design.period).round().clamp(1.0, 4e9) as u64,
            "setpoint": Vec::from_iter(setpoint).join(", "),
        }),
    );
    let properties = render(
        "library.properties",
        include_str!("templates/library.properties.tera"),
        &context,
    );
    let sources = c::sources(name, &context).into_iter();
    let sources = sources.map(|file| File {
        path: std::path::Path::new("src").join(&file.path),
        ..file
    });
    let others = [
        (
            "zephyr/module.yml".into(),
            include_str!("templates/module.yml.tera"),
        ),
        (
            "library.json".into(),
            include_str!("templates/library.json.tera"),
        ),
        (
            "CMakeLists.txt".into(),
            include_str!("templates/CMakeLists.txt.tera"),
        ),
        (
            format!("examples/{name}_loop/{name}_loop.ino"),
            include_str!("templates/sketch.ino.tera"),
        ),
        (
            "examples/host.c".into(),
            include_str!("templates/host.c.tera"),
        ),
    ];
    sources
        .chain([properties.owned_by(format!("name={name}"))])
        .chain(others.map(|(path, template): (String, _)| render(path, template, &context)))
        .collect()
}
