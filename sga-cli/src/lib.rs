//! The `sga` command, for its binary and for the Python package. It is no interface for others, and
//! changes without notice.

#![doc(hidden)]

mod arguments;
mod commands;
mod console;
mod errors;
mod interrupt;
mod job;
mod plot;
mod report;
mod scenario;
mod target;
mod trajectory;

use std::ffi::OsString;

use clap::Parser;

use crate::arguments::Arguments;
pub use crate::commands::summary_lines;
pub use crate::console::STACK_BYTES;
pub use crate::job::Known;

/// Runs a command line, which starts with the program's name. Gives the exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    match Arguments::try_parse_from(arguments) {
        Ok(Arguments { command }) => {
            interrupt::wait_for_writes();
            console::attend(move |console| commands::run(&command, console, None))
        }
        Err(error) => {
            let _ = error.print();
            error.exit_code() as u8
        }
    }
}

/// Runs a command line on a problem's text and its design, in place of the file that it names.
/// Gives its output and its notes. The thread needs [`STACK_BYTES`] of stack.
pub fn run_on(known: Known, arguments: &[String]) -> Result<(String, Vec<String>), String> {
    let command = Arguments::try_parse_from(arguments)
        .map_err(|error| error.to_string())?
        .command;
    console::collect(|console| commands::run(&command, console, Some(known)))
}
