//! Constraints as the command shows them, and its refusals of badly written ones.

use crate::{Folder, assert_says, list, problem};

fn mass(options: &str, allowed: &str) -> String {
    let options = format!("region = [1.0, 0.5], sample_time = 0.1, {options}");
    let allowed =
        format!("pub fn allowed([x, v]: [f64; 2], [u]: [f64; 1]) -> {allowed}\n    pub fn cost");
    problem(&options, "x, v", "u", "v, u", "x * x + v * v + u * u").replace("pub fn cost", &allowed)
}

#[test]
fn the_summary_and_the_report_tell_how_each_constraint_is_kept() {
    let folder = Folder::with(mass(
        "constraints = allowed, rate_limits = [-20.0..=20.0], state_limits = [.., -0.4..=5.0]",
        "[bool; 2] { [u * v <= 2.0, x * x + v * v <= 9.0] }",
    ));
    assert_says(
        &folder.run("design p.rs --report r.html"),
        &[
            "`allowed[0]` by construction",
            "`allowed[1]` along the checked trajectories",
            "The region of `v` was cut to its limits, and is -0.4..=0.5.",
        ],
    );
    let page = folder.read("r.html");
    assert_says(
        &page,
        &["margin", "allowed[0]", "allowed[1]", "rate_limits for u"],
    );
    let (design, run) = (
        folder.json("design p.rs"),
        folder.json("simulate p.rs --from 1,0"),
    );
    for own in [
        &design["states"],
        &design["setpoint"],
        &design["region"],
        &run["sga"]["state"][3],
    ] {
        assert_eq!(list(own).len(), 2, "{own}");
    }
    assert_eq!(run["sga"]["fate"], "settled");
}

#[test]
fn badly_written_limits_are_refused_with_the_fix() {
    let cases = [
        (
            "constraints = allowed",
            "[f64; 1] { [u - 1.0] }",
            ["`allowed[0]` is no comparison", "[bool; K]"],
        ),
        (
            "constraints = allowed",
            "[bool; 1] { [u <= 1.0 && x <= 2.0] }",
            ["`allowed[0]` is no comparison", "is two of them"],
        ),
        (
            "constraints = alowed",
            "[bool; 1] { [u <= 1.0] }",
            ["no function `alowed`", "rename `allowed`"],
        ),
        (
            "input_limits = [u * u <= 1.0]",
            "f64 { u }",
            ["this is a comparison", "constraints = allowed"],
        ),
        (
            "rate_limits = [0.0..=1.0]",
            "f64 { u }",
            ["fall and rise", "-1.5..=1.5"],
        ),
        (
            "state_limits = [soft(-1.0..=1.0, -2.0), ..]",
            "f64 { u }",
            ["must be positive", "soft("],
        ),
        (
            "quaternion = [x, v]",
            "f64 { u }",
            ["names 2 states", "scalar part first"],
        ),
    ];
    for (options, allowed, causes) in cases {
        Folder::with(mass(options, allowed)).refuses("design p.rs", &causes);
    }
}
