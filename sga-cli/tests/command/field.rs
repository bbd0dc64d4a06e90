//! Problems as users have them, each against a closed form or an independent optimiser.

use serde_json::Value;

use crate::{Folder, assert_says, problem};

macro_rules! field {
    ($name:literal) => {
        Folder::with(include_str!(concat!("../field/", $name, ".rs")))
    };
}

fn last(list: &Value) -> &Value {
    list.as_array().unwrap().last().unwrap()
}

fn settled_run(folder: &Folder, from: &str) -> Value {
    let run = folder.json(&format!("simulate p.rs --from={from}"))["sga"].take();
    assert_eq!(run["fate"], "settled");
    run
}

fn cost(folder: &Folder, from: &str) -> f64 {
    last(&settled_run(folder, from)["cost"]).as_f64().unwrap()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, share: f64) {
    assert!(
        (found / expected - 1.0).abs() <= share,
        "{found} is not {expected}"
    );
}

#[test]
fn a_linear_plant_gets_the_sampled_lqr() {
    let folder = field!("flywheel");
    let trim = folder.json("design p.rs")["trim"][0].as_f64().unwrap();
    let first = settled_run(&folder, "0")["input"][0][0].as_f64().unwrap();
    assert_close((first - trim) / 52.36, 0.040385, 2e-5);
    assert_close(cost(&folder, "0"), 0.21215, 1e-4);
}

#[test]
fn a_discrete_model_pays_once_a_step() {
    let folder = field!("masses");
    assert_close(cost(&folder, "2,1,3,1"), 110.683, 1e-5);
    let run = settled_run(&folder, "2,1,3,1");
    let input = run["input"][0][0].as_f64().unwrap();
    assert_eq!(run["time"][1], 0.5);
    assert_close(
        run["cost"][1].as_f64().unwrap(),
        15.0 + input * input,
        1e-12,
    );
}

#[test]
fn a_nonlinear_discrete_model_goes_through_every_command() {
    let source = problem(
        "region = [1.0]",
        "x",
        "u",
        "x + 0.5 * x.sin() + u",
        "x * x + 1e-6 * u * u",
    );
    let folder = Folder::with(source.replace("dynamics", "next_state"));
    // With so cheap an input, the best route takes one step.
    assert_close(cost(&folder, "0.9"), 0.81, 1e-3);
    for line in [
        "design p.rs --report r.html",
        "generate p.rs --lang c --out c",
        "derive p.rs",
        "tables p.rs",
    ] {
        assert!(!folder.run(line).is_empty());
    }
}

#[test]
fn a_stiff_loop_has_its_closed_form() {
    // The lag is all but instant, which leaves x' = u and the cost x(0)^2.
    let folder = Folder::with(problem(
        "region = [1, 1]",
        "x, v",
        "u",
        "v, 1e6 * (u - v)",
        "x * x + u * u",
    ));
    assert_close(cost(&folder, "0.8,-1"), 0.64, 1e-4);
}

#[test]
fn a_tank_that_ignites_comes_home() {
    let run = settled_run(&field!("hot_tank"), "1.6,400");
    let states = run["state"].as_array().unwrap();
    assert!(
        states
            .iter()
            .any(|state| state[1].as_f64().unwrap() > 600.0)
    );
}

#[test]
fn a_slow_slew_is_not_called_stalled() {
    let options = "region = [1.0], input_limits = [-1e-3..=1e-3]";
    let folder = Folder::with(problem(options, "x", "u", "u", "x * x + 1e-2 * u * u"));
    assert_close(cost(&folder, "1"), 1e3 / 3.0, 1e-3);
}

#[test]
fn a_start_is_wrapped_before_its_first_input() {
    let options = "region = [1.0], wrap = [a], sample_time = 0.3";
    let folder = Folder::with(problem(options, "a", "u", "u", "a * a + u * u"));
    let [near, far] = ["0.5", "6.783185307179586"]
        .map(|from| folder.json(&format!("simulate p.rs --lqr --from={from}")));
    for law in ["sga", "lqr"] {
        let [near, far] = [&near, &far].map(|runs| last(&runs[law]["cost"]).as_f64().unwrap());
        assert_close(far, near, 1e-9);
    }
}

#[test]
fn smoothed_plants_cost_their_optima() {
    assert_close(cost(&field!("free_cart"), "0,0,0.3,0"), 2.4957, 2e-3);
    assert_close(cost(&field!("no_limit"), "2"), 17.2936, 1e-3);
    assert_close(cost(&field!("fan"), "290"), 0.5267, 5e-3);
}

