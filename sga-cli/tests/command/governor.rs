//! Targets that jump, wild readings and lag, through the command.

use serde_json::Value;

use crate::{Folder, assert_says, list};

/// A stage on a rail that ends at 1, whose target may lie beyond that.
const STAGE: &str = "
#[sga_problem(setpoint = [target, 0.0], region = [0.2, 0.5], input_limits = [-4.0..=4.0],
    state_limits = [-1.0..=1.0, -1.5..=1.5], sample_time = 0.02, noise = [0.001])]
pub mod stage {
    pub struct Params { #[param(default = 0.0, range = -2.0..=2.0, live)] pub target: f64 }
    pub fn dynamics([_x, v]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] { [v, u] }
    pub fn measure([x, _v]: [f64; 2]) -> [f64; 1] { [x] }
    pub fn cost([x, v]: [f64; 2], [u]: [f64; 1]) -> f64 { 30.0 * x * x + v * v + 0.1 * u * u }
}";

const TURRET: &str = "
#[sga_problem(setpoint = [heading, 0.0], region = [0.5, 1.0], wrap = [angle], input_limits = [-3.0..=3.0],
    rate_limits = [-30.0..=30.0], sample_time = 0.02, delay = 0.03, noise = [0.002])]
pub mod turret {
    pub struct Params { #[param(default = 0.0, range = -3.1416..=3.1416, live)] pub heading: f64 }
    pub fn dynamics([angle, r]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] { [r, u - 0.3 * r] }
    pub fn measure([angle, _r]: [f64; 2]) -> [f64; 1] { [angle] }
    pub fn cost([a, r]: [f64; 2], [u]: [f64; 1]) -> f64 { 10.0 * a * a + r * r + 0.3 * u * u }
}";

fn column(run: &Value, part: &str, at: usize) -> Vec<f64> {
    let rows = list(&run["sga"][part]).iter();
    rows.map(|row| row[at].as_f64().unwrap()).collect()
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

#[test]
fn reversals_keep_the_limits_and_a_target_beyond_one_ends_near_it() {
    let folder = Folder::with(STAGE);
    for time in [0.3, 0.55, 0.9, 1.4] {
        let run = folder.json(&format!(
            "simulate p.rs --from=-0.5,0 --set target=-0.5 --step 0.1:target=2 --step {time}:target=-2 --step 2.5:target=1.7 --time 8"
        ));
        let [places, speeds] = [0, 1].map(|at| column(&run, "state", at));
        assert_eq!(run["sga"]["fate"], "settled");
        assert!(largest(&places) <= 1.0 && largest(&speeds) <= 1.5);
        assert!(largest(&speeds) > 1.2 && places[places.len() - 1] > 0.93);
    }
}

#[test]
fn a_move_costs_little_more_than_the_optimum() {
    let folder = Folder::with(STAGE);
    let design = folder.json("design p.rs");
    assert_eq!(design["regulator"]["filter"], "steady");
    let excess = design["regulator"]["moves_above_optimum"].as_f64().unwrap();
    // No input gets there sooner than full thrust to the top speed, which bounds the cost of the distance.
    let (distance, rise): (f64, f64) = (1.6, 1.5 / 4.0);
    let gone = |t: f64| 2.0 * t.min(rise).powi(2) + 1.5 * (t - rise).max(0.0);
    let left = (0..3000).map(|at| (distance - gone(1e-3 * f64::from(at))).max(0.0));
    let least: f64 = left.map(|x| 30e-3 * x * x).sum();
    let run = folder.json("simulate p.rs --from=-0.8,0 --set target=-0.8 --step 2:target=0.8");
    let cost = list(&run["sga"]["cost"]).last().unwrap().as_f64().unwrap();
    assert!(least < cost && cost < 1.25 * least, "{cost} {least}");
    assert!(excess < 0.15, "{excess}");
}

#[test]
fn an_angle_goes_the_short_way_within_its_rate_limit() {
    let run = Folder::with(TURRET)
        .json("simulate p.rs --from 2.2,0 --set heading=2.2 --step 1:heading=-2.2 --time 8");
    assert_eq!(run["sga"]["fate"], "settled");
    assert!(column(&run, "state", 0).iter().all(|x| x.abs() > 2.0));
    let inputs = column(&run, "input", 0);
    let steps = Vec::from_iter(inputs.windows(2).map(|pair| pair[1] - pair[0]));
    assert!((0.59..=0.6).contains(&largest(&steps)));
}

#[test]
fn one_wild_reading_hardly_shows_with_or_without_a_filter() {
    let exact = STAGE.replace(", noise = [0.001]", "");
    for folder in [Folder::with(STAGE), Folder::with(exact)] {
        let places = |flags: &str| {
            let line =
                "simulate p.rs --from 0.5,0 --set target=0.5 --step 0.5:target=-0.5 --time 4";
            column(&folder.json(&format!("{line} {flags}")), "state", 0)
        };
        let calm = places("");
        for wild in [
            "0:0=0",
            "0:0=-9",
            "0.02:0=0",
            "0.9:0=0.9",
            "0.9:0=1e30",
            "0.9:0=NaN",
        ] {
            let pairs = places(&format!("--wild {wild}")).into_iter().zip(&calm);
            let most = largest(&Vec::from_iter(pairs.map(|(a, b)| a - b)));
            assert!(most < 0.04, "{wild}: {most}");
        }
    }
}

#[test]
fn a_refusal_gives_a_command_that_shows_the_failure() {
    // The load steps by 2, so the state passes 0.15 before a filter can have found that.
    let folder = Folder::with(
        "#[sga_problem(region = [0.01], state_limits = [-0.15..=0.15], sample_time = 0.05, delay = 0.1, noise = [0.0001])]
        pub mod plant {
            pub struct Params { #[param(default = 0.0, range = -3.0..=3.0, estimated)] pub load: f64 }
            pub fn dynamics([_x]: [f64; 1], [u]: [f64; 1], p: &Params) -> [f64; 1] { [u + p.load] }
            pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 { 10.0 * x * x + u * u }
        }",
    );
    let [_, errors] = folder.failed_streams("design p.rs");
    let (_, command) = errors.split_once("run `sga ").expect(&errors);
    let command = command.split('`').next().unwrap();
    let run = folder.json(command);
    assert_eq!(run["sga"]["fate"], "breached");
    let (_, reached) = errors
        .split_once("reaching _x = ")
        .or(errors.split_once("reaching x = "))
        .expect(&errors);
    let reached: f64 = reached.lines().next().unwrap().parse().unwrap();
    assert!((largest(&column(&run, "state", 0)) / reached.abs() - 1.0).abs() < 0.02);
    assert_says(
        &folder.failed_streams(&command.replace("--refused", ""))[1],
        &["the whole loop does not"],
    );
}

#[test]
fn a_gain_follows_a_live_parameter_that_changes_the_plant() {
    let folder = Folder::with(
        "#[sga_problem(region = [1.0, 1.0], sample_time = 0.02, noise = [0.01])]
        pub mod sledge {
            pub struct Params { #[param(default = 1.0, range = 0.2..=30.0, live)] pub drag: f64 }
            pub fn dynamics([x, v]: [f64; 2], [u]: [f64; 1], p: &Params) -> [f64; 2] { [v, -p.drag * v + u] }
            pub fn measure([x, _v]: [f64; 2]) -> [f64; 1] { [x] }
            pub fn cost([x, v]: [f64; 2], [u]: [f64; 1]) -> f64 { x * x + v * v + u * u }
        }",
    );
    assert_eq!(
        folder.json("design p.rs")["regulator"]["filter"],
        "scheduled"
    );
    let run = folder.json("simulate p.rs --from 1,0 --set drag=30 --step 2:drag=0.2");
    assert_eq!(run["sga"]["fate"], "settled");
}
