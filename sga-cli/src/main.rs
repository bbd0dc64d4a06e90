//! The `sga` command: design, inspect, simulate and export feedback controllers.

mod arguments;
mod commands;
mod console;
mod errors;
mod job;
mod plot;
mod report;
mod scenario;
mod target;
mod trajectory;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let command = arguments::Arguments::parse().command;
    console::attend(move |console| commands::run(&command, console))
}
