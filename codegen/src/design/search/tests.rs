//! The check, against a law that is known to break a limit from rare starts.

use sga_ir::program::{Statement, Variable};
use sga_model::{Model, Purpose};

use crate::controller::law::{GAINS, LAW, OperatingPoint};
use crate::verify::check::{self, Checker};
use crate::verify::simulate::{Fate, Simulator, Start};

fn drone(options: &str) -> Model {
    let text = format!(
        "#[sga_problem({options}, sample_time = 0.04)] mod drone {{
            fn dynamics([_x, _z, tilt, vx, vz, rate]: [f64; 6], [left, right]: [f64; 2]) -> [f64; 6] {{
                let lift = 9.81 + (left + right) / 0.486;
                [vx, vz, rate, -lift * tilt.sin(), lift * tilt.cos() - 9.81, 0.25 * (left - right) / 0.00383]
            }}
            fn cost([x, z, tilt, vx, vz, rate]: [f64; 6], [left, right]: [f64; 2]) -> f64 {{
                10.0 * (x * x + z * z) + tilt * tilt + vx * vx + vz * vz + 0.01 * rate * rate
                    + 0.1 * (left * left + right * right)
            }}
        }}"
    );
    let problem = sga_syntax::parse(&sga_syntax::find(&text, None).unwrap()).unwrap();
    Model::new(&problem, Purpose::Control).unwrap()
}

/// `tilting_drone.json` holds the procedures of a fitted law without a guard. It keeps its tilt from tens of
/// thousands of uniform starts, but not where the drone is at its place and all else is extreme.
#[test]
fn the_falsifier_finds_a_breach_that_uniform_starts_miss() {
    let easy = drone("region = [0.01; 6], degree = 2");
    let mut deployed = super::attempt::design(&easy, &|_| {}).unwrap().deployed;
    let gains = deployed.law.gain_count();
    deployed.law = deployed.law.extended(|program| {
        program.procedures = serde_json::from_str(include_str!("tilting_drone.json")).unwrap();
        let variables = vec![
            Variable::input(GAINS, gains),
            Variable::input("x", 6),
            Variable::output("u", 2),
        ];
        program.define(
            LAW,
            "",
            variables,
            vec![Statement::call("law", &["x", "u"])],
        );
    });
    let model = &drone(
        "region = [2.0, 2.0, 0.3, 1.0, 1.0, 1.0], input_limits = [-2.38..=1.2, -2.38..=1.2],
        state_limits = [.., .., -0.6..=0.6, .., .., ..]",
    );
    let simulator = &Simulator::new(model, OperatingPoint::new(model, &[]).unwrap());
    let known = Start::new(&[-0.1, 0.0, -0.3, 1.0, 1.0, -1.0], &deployed.precomputed);
    assert_eq!(
        simulator.runs(&deployed.law, &[known], check::accuracy(model))[0].fate,
        Fate::Breached
    );

    let checker = Checker {
        simulator,
        deployed: &deployed,
        bounds: &model.starts.bounds,
        further_starts: 12_000,
    };
    for round in 100..103 {
        let check = checker.run(round, &[]).unwrap();
        assert_eq!(check.settled(), check.starts.len());
        assert!(
            check
                .counterexamples
                .iter()
                .any(|lost| lost.run.fate == Fate::Breached),
            "round {round}"
        );
    }
}
