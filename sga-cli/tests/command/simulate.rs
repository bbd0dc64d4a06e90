//! `sga simulate`

use serde_json::json;

use crate::{Folder, assert_near, assert_says, list, paper, pendulum, problem};

#[test]
fn the_papers_example_has_its_known_costs() {
    let folder = Folder::with(paper(14));
    let run = folder.json("simulate p.rs --from -4 --time 20 --lqr");
    for (policy, input, cost) in [
        ("sga", 3.31562339, 10.2226325),
        ("lqr", 9.65685425, 12.71965015),
    ] {
        assert_eq!(run[policy]["fate"], "settled");
        assert_eq!(
            (&run[policy]["state"][0], &run[policy]["time"][500]),
            (&json!([-4.0]), &json!(20.0))
        );
        assert_near(&run[policy]["input"][0][0], input, 1e-6);
        assert_near(&run[policy]["cost"][500], cost, 1e-6);
    }
    assert_eq!(folder.json("simulate p.rs --from 0").get("lqr"), None);
}

#[test]
fn csv_holds_absolute_states_and_inputs() {
    let folder = Folder::with(pendulum("setpoint = [0.6, 0.0]"));
    let [csv, stderr] = folder.streams("simulate p.rs --from [-0.25,-0.5] --lqr");
    assert!(!stderr.contains("warning"));
    let mut lines = csv.lines();
    assert_eq!(
        lines.next(),
        Some("time,θ,ω,τ,cost,lqr.θ,lqr.ω,lqr.τ,lqr.cost")
    );
    let rows: Vec<Vec<f64>> = lines
        .map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect();
    assert!(rows.len() == 501 && rows.iter().all(|row| row.len() == 9));
    assert_eq!(rows[0][..3], [0.0, -0.25, -0.5]);
    assert_near(&rows[500][1].into(), 0.6, 1e-3);
    assert_near(&rows[500][3].into(), -9.81 * 0.6f64.sin(), 0.02);
}

#[test]
fn a_lost_run_is_a_warning_and_leaves_its_cells_empty() {
    let text = problem(
        "degree = 8, region = [1.5]",
        "x",
        "u",
        "x * x * x + u",
        "x * x + u * u",
    );
    let folder = Folder::with(text);
    let [csv, stderr] = folder.streams("simulate p.rs --from 1.4 --lqr");
    assert_says(
        &stderr,
        &["warning: the state diverges under LQR; the output ends at"],
    );
    assert!(!stderr.contains("SGA") && csv.ends_with(",,,\n") && csv.lines().count() == 502);

    let run = folder.json("simulate p.rs --from 1000 --svg far.svg");
    assert_eq!(run["sga"]["fate"], "diverged");
    assert!(list(&run["sga"]["time"]).len() < 501);
    assert_says(&folder.read("far.svg"), &["SGA: diverged"]);
}

#[test]
fn a_plot_has_a_curve_for_each_column_and_controller() {
    let folder = Folder::with(pendulum(""));
    assert_eq!(
        folder.run("simulate p.rs --from 0.4,0 --lqr --svg run.svg"),
        ""
    );
    let svg = folder.read("run.svg");
    assert!(svg.starts_with("<svg ") && svg.trim_end().ends_with("</svg>"));
    assert_says(&svg, &["\nθ\n", "\nω\n", "\nτ\n", "SGA: cost", "LQR: cost"]);
    let curves = svg
        .lines()
        .filter(|line| line.starts_with("<polyline") && line.matches(',').count() == 501);
    assert_eq!(curves.count(), 8);
    // At the set-point every curve is flat.
    folder.run("simulate p.rs --from 0,0 --svg run.svg");
}

#[test]
fn bad_values_name_their_cause() {
    let folder = Folder::with(pendulum("scale = [0.4, 0.4]"));
    for (arguments, cause) in [
        ("", "--from"),
        ("--from 0.4", "write `--from θ,ω`"),
        ("--from 1,2,3", "2, not 3"),
        ("--from NaN,0", "`NaN` is not a finite number"),
        ("--from 0,-inf", "`-inf` is not a finite number"),
        ("--from 1,", "`` is not a finite number"),
        ("--from 0,1e300", "puts `ω` more than"),
        ("--from 0,0 --time -1", "must be positive"),
        ("--from 0,0 --time 0", "must be positive"),
        ("--from 0,0 --time nan", "not a finite number"),
        ("--from 0,0 --time 1e300", "`--time` must be from"),
        ("--from 0,0 --time 1e-320", "`--time` must be from"),
    ] {
        assert_eq!(
            folder.refuses(&format!("simulate p.rs {arguments}"), &[cause]),
            ""
        );
    }
}

#[test]
fn a_quickly_sampled_plant_coasts_through_a_long_run() {
    let [continuous, sampled] = ["", ", sample_time = 1e-4"].map(|sampling| {
        let folder = Folder::with(pendulum(&format!("scale = [0.4, 0.4]{sampling}")));
        folder.json("simulate p.rs --from 0.1,0 --time 2000")["sga"].take()
    });
    assert_eq!(sampled["time"][500], 2000.0);
    let cost = continuous["cost"][500].as_f64().unwrap();
    assert_near(&sampled["cost"][500], cost, 1e-4);
}
