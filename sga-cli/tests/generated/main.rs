//! Generated code, compiled and run by programs that share nothing with the generator.

mod constrained;
mod dense;
mod fitted;
mod live;
#[allow(dead_code)]
mod oracle;
mod regulated;
mod retuned;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use sga_codegen::{Error, Generator, Output};
use tempfile::TempDir;

/// A package that depends on the runtime alone.
struct Package {
    folder: TempDir,
    name: &'static str,
}

impl Package {
    fn new(name: &'static str) -> Self {
        let package = Self {
            folder: TempDir::new().unwrap(),
            name,
        };
        let runtime = Path::new(env!("CARGO_MANIFEST_DIR")).join("../sga-runtime");
        package.write(
            "Cargo.toml",
            &format!(
                "[package]\nname = {name:?}\nedition = '2024'\n\
                 [dependencies]\nsga-runtime = {{ path = {runtime:?} }}\n\
                 [profile.dev]\ndebug = false\n[profile.dev.package.{name}]\nopt-level = 1\n[workspace]\n"
            ),
        );
        // The versions that this workspace has already downloaded.
        package.write("Cargo.lock", include_str!("../../../Cargo.lock"));
        package.write("src/oracle.rs", include_str!("oracle.rs"));
        package
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    /// Into `src`.
    fn generate(&self, problem: &str, output: Output) -> Result<(), Error> {
        self.write("problem.rs", problem);
        Generator::new(self.path("problem.rs")).write(output, self.path("src"))
    }

    fn succeed(&self, command: &mut Command) -> String {
        let output = command.current_dir(&self.folder).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && !errors.contains("warning"),
            "{errors}"
        );
        String::from_utf8(output.stdout).unwrap()
    }

    /// The output of a C program that calls the problem `name`.
    fn run_c(&self, main: &str, name: &str) -> String {
        self.write("main.c", main);
        let flags = "-std=c99 -Wall -Wextra -Wdouble-promotion -Wshadow -pedantic -Werror -O2 -o main main.c";
        self.succeed(
            Command::new("cc")
                .args(flags.split(' '))
                .args([&format!("src/{name}.c"), "-lm"]),
        );
        self.succeed(&mut Command::new(self.path("main")))
    }

    /// The output of a program that may use `oracle`.
    fn run(&self, main: &str) -> String {
        self.write(
            "src/main.rs",
            &format!("#[allow(dead_code)]\nmod oracle;\n{main}"),
        );
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["run", "--offline", "--quiet", "--bin", self.name]);
        self.succeed(cargo.env("CARGO_TARGET_DIR", env!("CARGO_TARGET_TMPDIR")))
    }
}
