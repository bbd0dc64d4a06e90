//! One module for each subcommand.

pub mod derive;
mod design;
mod generate;
mod new;
mod prove;
mod simulate;
mod tables;

use std::path::Path;

pub use self::design::summary_lines;
use crate::arguments::Command;
use crate::console::Console;
use crate::{errors, job};

/// The error is ready to print.
pub fn run(command: &Command, console: &Console, known: Option<job::Known>) -> Result<(), String> {
    match command {
        Command::New(options) => {
            new::run(options, console).map_err(|found| errors::render(&found, Path::new(""), ""))
        }
        Command::Design(options) => job::run(&options.input, console, known, |job| {
            design::run(options, job)
        }),
        Command::Simulate(options) => job::run(&options.input, console, known, |job| {
            simulate::run(options, job)
        }),
        Command::Prove(options) => job::run(&options.input, console, known, |job| {
            prove::run(options, job)
        }),
        Command::Generate(options) => job::run(&options.input, console, known, |job| {
            generate::run(options, job)
        }),
        Command::Derive(options) => job::run(&options.input, console, known, |job| {
            derive::run(options, job)
        }),
        Command::Tables(options) => job::run(&options.input, console, known, |job| {
            tables::run(options, job)
        }),
    }
}
