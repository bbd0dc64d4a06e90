//! `operations = n`.

use crate::field::advice;
use crate::{Folder, assert_says, problem};

fn duffing(options: &str) -> Folder {
    let options = format!("region = [2.0, 2.0], {options}");
    Folder::with(problem(
        &options,
        "x, v",
        "u",
        "v, x + x.powi(3) + u",
        "x * x + v * v + u * u",
    ))
}

fn operations_and_excess(folder: &Folder) -> (u64, f64) {
    let design = folder.json("design p.rs");
    (
        design["step_operations"].as_u64().unwrap(),
        design["above_optimum"]["mean"].as_f64().unwrap(),
    )
}

#[test]
fn a_budget_is_met_at_little_cost() {
    let (whole, _) = operations_and_excess(&duffing(""));
    let budget = 2 * whole / 3;
    let folder = duffing(&format!("operations = {budget}"));
    let (operations, excess) = operations_and_excess(&folder);
    assert!(
        operations <= budget && excess < 1e-3,
        "{operations} of {budget}: {excess}"
    );
    folder.run("design p.rs --report r.html");
    assert_says(&folder.read("r.html"), &["operations in a step"]);
    let ample = duffing(&format!("operations = {whole}"));
    assert_eq!(operations_and_excess(&ample).0, whole);
}

#[test]
fn a_refusal_gives_a_budget_that_passes() {
    let [_, refusal] = duffing("operations = 5").failed_streams("design p.rs");
    assert_says(&refusal, &["no law of at most 5 operations"]);
    let advice = advice(&refusal, "operations");
    let (operations, _) = operations_and_excess(&duffing(advice));
    assert!(
        operations < operations_and_excess(&duffing("")).0,
        "{advice}"
    );
    duffing("operations = 0").refuses("design p.rs", &["must be from 1"]);
}

#[test]
fn a_fitted_law_is_pruned_to_its_budget() {
    let options =
        "region = [5.0, 2.0], input_limits = [-1.0..=1.0], sample_time = 0.1, operations = 31";
    let servo = problem(
        options,
        "x, v",
        "u",
        "v, u",
        "x * x + 0.1 * v * v + 0.01 * u * u",
    );
    let folder = Folder::with(servo);
    assert!(!folder.json("design p.rs")["fitted"].is_null());
    let (operations, excess) = operations_and_excess(&folder);
    assert!(operations <= 31 && excess < 0.02, "{operations}: {excess}");
}

#[test]
fn without_a_degree_the_quickest_law_of_about_the_least_cost_wins() {
    let design = |options: &str| {
        let text = problem(
            options,
            "a, w",
            "u",
            "w, 9.81 * a.sin() + u",
            "a * a + w * w + u * u",
        );
        Folder::with(text).json("design p.rs")
    };
    let near = design("region = [0.1, 0.1]");
    assert_eq!(near["law"], "lqr");
    assert!(near["above_optimum"]["mean"].as_f64().unwrap() < 6e-4);
    assert_eq!(design("region = [0.1, 0.1], degree = 6")["law"], "sga");
    assert_eq!(design("region = [1.5, 1.5]")["law"], "sga");
}

#[test]
fn the_summary_gives_the_share_of_the_sample_time_on_each_target() {
    let design = |float: &str| {
        let options = format!("region = [1.0, 1.0], sample_time = 0.001, float = {float}");
        Folder::with(problem(&options, "x, v", "u", "v, u", "x * x + u * u")).json("design p.rs")["targets"].take()
    };
    let (single, double) = (design("f32"), design("f64"));
    for (target, per_tick) in [("cortex_m4f", 80e3), ("atmega328p", 16e3)] {
        let [cycles, share] = ["cycles", "share"].map(|key| single[target][key].as_f64().unwrap());
        assert!((share * per_tick / cycles - 1.0).abs() < 0.1, "{single}");
    }
    // The first has no double in hardware, and the second none at all.
    let cycles = |targets: &serde_json::Value| targets["cortex_m4f"]["cycles"].as_u64().unwrap();
    assert!(cycles(&double) > 5 * cycles(&single) && double["atmega328p"].is_null());
}
