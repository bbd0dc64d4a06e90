//! Live parameters, sensors and delay, through the command.

use serde_json::Value;

use crate::{Folder, assert_near, assert_says, list, problem};

const ARM: &str = include_str!("../field/loaded_arm.rs");

fn last_state(run: &Value) -> &Value {
    &list(&run["sga"]["state"]).last().unwrap()[0]
}

fn arm_with(old: &str, new: &str) -> Folder {
    assert!(ARM.contains(old));
    Folder::with(ARM.replace(old, new))
}

#[test]
fn the_summary_and_the_report_give_jitter_and_margins() {
    let folder = Folder::with(ARM);
    let design = folder.json("design p.rs --report p.html");
    assert_says(
        &folder.run("design p.rs"),
        &["Jitter", "Margins", "Filter", "Live"],
    );
    assert_says(
        &folder.read("p.html"),
        &["The whole loop", "Further delay", "From rest, these step"],
    );

    // The jitter is computed from the linearised loop, and measured here on a long run.
    let run = folder.json("simulate p.rs --from 0,0 --time 500");
    let angles = list(&run["sga"]["state"])[5..]
        .iter()
        .map(|x| x[0].as_f64().unwrap());
    let measured = (angles.map(|x| x * x).sum::<f64>() / 496.0).sqrt();
    assert_near(
        &design["regulator"]["jitter"]["states"][0],
        measured,
        0.1 * measured,
    );

    let gain = design["regulator"]["margins"]["gain"][1].as_f64().unwrap();
    for (share, stable) in [(0.9, true), (1.1, false)] {
        folder.write(
            "true.rs",
            ARM.replace("+ torque +", &format!("+ {:?} * torque +", share * gain)),
        );
        let run = folder.json("simulate p.rs --from 0,0 --time 30 --plant true.rs");
        let largest = list(&run["sga"]["state"])
            .iter()
            .fold(0.0, |most: f64, x| most.max(x[0].as_f64().unwrap().abs()));
        assert_eq!(
            largest < 0.05,
            stable,
            "{largest} at {share} of the gain margin"
        );
    }
}

#[test]
fn steps_and_a_plant_that_differs_leave_no_offset() {
    let folder = Folder::with(ARM);
    folder.write("true.rs", ARM.replace("9.81", "10.8"));
    for more in [
        "--step 3:load=2",
        "--true load=-2.5",
        "--plant true.rs --lqr",
    ] {
        let run = folder.json(&format!(
            "simulate p.rs --from 0,0 --set target=-1.5 --step 2:target=1.2 {more}"
        ));
        assert_eq!(run["sga"]["fate"], "settled");
        assert_near(last_state(&run), 1.2, 0.004);
    }
}

#[test]
fn a_plain_controller_is_retuned_at_a_step_and_misled_by_a_secret() {
    let source = problem("region = [1.0]", "x", "u", "u + p.push", "x * x + u * u");
    let params = "pub struct Params { #[param(default = 0.0, range = 0.0..=1.0)] pub push: f64 }\n pub fn dynamics(";
    let folder = Folder::with(source.replacen("pub fn dynamics(", params, 1).replacen(
        "[f64; 1])",
        "[f64; 1], p: &Params)",
        1,
    ));
    // LQR's gain is 1, so an unknown push leaves an offset of its own size.
    for (flag, end) in [("--step 1:push=0.5", 0.0), ("--true push=0.5", 0.5)] {
        assert_near(
            last_state(&folder.json(&format!("simulate p.rs --from 1 --time 20 {flag}"))),
            end,
            1e-6,
        );
    }
}

#[test]
fn bad_flags_name_their_cause() {
    let folder = Folder::with(ARM);
    folder.write(
        "small.rs",
        problem("region = [1.0]", "x", "u", "u", "x * x + u * u"),
    );
    folder.write("broken.rs", ARM.replace("9.81", "GRAVITY"));
    for (flags, cause) in [
        ("--set mass=1", "the fields of `Params` are target, load"),
        ("--true mass=1", "there is no parameter `mass`"),
        ("--set target=9", "outside the range of `target`"),
        ("--set target", "as in `load=2`"),
        ("--step load=1", "as in `1.5:load=2`"),
        ("--step 1e30:load=1", "the time of a `--step` must be from"),
        ("--plant small.rs", "the true plant's states number 1"),
        ("--plant broken.rs", "GRAVITY"),
        ("--plant absent.rs", "absent.rs"),
        ("--wild 1:1=5", "there is no sensor 1"),
        ("--wild 1=5", "as in `1.5:0=99`"),
        ("--lag -1", "must be positive"),
    ] {
        assert_eq!(
            folder.refuses(&format!("simulate p.rs --from 0,0 {flags}"), &[cause]),
            ""
        );
    }
}

#[test]
fn what_the_sensors_cannot_reveal_is_refused_by_name() {
    let free = ARM
        .replace("9.81 * angle.sin() - ", "-")
        .replace("        [angle]\n", "        [_rate]\n");
    Folder::with(free).refuses("design p.rs", &["cannot reveal `angle`"]);
    let twin =
        "pub load: f64,\n #[param(default = 0.0, range = -1.0..=1.0, estimated)] pub bias: f64,";
    let twins = ARM
        .replace("pub load: f64,", twin)
        .replace("p.load]", "p.load + 3.0 * p.bias]");
    Folder::with(twins).refuses("design p.rs", &["cannot reveal `load`, `bias`"]);
}

#[test]
fn a_loop_that_cannot_work_is_refused_with_its_cause() {
    for (old, new, cause) in [
        (
            "noise = [0.002],",
            "",
            "`load` is estimated, but there is no filter",
        ),
        ("noise = [0.002]", "noise = [0.002, 0.1]", "`noise`"),
        ("noise = [0.002]", "noise = [0.0]", "`noise`"),
        ("noise = [0.002]", "noise = [3.0]", "noise would shake"),
        ("sample_time = 0.01,", "", "needs a loop that runs in ticks"),
        ("delay = 0.01", "delay = 25.0", "passes the limit of 200"),
        ("delay = 0.01", "delay = -0.01", "`delay`"),
        ("delay = 0.01", "delay = 1.5", "help:"),
        ("[angle]\n", "[angle.ln()]\n", "is not finite at"),
        ("-20.0..=20.0", "-2.0..=2.0", "exclude the trim input"),
        (
            "delay =",
            "phase_margin = 95.0, delay =",
            "between 0 and 90",
        ),
        ("delay =", "gain_margin = 0.5, delay =", "6 dB is"),
        ("delay =", "gain_margin = 50.0, delay =", "the best bears"),
        ("estimated)", "estimated, uncertain)", "neither `live` nor"),
    ] {
        arm_with(old, new).refuses("design p.rs", &[cause]);
    }
}

#[test]
fn a_wrapped_angle_is_followed_through_half_a_turn() {
    let wheel = ARM
        .replace("delay =", "wrap = [angle], delay =")
        .replace("-1.5..=1.5", "-3.14..=3.14");
    let folder = Folder::with(wheel.replace(
        "        [angle]\n",
        "        [angle.sin().atan2(angle.cos())]\n",
    ));
    let run = folder
        .json("simulate p.rs --from 3,0 --set target=3 --step 2:target=-3.14 --step 4:load=2");
    assert_eq!(run["sga"]["fate"], "settled");
    let angles = list(&run["sga"]["state"])
        .iter()
        .map(|x| x[0].as_f64().unwrap());
    assert!(angles.fold(-1.0, |most: f64, angle| most.max(angle.cos())) < -0.9);
}