#[test]
fn the_law_does_not_read_a_free_state() {
    let folder = field!("far_cart");
    let near = settled_run(&folder, "0,0.3,0.1,0");
    for place in ["100", "-4e5"] {
        let far = settled_run(&folder, &format!("{place},0.3,0.1,0"));
        assert_eq!(far["input"], near["input"]);
    }
}

#[test]
fn a_nearly_free_input_gets_its_optimum() {
    let folder = field!("balance");
    // The optimum is from CasADi and Ipopt.
    assert_close(cost(&folder, "3.16159265,0,0,0"), 24.6506, 0.01);
    let continuous = folder
        .read("p.rs")
        .replace("sample_time = 0.002", "degree = 2");
    // The elbow's gains are from the Hamiltonian's eigenvectors, in 60 digits.
    for (weight, gain) in [("1e-6", 321823.44433585), ("1e-8", 3218200.75486285)] {
        folder.write("p.rs", continuous.replace("1e-6", weight));
        let runs = folder.json("simulate p.rs --lqr --time 1e-6 --from=3.141592653589793,1e-7,0,0");
        assert_close(
            runs["lqr"]["input"][0][0].as_f64().unwrap(),
            1e-7 * gain,
            1e-7,
        );
    }
}

#[test]
fn a_region_may_end_on_its_limits() {
    // A held integrator's value is x^2 sqrt(1 + h^2 / 12).
    let optimum = 0.04 * (1.0 + 0.01 / 12.0_f64).sqrt();
    let folder = field!("edge");
    for start in ["0.4519", "0.8519"] {
        assert_close(cost(&folder, start), optimum, 1e-5);
    }
    let source = folder.read("p.rs");
    folder.write(
        "p.rs",
        source.replace("sample_time", "delay = 0.1, sample_time"),
    );
    assert!(folder.json("design p.rs")["regulator"].is_object());
    folder.write("p.rs", source.replace("[0.2]", "[0.3]"));
    assert_says(
        &folder.run("design p.rs"),
        &["was cut to its limits, and is 0.4519..=0.8519"],
    );
}

#[test]
fn a_refusal_speaks_only_of_the_limits_that_were_written() {
    let [_, errors] = field!("torque_map").failed_streams("design p.rs");
    assert_says(
        &errors,
        &[
            "the whole loop does not",
            "`omega`, or widen `state_limits` for `id`. To see it",
        ],
    );
    let (_, reached) = errors.split_once("reaching id = ").expect(&errors);
    let reached: f64 = reached.lines().next().unwrap().parse().unwrap();
    assert!(
        reached < -240.0 && !errors.contains("was found"),
        "{errors}"
    );
}

/// An unstable plant that no input within its limits saves from 1 or more beyond `centre`.
fn weak_motor(centre: f64, options: &str) -> Folder {
    let options = format!("setpoint = [{centre:?}], input_limits = [-1.0..=1.0], {options}");
    Folder::with(problem(
        &options,
        "a",
        "u",
        &format!("a - {centre:?} + u"),
        "a * a + u * u",
    ))
}

#[test]
fn an_advised_region_passes_with_its_regulator() {
    // The state grows by e^0.5 before the first input acts, so only starts within 0.61 can settle.
    let late =
        |region: &str| weak_motor(0.0, &format!("{region}, sample_time = 0.05, delay = 0.5"));
    for (region, remedy) in [
        ("region = [2.0]", "widen `input_limits` for `u`"),
        ("region = [0.9]", "shorten `delay`"),
    ] {
        let [_, errors] = late(region).failed_streams("design p.rs");
        assert_says(&errors, &[&format!("help: shrink `region`, or {remedy}")]);
        let region = advice(&errors, "region");
        let [width]: [f64; 1] = serde_json::from_str(&region["region = ".len()..]).unwrap();
        assert!((0.3..0.61).contains(&width), "{errors}");
        late(region).run("design p.rs");
    }
}

#[test]
fn an_advised_range_keeps_its_digits_far_from_zero() {
    let [_, errors] = weak_motor(5e4, "region = [49998.0..=50000.5]").failed_streams("design p.rs");
    assert_says(&errors, &["the start a = 49998"]);
    weak_motor(5e4, advice(&errors, "region")).run("design p.rs");
}

