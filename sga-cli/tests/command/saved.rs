//! `sga design --save`, and the option `design`.

use serde_json::Value;

use crate::{Folder, assert_says, pendulum};

const OPTION: &str = r#"input_limits = [-25.0..=25.0], design = "p.design.json""#;
const MEND: &str = "sga design p.rs --save";

fn saved() -> Folder {
    let folder = Folder::with(pendulum(OPTION));
    folder.run("design p.rs --save");
    folder
}

#[test]
fn every_command_gives_the_same_from_a_saved_design_as_from_a_fresh_one() {
    let folders = [
        saved(),
        Folder::with(pendulum("input_limits = [-25.0..=25.0]")),
    ];
    let [saved, fresh] = folders.map(|folder| {
        let lines = [
            "design p.rs --json --report r.html",
            "simulate p.rs --from 0.5,0 --lqr",
            "tables p.rs",
            "generate p.rs --lang c --out .",
            "generate p.rs --lang rust --out .",
        ];
        let outputs = lines.map(|line| folder.run(line));
        (
            outputs,
            ["plant.c", "src/lib.rs", "r.html"].map(|file| folder.read(file)),
        )
    });
    assert!(saved == fresh);
}

#[test]
fn nothing_is_designed_and_no_cache_is_filled() {
    let folder = saved();
    let mut command = folder.command("generate p.rs --lang c --out out");
    assert!(
        command
            .env("SGA_CACHE", "cache")
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(folder.names(), ["out", "p.design.json", "p.rs"]);
}

#[test]
fn without_the_option_it_is_saved_under_the_modules_name() {
    let folder = Folder::with(pendulum(""));
    let [_, notes] = folder.streams("design p.rs --save");
    assert_says(&notes, &[r#"`design = "plant.design.json"`"#]);
    folder.write("p.rs", pendulum(r#"design = "plant.design.json""#));
    let file: Value = serde_json::from_str(&folder.read("plant.design.json")).unwrap();
    assert_eq!(file["version"], 1);
    assert_eq!(
        file["summary"]["figures"]["check"],
        folder.json("design p.rs")["check"]
    );
}

#[test]
fn it_is_keyed_on_the_meaning() {
    let folder = saved();
    let source = folder.read("p.rs");
    for (from, to) in [
        (
            "9.81 * θ.sin()",
            "{ /* gravity */ let g = 981.0 / 100.0; θ.sin() * g }",
        ),
        ("mod plant", "mod other"),
        (
            "degree = 4, region = [1.0, 1.0]",
            "region = [1; 2], float = f64, degree = 4",
        ),
    ] {
        assert!(source.contains(from));
        folder.write("p.rs", source.replace(from, to));
        folder.run("design p.rs");
    }
    for (from, to) in [
        ("9.81", "9.810001"),
        ("θ.sin()", "θ.tan()"),
        ("=25.0", "=26.0"),
        ("degree = 4", "degree = 4, float = f32"),
        ("τ * τ", "2.0 * τ * τ"),
    ] {
        folder.write("p.rs", source.replace(from, to));
        folder.refuses("generate p.rs --lang c --out out", &["is stale", MEND]);
    }
}

#[test]
fn any_layout_of_the_file_is_read() {
    let folder = saved();
    let (text, expected) = (folder.read("p.design.json"), folder.run("design p.rs"));
    let compact = serde_json::from_str::<Value>(&text).unwrap().to_string();
    for variant in [
        text.replace('\n', "\r\n"),
        format!("\u{feff}{text}"),
        compact,
    ] {
        folder.write("p.design.json", variant);
        assert_eq!(folder.run("design p.rs"), expected);
    }
}

#[test]
fn an_unusable_file_is_refused_with_the_command_that_mends_it() {
    let folder = saved();
    let whole = folder.read("p.design.json");
    let faults = [
        (String::new(), "is damaged"),
        (whole[..whole.len() / 2].into(), "is damaged"),
        (whole.replacen("25.0", "26.0", 1), "is damaged"),
        (
            whole.replacen("\"gains\": [", "\"gains\": [1.0,", 1),
            "is damaged",
        ),
        (format!("<<<<<<< ours\n{whole}"), "is damaged"),
        (
            whole.replace("\"version\": 1", "\"version\": 99"),
            "is too new",
        ),
    ];
    for (text, cause) in faults {
        assert!(text != whole);
        folder.write("p.design.json", text);
        folder.refuses("design p.rs", &[cause, MEND]);
        folder.run("design p.rs --save");
        assert!(folder.read("p.design.json") == whole);
    }
    std::fs::remove_file(folder.0.path().join("p.design.json")).unwrap();
    folder.refuses("simulate p.rs --from 0,0", &["is missing", MEND]);
}

#[test]
fn a_file_of_the_users_own_is_never_replaced() {
    let folder = Folder::with(pendulum(r#"design = "mine.json""#));
    for mine in ["{\"gain\": 3}", "[1]", "// not quite JSON"] {
        folder.write("mine.json", mine);
        folder.refuses("design p.rs --save", &["is no design file"]);
        assert_eq!(folder.read("mine.json"), mine);
    }
    folder.write("p.rs", pendulum(r#"design = "p.rs""#));
    folder.refuses("design p.rs --save", &["must be the name of a JSON file"]);
}

#[test]
fn a_small_change_leaves_most_lines_alone() {
    let folder = saved();
    let before = folder.read("p.design.json");
    folder.write("p.rs", folder.read("p.rs").replace("=25.0", "=26.0"));
    folder.run("design p.rs --save");
    let after = folder.read("p.design.json");
    let changed = after.lines().filter(|line| !before.contains(line)).count();
    assert!(
        0 < changed && 10 * changed < after.lines().count(),
        "{changed}"
    );
}
