//! Margins and uncertain parameters, against plants that really differ.

use serde_json::Value;

use crate::{Folder, assert_near, assert_says, list, problem};

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn pendulum(options: &str, range: &str) -> String {
    format!(
        "#[sga_problem(region = [0.5, 1.0], sample_time = 0.05, {options})]
        pub mod rod {{
            pub struct Params {{ #[param(default = 1.0, range = {range}, uncertain)] pub mass: f64 }}
            pub fn dynamics([a, r]: [f64; 2], [u]: [f64; 1], p: &Params) -> [f64; 2] {{ [r, 2.0 * a.sin() + u / p.mass] }}
            pub fn cost([a, r]: [f64; 2], [u]: [f64; 1]) -> f64 {{ 100.0 * a * a + r * r + 0.001 * u * u }}
        }}"
    )
}

#[test]
fn a_plain_law_has_lqrs_margins() {
    // The loop's gain is k / (s - 1), with k = 1 + sqrt(2).
    let source = problem("region = [1.0]", "x", "u", "x + u", "x * x + u * u");
    let (margins, k) = (
        &Folder::with(source).json("design p.rs")["margins"],
        1.0 + 2.0_f64.sqrt(),
    );
    let crossing = (k * k - 1.0).sqrt();
    assert_near(&margins["gain"][0], 1.0 / k, 1e-3);
    assert!(margins["gain"][1].is_null());
    assert_near(&margins["phase"], crossing.atan().to_degrees(), 0.1);
    assert_near(&margins["delay"], crossing.atan() / crossing, 2e-3);
}

#[test]
fn the_margins_hold_when_both_actuators_err_at_once() {
    // One input at a time, this loop bears over three times its gain.
    let plant = |left: f64, right: f64| {
        let rates = format!("{left:?} * a + {right:?} * b, {left:?} * a - {right:?} * b");
        let cost = "x * x + 200.0 * y * y + a * a + b * b";
        problem(
            "region = [1.0, 1.0], sample_time = 0.1",
            "x, y",
            "a, b",
            &rates,
            cost,
        )
    };
    let folder = Folder::with(plant(1.0, 1.0));
    let most = number(&folder.json("design p.rs")["margins"]["gain"][1]);
    for (left, right, settles) in [(0.97, 0.97, true), (0.97, 0.5, true), (1.1, 1.1, false)] {
        folder.write("true.rs", plant(left * most, right * most));
        let run = folder.json("simulate p.rs --from 1,1 --plant true.rs --time 5");
        assert_eq!(run["sga"]["fate"] == "settled", settles, "{left} {most}");
    }
}

#[test]
fn a_margin_that_is_asked_for_is_met_across_an_uncertain_range() {
    let [summary, warnings] =
        Folder::with(pendulum("gain_margin = 1.05", "0.6..=1.3")).streams("design p.rs");
    assert!(!summary.contains("weighted") && !warnings.contains("thin"));
    let folder = Folder::with(pendulum(
        "phase_margin = 50.0, gain_margin = 1.8",
        "0.8..=1.3",
    ));
    assert_says(
        &folder.run("design p.rs"),
        &["times as much", "whole range of `mass`"],
    );
    let margins = &folder.json("design p.rs")["margins"];
    assert!(number(&margins["phase"]) >= 50.0);
    // The lightest plant has the least to spare.
    let lightest = 0.8 / number(&margins["gain"][1]);
    assert!(lightest <= 0.8 / 1.8);
    for (share, settles) in [(1.03, true), (0.97, false)] {
        let run = folder.json(&format!(
            "simulate p.rs --from 0.01,0 --time 5 --true mass={}",
            share * lightest
        ));
        assert_eq!(run["sga"]["fate"] == "settled", settles);
    }
}

#[test]
fn thin_margins_get_a_warning() {
    let source = problem(
        "region = [1.0], sample_time = 1.5",
        "x",
        "u",
        "x + u",
        "x * x + u * u",
    );
    assert_says(
        &Folder::with(source).streams("design p.rs")[1],
        &["margins are thin", "`phase_margin`"],
    );
}

#[test]
fn an_uncertain_load_leaves_an_offset_or_is_refused() {
    let source = |options: &str| {
        let params = "pub struct Params { #[param(default = 0.0, range = -0.1..=0.2, uncertain)] pub push: f64 }\n pub fn dynamics(";
        let source = problem(options, "x", "u", "u + p.push", "x * x + u * u");
        source.replacen("pub fn dynamics(", params, 1).replacen(
            "[f64; 1])",
            "[f64; 1], p: &Params)",
            1,
        )
    };
    // LQR's gain is 1.
    let folder = Folder::with(source("region = [1.0]"));
    assert_says(&folder.run("design p.rs"), &["offsets of up to x = 0.2"]);
    let run = folder.json("simulate p.rs --from 1 --time 20 --set push=0.2");
    assert_near(&list(&run["sga"]["state"]).last().unwrap()[0], 0.2, 1e-6);

    let folder = Folder::with(source("region = [1.0], tolerance = [0.05]"));
    let [_, errors] = folder.failed_streams("design p.rs");
    let (_, command) = errors.split_once("run `sga ").expect(&errors);
    assert_eq!(
        folder.json(command.split('`').next().unwrap())["sga"]["fate"],
        "stalled"
    );
}
