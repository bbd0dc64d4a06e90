//! `sga design`, and the reading of problem files that all commands share.

use crate::{Folder, assert_says, paper, pendulum, problem};

#[test]
fn a_design_is_summarised_in_words_and_as_json() {
    let folder = Folder::with(pendulum(""));
    let design = folder.json("design p.rs");
    let check = &design["check"];
    assert_eq!(
        (&check["passed"], &check["settled"]),
        (&true.into(), &check["starts"])
    );
    let ratio = design["cost_over_lqr"].as_f64().unwrap();
    assert!((0.9..1.0).contains(&ratio));
    let settled = format!("{0} of {0} starts settle", check["starts"]);
    assert_says(
        &folder.run("design p.rs"),
        &[
            "θ, ω",
            &settled,
            "not a proof",
            &format!("{ratio:.4} of LQR's"),
        ],
    );
}

#[test]
fn a_fixed_scale_may_fail_its_check() {
    let folder = Folder::with(paper(4));
    assert_eq!(folder.json("design p.rs")["check"]["passed"], false);
    assert_says(&folder.run("design p.rs"), &["Failed", "not enforced"]);
}

#[test]
fn all_errors_of_a_stage_come_with_snippets() {
    let folder = Folder::with(
        pendulum("")
            .replace("θ.sin()", "θ.sinn()")
            .replace("τ * τ", "τ ^ 2"),
    );
    // The columns count characters, and the Greek ones take two bytes.
    let causes = [
        "p.rs:4:22",
        "θ.sinn()",
        "|                      ^^^^\n",
        "help: did you mean `sin`?",
        "p.rs:7:",
        "powi",
    ];
    for command in [
        "design",
        "derive",
        "tables",
        "simulate --from 0,0",
        "generate --lang c --out c",
    ] {
        assert_eq!(folder.refuses(&format!("{command} p.rs"), &causes), "");
    }
    assert_eq!(folder.names(), ["p.rs"]);
}

#[test]
fn a_refused_design_points_at_its_cause() {
    let text = problem(
        "region = [1.0, 1.0]",
        "a, b",
        "u",
        "a, u",
        "a * a + b * b + u * u",
    );
    Folder::with(text).refuses("design p.rs", &["`a`", "--> p.rs:", "help:"]);
}

#[test]
fn a_file_that_holds_no_problem_is_named_as_such() {
    Folder::empty().refuses("design p.rs", &["cannot read p.rs"]);
    Folder::empty().refuses("design .", &["cannot read ."]);
    Folder::with("").refuses("design p.rs", &["holds no problem"]);
    Folder::with("mod a { \"é").refuses("design p.rs", &["not valid Rust"]);
    let nested = format!("{}x{} + u", "(".repeat(100_000), ")".repeat(100_000));
    Folder::with(problem(
        "region = [1.0]",
        "x",
        "u",
        &nested,
        "x * x + u * u",
    ))
    .refuses("design p.rs", &["limit"]);
}

#[test]
fn a_problem_is_chosen_by_name() {
    let folder =
        Folder::with(paper(6).replace("plant", "six") + &paper(8).replace("plant", "eight"));
    folder.refuses("design p.rs", &["`six`, `eight`", "--problem"]);
    folder.refuses("tables p.rs --problem eigth", &["did you mean `eight`"]);
    assert_eq!(folder.json("design p.rs --problem eight")["degree"], 8);
}

#[test]
fn other_encodings_give_the_same_design_or_name_the_cause() {
    let text = pendulum("scale = [0.4, 0.4]");
    let expected = Folder::with(&text).json("design p.rs");
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect();
    for bytes in [
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        windows.clone().into_bytes(),
    ] {
        assert_eq!(Folder::with(bytes).json("design p.rs"), expected);
    }
    Folder::with(windows.replace("sin", "sinn")).refuses("design p.rs", &["p.rs:4:22", "θ.sinn()"]);
    Folder::with([b"\n// caf\xe9\n", text.as_bytes()].concat())
        .refuses("design p.rs", &["line 2 is not valid UTF-8"]);
}
