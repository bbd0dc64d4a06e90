//! One module for each subcommand.

pub mod derive;
mod design;
mod generate;
mod new;
mod simulate;
mod tables;

use std::path::Path;

use crate::arguments::Command;
use crate::console::Console;
use crate::{errors, job};

/// The error is ready to print.
pub fn run(command: &Command, console: &Console) -> Result<(), String> {
    match command {
        Command::New(options) => {
            new::run(options, console).map_err(|found| errors::render(&found, Path::new(""), ""))
        }
        Command::Design(options) => {
            job::run(&options.input, console, |job| design::run(options, job))
        }
        Command::Simulate(options) => {
            job::run(&options.input, console, |job| simulate::run(options, job))
        }
        Command::Generate(options) => {
            job::run(&options.input, console, |job| generate::run(options, job))
        }
        Command::Derive(options) => {
            job::run(&options.input, console, |job| derive::run(options, job))
        }
        Command::Tables(options) => {
            job::run(&options.input, console, |job| tables::run(options, job))
        }
    }
}