#[test]
fn a_noisy_loop_is_given_a_tolerance_that_passes() {
    let noisy = |tolerance: &str| {
        weak_motor(
            0.0,
            &format!("region = [0.5], sample_time = 0.05, noise = [0.02], {tolerance}"),
        )
    };
    let [_, errors] = noisy("tolerance = [0.001]").failed_streams("design p.rs");
    noisy(advice(&errors, "tolerance")).run("design p.rs");
}

#[test]
fn advice_that_does_not_pass_is_withheld() {
    // The law passes on a smaller region, but no law is within this budget.
    let [_, errors] =
        weak_motor(0.0, "region = [2.0], operations = 1").failed_streams("design p.rs");
    assert_says(&errors, &["shrink `region`"]);
    assert!(!errors.contains("`region = "), "{errors}");
}

#[test]
fn what_cannot_work_is_refused_for_its_cause() {
    for (folder, words) in [
        (field!("wrap_gain"), "2 pi"),
        (field!("payload"), "trim"),
        (
            field!("tolerances"),
            "with mass = 1.1, length = 1.1, motor = 0.9, supply = 0.9, gear = 0.9",
        ),
    ] {
        let [_, errors] = folder.failed_streams("design p.rs");
        assert!(errors.contains(words), "{errors}");
    }
}

/// The text in backticks that starts with `option`.
pub fn advice<'a>(errors: &'a str, option: &str) -> &'a str {
    errors
        .split('`')
        .find(|part| part.starts_with(&format!("{option} = ")))
        .expect(errors)
}

#[test]
fn a_loop_that_rounding_keeps_from_rest_is_given_a_tolerance_that_passes() {
    let folder = field!("coarse");
    let [_, errors] = folder.failed_streams("design p.rs");
    assert_says(&errors, &["widen `tolerance`, or use `float = f64`\n"]);
    let tolerance = format!("{}, float =", advice(&errors, "tolerance"));
    folder.write("p.rs", folder.read("p.rs").replace("float =", &tolerance));
    assert_eq!(folder.json("design p.rs")["check"]["passed"], true);
}

#[test]
fn only_the_state_at_fault_is_shrunk() {
    // No input brings `a` back from beyond 1.
    let source = |region: &str| {
        let options = format!("{region}, input_limits = [-1.0..=1.0], degree = 4");
        problem(&options, "a, b", "u", "a + u, -b", "a * a + b * b + u * u")
    };
    let [_, errors] = Folder::with(source("region = [2.0, 3.0]")).failed_streams("design p.rs");
    assert!(
        errors.contains("no input was found that makes it settle"),
        "{errors}"
    );
    assert_eq!(errors.matches("error:").count(), 1);
    let region = advice(&errors, "region");
    let widths: [f64; 2] = serde_json::from_str(&region["region = ".len()..]).unwrap();
    assert!(
        (0.8..1.0).contains(&widths[0]) && widths[1] == 3.0,
        "{region}"
    );
    Folder::with(source(region)).run("design p.rs");
}

#[test]
fn a_saturated_servo_is_fitted_and_an_easy_plant_is_not() {
    let folder = Folder::with(include_str!("../../../benches/limited/servo.rs"));
    let reference: Value =
        serde_json::from_str(include_str!("../../../benches/limited/servo.json")).unwrap();
    let design = folder.json("design p.rs --report r.html");
    assert_eq!(design["fitted"]["symmetries"], 1);
    assert!(design["above_optimum"]["mean"].as_f64().unwrap() < 1e-3);
    for at in 0..6 {
        let from = format!(
            "{},{}",
            reference["starts"][at][0], reference["starts"][at][1]
        );
        assert_close(
            cost(&folder, &from),
            reference["optimal"][at].as_f64().unwrap(),
            2e-3,
        );
    }
    assert!(folder.read("r.html").contains("id=\"law\""));

    let easy =
        Folder::with(include_str!("../../../benches/limited/slow_loop.rs")).json("design p.rs");
    assert!(easy["fitted"].is_null() && easy["above_optimum"]["mean"].as_f64().unwrap() < 5e-4);
}

#[test]
fn the_bits_depend_on_neither_the_c_library_nor_the_cache() {
    let folder = Folder::with(include_str!("../../../benches/limited/slow_loop.rs"));
    folder.run("generate p.rs --lang c --out c");
    let mut again = folder.command("generate p.rs --lang c --out c --check");
    assert!(again.status().unwrap().success());
    again
        .env("SGA_CACHE", "")
        .env("GLIBC_TUNABLES", "glibc.cpu.hwcaps=-AVX2,-FMA");
    assert!(again.status().unwrap().success());
}
