//! Problem files in, generated files out: for `build.rs` and for the command.

mod c;
mod disk;
mod layout;
mod library;
mod names;
mod origin;
mod output;
mod rust;

pub use disk::{File, MARK, check, read, write};
pub use origin::Origin;
pub use output::Output;
