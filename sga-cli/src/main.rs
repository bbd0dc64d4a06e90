//! The `sga` command.
fn main() {}
