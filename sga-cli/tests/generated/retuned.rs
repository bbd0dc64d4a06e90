//! Retuning under a hold, in `f32`.

use sga_codegen::Output;

use crate::Package;

const SLOW_LOOP: &str = "#[sga_problem(region = [1.5, 2.0], sample_time = 0.1, float = f32)]
pub mod slow_loop {
    pub struct Params { #[param(default = 1.3, range = 0.8..=1.5)] pub length: f64 }
    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1], p: &Params) -> [f64; 2] {
        [rate, 9.81 / p.length * angle.sin() + torque]
    }
    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + rate * rate + 0.001 * torque * torque
    }
}";

/// The trim passes its limit only in a band too narrow for the build to find.
const NOTCH: &str = "#[sga_problem(region = [1.0], degree = 2, input_limits = [-5.0..=5.0])]
pub mod notch {
    pub struct Params { #[param(default = 0.0, range = 0.0..=1.0)] pub load: f64 }
    pub fn dynamics(_: [f64; 1], [u]: [f64; 1], p: &Params) -> [f64; 1] {
        [u + 9.0 * (-(1e7 * (p.load - 0.613)).powi(2)).exp()]
    }
    pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 { x * x + u * u }
}";

const PROGRAM: &str = r#"
include!("slow_loop.rs");
include!("notch.rs");

fn main() {
    let (mut solver, params) = (slow_loop::Solver::new(), slow_loop::Params { length: 1.0 });
    solver.retune(&params).unwrap();
    let closed = oracle::Loop {
        plant: &|x, u| (slow_loop::dynamics(x, [u], &params), slow_loop::cost(x, [u])),
        control: &|x| solver.control(x.map(|x| x as f32))[0].into(),
        period: 0.1,
        region: [1.5, 2.0],
        limits: [9.0; 2],
    };
    for start in STARTS {
        println!("{}", closed.cost(start).unwrap());
    }

    let mut solver = notch::Solver::new();
    solver.retune(&notch::Params { load: 0.2 }).unwrap();
    let old = *solver.controller();
    let refusal = solver.retune(&notch::Params { load: 0.613 });
    assert_eq!(refusal, Err(sga_runtime::Error::TrimOutOfLimits { input: 0 }));
    assert_eq!(*solver.controller(), old);
}"#;

#[test]
fn a_retuned_slow_loop_is_optimal_and_a_trim_beyond_its_limit_is_refused() {
    let reference: serde_json::Value =
        serde_json::from_str(include_str!("../../../benches/limited/slow_loop.json")).unwrap();
    let optimal: Vec<f64> = serde_json::from_value(reference["optimal"].clone()).unwrap();
    let package = Package::new("retuned");
    for problem in [SLOW_LOOP, NOTCH] {
        package.generate(problem, Output::RustModule).unwrap();
    }
    let starts = format!(
        "const STARTS: [[f64; 2]; {}] = {};",
        optimal.len(),
        reference["starts"]
    );
    let output = package.run(&(starts + PROGRAM));
    let excesses = output
        .lines()
        .zip(&optimal)
        .map(|(cost, optimal)| cost.parse::<f64>().unwrap() / optimal - 1.0);
    let mean = excesses.sum::<f64>() / optimal.len() as f64;
    println!("{:.4}% above the optimum", 100.0 * mean);
    assert!(
        output.lines().count() == optimal.len() && mean.abs() < 5e-4,
        "{mean}"
    );
}
