//! Stored design files give the bits that they gave when they were saved.

use std::fs;

#[allow(warnings)]
mod stored {
    use sga_macros::sga_problem;

    include!("stored/designs/crane.rs");
    include!("stored/designs/ripple.rs");
    include!("stored/designs/slider.rs");
    include!("stored/format2/program.rs");
}
use stored::{crane, ripple, slider};

/// From well inside the regions to far outside.
const SIZES: [f32; 9] = [0.0, 0.003, -0.04, 0.31, -0.7, 1.9, -4.4, 60.0, f32::NAN];

fn states() -> impl Iterator<Item = [f32; 2]> {
    SIZES.into_iter().flat_map(|a| SIZES.map(|b| [a, b]))
}

/// `stored/designs/NAME.txt` has a line for each number, in as many digits as tell its bits.
#[track_caller]
fn assert_stored<T: std::fmt::Debug>(name: &str, numbers: Vec<T>) {
    let path = format!(
        "{}/tests/released/stored/designs/{name}.txt",
        env!("CARGO_MANIFEST_DIR")
    );
    let found = String::from_iter(numbers.iter().map(|number| format!("{number:?}\n")));
    let expected = fs::read_to_string(path).unwrap();
    assert_eq!(
        Vec::from_iter(found.lines()),
        Vec::from_iter(expected.lines())
    );
}

#[test]
fn a_fitted_law_keeps_its_bits() {
    let outputs = states().flat_map(|x| [slider::control(x)[0], slider::value(x)]);
    assert_stored("slider", outputs.collect());
}

#[test]
fn a_retune_through_a_parameter_in_a_factor_keeps_its_bits() {
    let (mut solver, mut outputs) = (ripple::Solver::new(), Vec::new());
    for pitch in [1.0, 1.4, 0.6] {
        solver.retune(&ripple::Params { pitch }).unwrap();
        outputs.extend(SIZES.map(|x| solver.control([x.into()])[0]));
    }
    assert_stored("ripple", outputs);
}

#[test]
fn a_regulator_and_its_retune_keep_their_bits() {
    let params = crane::Params {
        target: 0.4,
        load: 0.5,
        length: 1.15,
    };
    let mut solver = crane::Solver::new();
    solver.retune(&params).unwrap();
    let mut outputs =
        Vec::from_iter(states().flat_map(|x| [crane::control(x)[0], solver.control(x)[0]]));
    let mut regulator = crane::Regulator::new([0.0; 2]);
    for (tick, [a, b]) in states().enumerate() {
        let readings = [0.002 * tick as f32 + 1e-4 * (a + b)];
        outputs.extend(match tick % 2 {
            0 => regulator.step(readings, &params),
            _ => regulator.step_with(readings, solver.controller()),
        });
    }
    assert_stored("crane", outputs);
}

#[test]
fn a_program_for_the_second_release_runs_on_todays_items() {
    stored::run();
}

#[test]
fn cargo_knows_that_the_build_depends_on_them() {
    let dependencies =
        fs::read_to_string(std::env::current_exe().unwrap().with_extension("d")).unwrap();
    assert!(dependencies.contains("slider.design.json"));
}
