//! Problem files, generated code and a program from the release, on today's crates.

mod designs;
mod known;
mod modules;
mod problems;

// A stored file cannot follow new lints, here or in the other modules.
#[allow(warnings)]
#[rustfmt::skip]
#[path = "stored/program.rs"]
mod program;

#[test]
fn a_program_for_the_released_interface_runs() {
    let folder = tempfile::tempdir().unwrap();
    program::run(folder.path()).unwrap();
}
