//! The C as a library for Arduino, PlatformIO and CMake.

use serde_json::json;

use super::c;
use super::disk::File;
use super::origin::{Origin, render};
use crate::design::search::Design;
use crate::package::emit::print::{Language, Printer};

/// The example's period for a law that was designed for none, as a share of the fastest time constant.
const BRISK: f64 = 0.02;

pub fn library(origin: &Origin, design: &Design) -> Vec<File> {
    let (name, model, operating_point) = (
        &origin.problem.name,
        &design.model,
        &design.deployed.precomputed.operating_point,
    );
    let printer = Printer {
        language: Language::C,
        float: model.options.float,
    };
    let period = model
        .timing
        .period()
        .unwrap_or(BRISK / operating_point.lqr.rates.fastest);
    let mut context = c::context(origin, design);
    context.insert("version", env!("CARGO_PKG_VERSION"));
    context.insert(
        "sketch",
        &json!({
            "microseconds": (1e6 * period).round().clamp(1.0, 4e9) as u64,
            "setpoint": printer.lines(&operating_point.setpoint).join(", "),
        }),
    );
    let sources = c::sources(name, &context).into_iter();
    let sources = sources.map(|file| File {
        path: std::path::Path::new("src").join(&file.path),
        ..file
    });
    let others = [
        (
            "library.properties".into(),
            include_str!("templates/library.properties.tera"),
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
        .chain(others.map(|(path, template): (String, _)| render(path, template, &context)))
        .collect()
}
