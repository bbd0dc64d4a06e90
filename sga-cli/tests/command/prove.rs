//! `sga prove`

use serde_json::Value;

use crate::{Folder, assert_says, list, pendulum, problem};

const SAVED: &str = r#"design = "p.design.json""#;

/// A mass with the rates `speed, force + extra`.
fn mass(options: &str, extra: &str) -> String {
    let options = format!("degree = 2, region = [1.0, 1.0], sample_time = 0.1, {options}");
    let dynamics = format!("speed, force + {extra}");
    problem(
        &options,
        "place, speed",
        "force",
        &dynamics,
        "place * place + speed * speed + force * force",
    )
}

/// A discrete plant whose next state is `fault` within 1e-7 of 0.637, which no sample meets.
fn flawed(options: &str, fault: &str) -> Folder {
    let next = format!("if (x - 0.637).abs() < 5e-8 {{ {fault} }} else {{ 1.1 * x + u }}");
    let text = problem(
        &format!("degree = 2, region = [1.0], {options}"),
        "x",
        "u",
        &next,
        "x * x + u * u",
    );
    Folder::with(text.replace("fn dynamics", "fn next_state"))
}

fn failed_json(folder: &Folder, arguments: &str) -> Value {
    serde_json::from_str(
        &folder.refuses(&format!("{arguments} --json"), &["of the region is proved"]),
    )
    .unwrap()
}

#[test]
fn a_whole_proof_goes_into_the_file_the_summary_the_header_and_the_report() {
    let folder = Folder::with(pendulum(&format!("float = f32, {SAVED}")));
    folder.run("design p.rs --save");
    assert!(folder.json("design p.rs")["proof"].is_null());
    let proof = folder.json("prove p.rs");
    assert_eq!(
        (&proof["proved"], &proof["whole"]),
        (&1.0.into(), &true.into())
    );
    assert!(proof["lyapunov_level"].as_f64().unwrap() > 0.0);
    assert!(!list(&proof["cost_bounds"]).is_empty());

    let saved = folder.read("p.design.json");
    let facts = [
        "every start in the region reaches",
        "rounded to f32",
        "above the least",
    ];
    assert_says(&folder.run("prove p.rs"), &facts);
    assert!(
        saved == folder.read("p.design.json"),
        "a second proof changed the file"
    );
    assert_says(&folder.run("design p.rs --report r.html"), &facts);
    assert_eq!(folder.json("design p.rs")["proof"]["proved"], 1.0);
    assert_says(
        &folder.read("r.html"),
        &["A proof covers 100.00%", "Each square stands for"],
    );
    folder.run("generate p.rs --lang c --out .");
    assert_says(
        &folder.read("plant.h"),
        &["Proof: every start", "Assumes: the plant"],
    );

    // A proof that is cut short takes nothing away, and a new design has none.
    folder.refuses(
        "prove p.rs --seconds 1e-9",
        &["keeps its earlier proof", "only 0.00%"],
    );
    assert!(saved == folder.read("p.design.json"));
    folder.run("design p.rs --save");
    assert!(folder.json("design p.rs")["proof"].is_null());
}

#[test]
fn without_a_design_file_nothing_is_written() {
    let folder = Folder::with(mass("", "0.0"));
    assert_says(
        &folder.streams("prove p.rs")[1],
        &["sga design p.rs --save"],
    );
    assert_eq!(folder.names(), ["p.rs"]);
}

#[test]
fn a_fault_that_the_check_misses_is_found_and_can_be_replayed() {
    let faults = [
        ("", "x", "does not reach the set-point"),
        ("state_limits = [-2.0..=2.0]", "2.5", "passes"),
    ];
    for (options, fault, outcome) in faults {
        let folder = flawed(options, fault);
        assert_eq!(folder.json("design p.rs")["check"]["passed"], true);
        let proof = failed_json(&folder, "prove p.rs --report r.html");
        assert_eq!(
            (&proof["proved"], &proof["whole"]),
            (&0.9999.into(), &false.into())
        );
        let command = proof["counterexample"]["command"].as_str().unwrap();
        assert_says(
            &folder.streams(command.strip_prefix("sga ").unwrap())[1],
            &[outcome],
        );
        assert_says(&folder.read("r.html"), &["a start that fails"]);
    }
}

#[test]
fn what_cannot_be_treated_is_refused_by_name() {
    for (option, name) in [
        ("noise = [0.01, 0.01]", "unbounded noise"),
        ("delay = 0.1", "`delay`"),
    ] {
        let output = Folder::with(mass(option, "0.0"))
            .refuses("prove p.rs --json", &["cannot be proved", name]);
        assert_eq!(output, "");
    }
    let folder = Folder::with(mass("", "0.0"));
    for seconds in ["0", "-1", "nan"] {
        folder.refuses(&format!("prove p.rs --seconds {seconds}"), &["--seconds"]);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_it_with_the_share_that_it_has() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    // The rates have a pole along this line, so the cells on it are halved without end.
    let sliver =
        "(if (place + speed - 0.637).abs() < 5e-10 { 1.0 / (place + speed - 0.637) } else { 0.0 })";
    let folder = Folder::with(mass(SAVED, sliver));
    folder.run("design p.rs --save");
    let mut command = folder.command("prove p.rs --json --seconds 600");
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains("% of the region is proved")));
    assert!(
        Command::new("kill")
            .args(["-INT", &child.id().to_string()])
            .status()
            .unwrap()
            .success()
    );
    let output = child.wait_with_output().unwrap();
    let proof: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        (output.status.code(), &proof["ending"]),
        (Some(1), &"interrupted".into())
    );
    assert!(
        (0.01..1.0).contains(&proof["proved"].as_f64().unwrap()),
        "{proof}"
    );
    assert_says(&folder.read("p.design.json"), &["not whole"]);
}
