//! Problem files in, generated files out: for `build.rs` and for the command.

mod c;
mod c_loop;
mod disk;
mod layout;
mod library;
mod origin;
mod rust;

pub use c::c_files;
pub use disk::{File, MARK, check, read, write};
pub use library::library;
pub use origin::Origin;
pub use rust::{rust_crate, rust_module};
