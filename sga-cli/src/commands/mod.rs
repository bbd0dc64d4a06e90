//! One module for each subcommand.

pub mod derive;
mod design;
mod generate;
mod new;
mod simulate;
mod tables;

use std::path::Path;

use sga_codegen::diagnostic::Outcome;
use sga_codegen::files::{self, Origin};

use crate::arguments::{Command, Input};
use crate::console::Console;
use crate::errors;

/// The error is ready to print.
pub fn run(command: &Command, console: &Console) -> Result<(), String> {
    match command {
        Command::New(options) => {
            new::run(options, console).map_err(|found| errors::render(&found, Path::new(""), ""))
        }
        Command::Design(options) => load(&options.input, |origin| {
            design::run(options, &origin.problem, console)
        }),
        Command::Simulate(options) => load(&options.input, |origin| {
            simulate::run(options, &origin.problem, console)
        }),
        Command::Generate(options) => load(&options.input, |origin| {
            generate::run(options, origin, console)
        }),
        Command::Derive(options) => load(&options.input, |origin| {
            derive::run(options, &origin.problem, console)
        }),
        Command::Tables(options) => load(&options.input, |origin| {
            tables::run(options, &origin.problem, console)
        }),
    }
}

fn load(input: &Input, work: impl FnOnce(&Origin) -> Outcome<()>) -> Result<(), String> {
    let text = files::read(&input.file).map_err(|found| errors::render(&found, &input.file, ""))?;
    Origin::new(&input.file, &text, input.problem.as_deref())
        .and_then(|origin| work(&origin))
        .map_err(|found| errors::render(&found, &input.file, &text))
}
