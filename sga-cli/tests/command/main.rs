//! Runs the `sga` binary as a user does, each test in an empty folder.

mod budget;
mod constraints;
mod derive;
mod design;
mod field;
mod formula;
mod generate;
mod governor;
mod margins;
mod new;
#[cfg(unix)]
mod output;
mod prove;
mod regulator;
mod report;
mod saved;
mod simulate;
mod streams;
mod table_one;

use std::fs;
use std::process::{Command, Output};

use serde_json::Value;

/// A problem file. `dynamics` and `cost` are expressions in the listed states and inputs.
fn problem(options: &str, states: &str, inputs: &str, dynamics: &str, cost: &str) -> String {
    let [n, m] = [states, inputs].map(|names| names.split(',').count());
    let arguments = format!("[{states}]: [f64; {n}], [{inputs}]: [f64; {m}]");
    format!(
        "#[sga_problem({options})]\npub mod plant {{\n    \
         pub fn dynamics({arguments}) -> [f64; {n}] {{\n        [{dynamics}]\n    }}\n    \
         pub fn cost({arguments}) -> f64 {{\n        {cost}\n    }}\n}}\n"
    )
}

/// The paper's example, as the paper solves it.
fn paper(degree: usize) -> String {
    let options = format!("degree = {degree}, region = [4.0], scale = [1.0]");
    problem(&options, "x", "u", "x.sin() + u", "(x * x + u * u) / 2.0")
}

fn pendulum(more_options: &str) -> String {
    problem(
        &format!("degree = 4, region = [1.0, 1.0], {more_options}"),
        "θ, ω",
        "τ",
        "ω, 9.81 * θ.sin() - 0.1 * ω + τ",
        "θ * θ + ω * ω + τ * τ",
    )
}

struct Folder(tempfile::TempDir);

impl Folder {
    fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With this in `p.rs`.
    fn with(problem: impl AsRef<[u8]>) -> Self {
        let folder = Self::empty();
        folder.write("p.rs", problem);
        folder
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sga"));
        command
            .args(arguments.split_whitespace())
            .current_dir(&self.0)
            .env(
                "SGA_CACHE",
                env!("CARGO_TARGET_TMPDIR").to_owned() + "/sga-cache",
            )
            .env_remove("CLICOLOR_FORCE");
        command
    }

    /// Stdout and stderr of a run that must succeed.
    #[track_caller]
    fn streams(&self, arguments: &str) -> [String; 2] {
        let Output {
            status,
            stdout,
            stderr,
        } = self.command(arguments).output().unwrap();
        let streams = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(status.success(), "sga {arguments}: {}", streams[1]);
        streams
    }

    #[track_caller]
    fn run(&self, arguments: &str) -> String {
        let [stdout, _] = self.streams(arguments);
        stdout
    }

    #[track_caller]
    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json"))).unwrap()
    }

    /// The run must fail without a panic and say all of `causes` on stderr. Returns its stdout.
    #[track_caller]
    fn refuses(&self, arguments: &str, causes: &[&str]) -> String {
        let [stdout, stderr] = self.failed_streams(arguments);
        assert_says(&stderr, causes);
        stdout
    }

    #[track_caller]
    fn failed_streams(&self, arguments: &str) -> [String; 2] {
        let Output {
            status,
            stdout,
            stderr,
        } = self.command(arguments).output().unwrap();
        let stderr = String::from_utf8(stderr).unwrap();
        assert!(
            matches!(status.code(), Some(1 | 2)) && !stderr.contains("panicked"),
            "sga {arguments}: {status}: {stderr}"
        );
        [String::from_utf8(stdout).unwrap(), stderr]
    }
}

#[track_caller]
fn assert_says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!(
        (value.as_f64().unwrap() - expected).abs() <= tolerance,
        "{value} is not {expected}"
    );
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}
