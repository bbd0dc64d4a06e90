//! The benchmark plants against their reference costs. `--nocapture` shows the table.

use serde_json::Value;
use sga_macros::sga_problem;

use crate::{assert_near, closed_loop};

/// Excess costs below this are within the reference's own error.
const NOISE: f64 = 1e-7;

/// How many starts settle, and their mean excess over the optimal cost.
type Row = (usize, f64);

fn row(costs: &[Option<f64>], reference: &Value) -> Row {
    let optimal = reference["optimal"].as_array().unwrap();
    let excess: Vec<f64> = costs
        .iter()
        .zip(optimal)
        .filter_map(|(cost, optimal)| Some((*cost)? / optimal.as_f64()? - 1.0))
        .collect();
    (
        excess.len(),
        excess.iter().sum::<f64>() / excess.len() as f64,
    )
}

fn ours<const N: usize>(
    reference: &Value,
    run: impl Fn([f64; N], (f64, usize)) -> sga_runtime::Simulation<f64, N>,
) -> Row {
    let starts: Vec<Vec<f64>> = serde_json::from_value(reference["starts"].clone()).unwrap();
    let span = (
        reference["horizon"].as_f64().unwrap(),
        reference["steps"].as_u64().unwrap() as usize,
    );
    let extent = |axis: usize| {
        starts
            .iter()
            .fold(0.0, |most, start| start[axis].abs().max(most))
    };
    let cost = |start: &Vec<f64>| {
        let end = run(start[..].try_into().unwrap(), span);
        (0..N)
            .all(|axis| end.state[axis].abs() < 1e-3 * extent(axis))
            .then_some(end.cost)
    };
    row(&starts.iter().map(cost).collect::<Vec<_>>(), reference)
}

macro_rules! plants {
    ($($name:ident)*) => {
        $(include!(concat!("../../benches/plants/", stringify!($name), ".rs"));)*

        fn results() -> Vec<(&'static str, Value, Row)> {
            vec![$({
                let text = include_str!(concat!("../../benches/plants/", stringify!($name), ".json"));
                let reference: Value = serde_json::from_str(text).unwrap();
                let ours = ours(&reference, |start, span| closed_loop!($name, start, span));
                (stringify!($name), reference, ours)
            }),*]
        }
    };
}

plants!(
    cart_pole converse cubic duffing exponential f8 lorenz maglev oscillator_ring pendulum
    planar_quadrotor quadrotor satellite sine van_der_pol
);

#[test]
fn every_plant_meets_its_bar() {
    println!("| Plant | LQR | Taylor | Ours | Bar |\n|---|---|---|---|---|");
    let mut log_gains = Vec::new();
    for (name, reference, ours) in results() {
        let peer = |key: &str| {
            row(
                &serde_json::from_value::<Vec<_>>(reference[key].clone()).unwrap_or_default(),
                &reference,
            )
        };
        let allowances = [("lqr", 1.05), ("taylor", 1.05), ("prototype", 2.0)]
            .map(|(key, allowance)| (peer(key), allowance));
        let whole = allowances.iter().filter(|((settled, _), _)| *settled == 40);
        let bar = whole
            .map(|((_, excess), allowance)| excess * allowance)
            .fold(f64::INFINITY, f64::min)
            .max(1e-6);
        let cell = |(settled, excess): Row| {
            format!(
                "{excess:.1e}{}",
                if settled < 40 {
                    format!(" (loses {})", 40 - settled)
                } else {
                    String::new()
                }
            )
        };
        println!(
            "| `{name}` | {} | {} | {} | {bar:.1e} |",
            cell(peer("lqr")),
            cell(peer("taylor")),
            cell(ours)
        );
        assert!(ours.0 == 40 && ours.1 <= bar, "{name}");
        log_gains.push((peer("taylor").1.max(NOISE) / ours.1.max(NOISE)).ln());
    }
    let gain = (log_gains.iter().sum::<f64>() / log_gains.len() as f64).exp();
    println!("Gain over Taylor: {gain:.1}");
    assert!(gain >= 15.0);
}

#[test]
fn the_converse_plant_has_its_exact_value_function() {
    for [a, b] in [[2.0, 2.0], [-1.3, 0.4], [0.0, -2.0], [0.01, 0.02]] {
        assert_near(&[converse::value([a, b])], &[a * a / 2.0 + b * b], 1e-9);
    }
}

#[test]
fn the_f8_recovers_from_stall_at_the_optimal_cost() {
    for (degrees, optimal) in [(25.0_f64, 0.038988), (27.0, 0.056668), (30.0, 0.102889)] {
        let run = closed_loop!(f8, [degrees.to_radians(), 0.0, 0.0], (30.0, 6000));
        println!(
            "F-8 from {degrees} degrees: {:.6}, optimum {optimal}",
            run.cost
        );
        assert_near(&[run.cost / optimal], &[1.0], 1e-3);
    }
}
