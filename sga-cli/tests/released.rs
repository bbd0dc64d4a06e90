//! The release's problem files, flags and JSON, on today's command. `tests/released/README.md` in
//! the workspace says where the stored files come from.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Map, Value};

fn stored() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("tests/released/stored")
}

/// The stdout of a run that must end with this exit code.
#[track_caller]
fn sga(folder: &Path, arguments: &str, code: i32) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_sga"))
        .args(arguments.split_whitespace())
        .current_dir(folder)
        .env(
            "SGA_CACHE",
            concat!(env!("CARGO_TARGET_TMPDIR"), "/sga-cache"),
        )
        .output()
        .unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(code), "{arguments}: {errors}");
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn json(arguments: &str) -> Value {
    serde_json::from_str(&sga(&stored(), arguments, 0)).unwrap()
}

/// A shape is a type's name, a list of the shape of every entry, or the keys that must be there.
fn assert_shape(value: &Value, shape: &Value, place: &str) {
    match shape {
        Value::Object(keys) => {
            for (key, shape) in keys {
                let place = format!("{place}.{key}");
                let found = value.get(key).unwrap_or_else(|| panic!("{place} is gone"));
                assert_shape(found, shape, &place);
            }
        }
        Value::Array(shapes) => {
            let entries = value.as_array().filter(|entries| !entries.is_empty());
            for entry in entries.unwrap_or_else(|| panic!("{place} has no entries: {value}")) {
                assert_shape(entry, &shapes[0], &format!("{place}[]"));
            }
        }
        _ => {
            let fits = match shape.as_str().unwrap() {
                "any" => true,
                "boolean" => value.is_boolean(),
                "integer" => value.is_i64(),
                "list" => value.is_array(),
                "null" => value.is_null(),
                "number" => value.is_number(),
                "string" => value.is_string(),
                unknown => panic!("no type is called {unknown}"),
            };
            assert!(fits, "{place} is no longer {shape}: {value}");
        }
    }
}

#[test]
fn json_keeps_its_keys_and_their_types() {
    for (file, count) in [("json.json", 6), ("format2/json.json", 3)] {
        let text = fs::read_to_string(stored().join(file)).unwrap();
        let shapes: Map<String, Value> = serde_json::from_str(&text).unwrap();
        assert_eq!(shapes.len(), count);
        for (arguments, shape) in &shapes {
            assert_shape(&json(arguments), shape, &format!("`sga {arguments}`"));
        }
    }
}

#[test]
fn the_second_formats_problems_give_their_controllers() {
    let cistern = json("design format2/cistern.rs --json");
    assert!((cistern["setpoint"][0].as_f64().unwrap() - 1.0).abs() < 1e-9);
    assert!((cistern["trim"][0].as_f64().unwrap() - 0.2).abs() < 1e-9);
    let slider = json("design format2/slider.rs --json");
    assert!(slider["step_operations"].as_u64().unwrap() <= 400);
    let run = json("simulate format2/slider.rs --from 5,2 --json");
    assert_eq!(run["sga"]["fate"], "settled");
}

#[test]
fn a_c_program_for_the_second_release_runs_on_todays_c_and_on_a_stored_design() {
    for problem in ["format2/crane.rs", "designs/crane.rs"] {
        let folder = tempfile::tempdir().unwrap();
        let out = folder.path().display();
        sga(
            &stored(),
            &format!("generate {problem} --lang c --out {out}"),
            0,
        );
        let mut compile = Command::new("cc");
        compile
            .arg(stored().join("format2/program.c"))
            .current_dir(&folder);
        assert!(
            compile
                .args(["crane.c", "-I.", "-lm", "-o", "program"])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(
            Command::new(folder.path().join("program"))
                .status()
                .unwrap()
                .code(),
            Some(0)
        );
    }
}

#[test]
fn a_stored_design_is_simulated_and_reported() {
    let folder = tempfile::tempdir().unwrap();
    for (name, start) in [("crane", "0.3,0"), ("slider", "5,2"), ("ripple", "0.8")] {
        let run = json(&format!(
            "simulate designs/{name}.rs --from {start} --lqr --json"
        ));
        assert_eq!(run["sga"]["fate"], "settled");
        let report = folder.path().join("report.html");
        sga(
            &stored(),
            &format!("design designs/{name}.rs --report {}", report.display()),
            0,
        );
        assert!(fs::read_to_string(report).unwrap().contains("Passed"));
    }
}

/// The problem is `x' = sin x + u` with the cost `x^2 + u^2`, whose value function has the derivative
/// `2 (sin x + hypot(sin x, x))`.
#[track_caller]
fn assert_optimal_from_one(problem: &str) {
    let derivative = |x: f64| 2.0 * (x.sin() + x.sin().hypot(x));
    let optimum: f64 = (0..1000)
        .map(|at| derivative((f64::from(at) + 0.5) / 1000.0) / 1000.0)
        .sum();
    let run = &json(&format!("simulate {problem} --from 1 --time 10 --json"))["sga"];
    assert_eq!(run["fate"], "settled", "{problem}");
    let cost = run["cost"].as_array().unwrap().last().unwrap();
    let excess = cost.as_f64().unwrap() / optimum - 1.0;
    assert!(excess.abs() < 1e-3, "{problem} costs {cost}, not {optimum}");
}

#[test]
fn every_encoding_gives_a_controller() {
    let files = fs::read_dir(stored().join("encodings")).unwrap();
    let names: Vec<_> = files.map(|file| file.unwrap().file_name()).collect();
    assert_eq!(names.len(), 7);
    for name in names {
        assert_optimal_from_one(&format!("encodings/{}", name.display()));
    }
}

#[test]
fn a_nested_problem_after_a_shebang_gives_a_controller() {
    assert_optimal_from_one("problems/several.rs --problem outer::inner");
}

#[test]
fn flags_and_exit_codes_keep_their_meaning() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let read = |name: &str| fs::read_to_string(folder.join(name)).unwrap();
    fs::copy(stored().join("problems/several.rs"), folder.join("p.rs")).unwrap();
    let on_paper = |command: &str, flags: &str, code: i32| {
        let arguments = format!("{command} p.rs --problem paper {flags}");
        sga(folder, &arguments, code)
    };

    sga(folder, "new arm --problem elbow", 0);
    assert!(read("arm.rs").contains("mod elbow"));
    assert!(sga(folder, "--version", 0).starts_with("sga "));
    assert!(sga(folder, "--help", 0).contains("simulate"));

    on_paper("design", "--report report.html", 0);
    assert!(read("report.html").contains("<html"));
    let csv = on_paper("simulate", "--from -1 --time 2 --lqr", 0);
    assert!(csv.starts_with("time,x,u,cost,lqr.x,lqr.u,lqr.cost\n"));
    on_paper("simulate", "--from [1] --svg run.svg", 0);
    assert!(read("run.svg").contains("<svg"));
    assert!(on_paper("derive", "--latex", 0).contains("\\begin{align*}"));

    on_paper("generate", "--lang c --out c --check", 1);
    on_paper("generate", "--lang c --out c", 0);
    on_paper("generate", "--lang c --out c --check", 0);
    assert!(read("c/paper.h").contains("void paper_control(const double x[1], double u[1]);"));
    on_paper("generate", "--lang rust --out rust", 0);
    assert!(read("rust/Cargo.toml").contains("name = \"paper\""));

    sga(folder, "design absent.rs", 1);
    on_paper("simulate", "--from one", 2);
}
