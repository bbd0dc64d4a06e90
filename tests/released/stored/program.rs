//! Uses each documented item of release 0.1.0, with its type written out.

use std::fmt::Debug;
use std::fs;
use std::path::{Path, PathBuf};

use sga_codegen::{Generator, Output};
use sga_macros::sga_problem;
use sga_runtime::{Error, Float, Progress, Simulation};

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

macro_rules! with_source {
    ($($problem:tt)*) => {
        const SOURCE: &str = stringify!($($problem)*);
        $($problem)*
    };
}

with_source! {
    // Its value function is `(growth + hypot(growth, 1)) x^2`.
    #[sga_problem(region = [1.0], degree = 4)]
    pub mod line {
        pub struct Params {
            #[param(default = 0.75, range = 0.0..=2.5)]
            pub growth: f64,
        }

        pub fn dynamics([x]: [f64; 1], [u]: [f64; 1], p: &Params) -> [f64; 1] {
            [p.growth * x + u + 1.0]
        }

        pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
            x * x + u * u
        }
    }
}

pub fn run(folder: &Path) -> Outcome {
    controller();
    solver()?;
    tables();
    simulation()?;
    float_methods::<f32>(0.5, 2.0);
    float_methods::<f64>(0.5, 2.0);
    errors();
    generator(folder)
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-4, "{found} is not {expected}");
}

fn is_data<T: Copy + Debug + PartialEq + Send + Sync + 'static>(_: T) {}

fn controller() {
    let control: fn([f64; 1]) -> [f64; 1] = line::control;
    let value: fn([f64; 1]) -> f64 = line::value;
    let is_inside: fn([f64; 1]) -> bool = line::is_inside;
    assert_near(control([0.5])[0], -2.0);
    assert_near(value([0.5]), 0.5);
    assert!(is_inside([0.5]) && !is_inside([1e9]));

    const LAW: line::Controller = line::Controller::PRECOMPUTED;
    is_data(LAW);
    assert_eq!(LAW.control([0.5]), control([0.5]));
    assert_eq!(LAW.value([0.5]), value([0.5]));
    assert_near(LAW.trim()[0], -1.0);
}

fn solver() -> Result<(), Error> {
    static FRESH: line::Solver = line::Solver::new();
    let mut solver: line::Solver = FRESH.clone();
    assert_eq!(solver.step(), Err(Error::Idle));
    assert_eq!(solver.controller(), line::Solver::default().controller());

    solver.begin(&line::Params { growth: 2.4 })?;
    loop {
        let progress: Progress = solver.step()?;
        is_data(progress);
        if progress == Progress::Done {
            break;
        }
        assert_eq!(progress, Progress::Working);
        assert_eq!(solver.control([0.5]), line::control([0.5]));
    }
    assert_near(solver.control([0.5])[0], -3.5);

    solver.retune(&line::Params { growth: 0.0 })?;
    let copy: line::Controller = *solver.controller();
    assert_near(copy.control([0.5])[0], -1.5);

    solver.solve_from_lqr(&line::Params::default())?;
    assert_near(solver.control([0.5])[0], -2.0);

    let refused: Result<(), Error> = solver.retune(&line::Params { growth: f64::NAN });
    assert_eq!(refused, Err(Error::OutOfRange { param: 0 }));
    Ok(())
}

fn tables() {
    const EMPTY: line::Tables = line::Tables::new();
    let filled = |tables: &line::Tables| {
        let mut each = tables.iter();
        each.any(|table: &[f64]| table.iter().any(|&entry| entry != 0.0))
    };
    assert!(!filled(&EMPTY));
    let mut tables = line::Tables::default();
    tables.fill(&line::Params::default());
    assert!(filled(&tables.clone()));
}

fn simulation() -> Result<(), Error> {
    let params = line::Params::default();
    let dynamics = |x, u| line::dynamics(x, u, &params);
    let cost = |x, [u]: [f64; 1]| line::cost(x, [u + 1.0]);
    let mut run: Simulation<f64, 1> = Simulation::new([1.0]);
    for _ in 0..1000 {
        run.step(0.01, dynamics, cost, line::control)?;
    }
    is_data(run);
    assert_near(run.time, 10.0);
    assert_near(run.state[0], 0.0);
    assert_near(run.cost, 2.0);

    let lost = run.step(0.01, dynamics, cost, |_| [f64::INFINITY]);
    assert_eq!(lost, Err(Error::NonFinite));
    Ok(())
}

/// On a generic type these can only be the trait's methods. Those of `f64` are the yardstick.
fn float_methods<T: Float + Into<f64>>(half: T, two: T) {
    macro_rules! compare {
        ($($x:ident.$method:ident($($other:ident)?)),*) => {$(
            assert_near($x.$method($($other)?).into(), f64::$method($x.into(), $($other.into())?));
        )*};
    }
    compare! {
        half.sin(), half.cos(), half.tan(), half.asin(), half.acos(), half.atan(), half.atan2(two),
        half.sinh(), half.cosh(), half.tanh(), half.asinh(), two.acosh(), half.atanh(),
        half.exp(), half.exp2(), half.exp_m1(), half.ln(), half.ln_1p(), half.log2(), half.log10(),
        half.log(two), half.floor(), half.ceil(), half.round(), half.trunc(), half.sqrt(),
        half.cbrt(), half.powf(two), half.hypot(two)
    }
    assert_near(half.powi(3).into(), 0.125);
    assert_near(half.mul_add(two, half).into(), 1.5);
    assert_near(half.sin_cos().1.into(), f64::cos(0.5));
}

fn errors() {
    for error in [Error::NotConverged, Error::Singular, Error::Unstable] {
        is_data(error);
        let error: &dyn std::error::Error = &error;
        assert!(!error.to_string().is_empty());
    }
}

fn generator(folder: &Path) -> Outcome {
    let file: PathBuf = folder.join("problem.rs");
    fs::write(&file, SOURCE)?;
    let generator: Generator = Generator::new(&file).problem("line");
    for (output, name, holds) in [
        (Output::RustModule, "line.rs", "pub mod line"),
        (Output::RustCrate, "Cargo.toml", "name = \"line\""),
        (Output::RustCrate, "src/lib.rs", "#![no_std]"),
        (Output::C, "line.c", "line_is_inside("),
        (
            Output::C,
            "line.h",
            "void line_control(const double x[1], double u[1]);",
        ),
    ] {
        is_data(output);
        generator.clone().write(output, folder)?;
        assert!(
            fs::read_to_string(folder.join(name))?.contains(holds),
            "{name}"
        );
    }

    let absent = generator.problem(String::from("absent"));
    let error: sga_codegen::Error = absent.write(Output::C, folder).unwrap_err();
    assert!(error.clone().to_string().contains("absent"));
    Ok(())
}
