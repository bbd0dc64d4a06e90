//! The generated crate, built by Cargo without the macro or the generator.

use std::process::Command;

use sga_codegen::Output;

use crate::plants::single;
use crate::tools::Project;

const USER: &str = "
fn main() -> Result<(), rotor::runtime::Error> {
    let mut solver = rotor::Solver::new();
    solver.retune(&rotor::Params::default())?;
    for x in [[3.4, -0.2], [-1.0, 9.0]] {
        println!(\"{:?} {:?}\", rotor::control(x), solver.control(x));
    }
    Ok(())
}";

#[test]
fn the_crate_builds_without_warnings_and_agrees_with_the_macro() {
    let project = Project::new(single::SOURCE);
    project.generate("rotor", Output::RustCrate).unwrap();
    project.write("out/examples/user.rs", USER);
    // The versions that this workspace has already downloaded.
    project.write("out/Cargo.lock", include_str!("../../Cargo.lock"));
    let output = project.run(
        Command::new(env!("CARGO"))
            .args(["run", "--offline", "--example", "user"])
            .args(["--manifest-path", "out/Cargo.toml"])
            .env("CARGO_PROFILE_DEV_DEBUG", "false")
            .env("CARGO_TARGET_DIR", env!("CARGO_TARGET_TMPDIR")),
    );
    assert!(!project.read("out/Cargo.lock").contains("sga-"));

    let mut solver = single::rotor::Solver::new();
    solver.retune(&Default::default()).unwrap();
    let expected = [[3.4, -0.2], [-1.0, 9.0]]
        .map(|x| format!("{:?} {:?}\n", single::rotor::control(x), solver.control(x)));
    assert_eq!(output, expected.concat());
}
