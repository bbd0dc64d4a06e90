//! Runs the generator and other programs in a temporary folder.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use sga_codegen::{Error, Generator, Output};
use tempfile::TempDir;

/// A folder with a problem file.
pub struct Project(TempDir);

impl Project {
    pub fn new(source: &str) -> Self {
        let project = Self(TempDir::new().unwrap());
        project.write("problem.rs", source);
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Generates into the folder `out`.
    pub fn generate(&self, problem: &str, output: Output) -> Result<(), Error> {
        Generator::new(self.path("problem.rs"))
            .problem(problem)
            .write(output, self.path("out"))
    }

    /// The output of a command, which must succeed and warn of nothing.
    pub fn run(&self, command: &mut Command) -> String {
        let output = command.current_dir(&self.0).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && !errors.contains("warning"),
            "{command:?}\n{errors}"
        );
        String::from_utf8(output.stdout).unwrap()
    }
}
