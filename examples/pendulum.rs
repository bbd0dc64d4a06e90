//! Holds a pendulum upright with one SGA solve at a fixed scale, then retunes for a longer one.

use sga_macros::sga_problem;
use sga_runtime::{Error, Simulation};

#[sga_problem(region = [1.8, 1.5], degree = 6, scale = [0.6, 0.45], input_limits = [-25.0..=25.0])]
pub mod pendulum {
    const GRAVITY: f64 = 9.81;

    pub struct Params {
        #[param(default = 1.0, range = 0.8..=1.5)]
        pub length: f64,
    }

    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1], p: &Params) -> [f64; 2] {
        [rate, GRAVITY / p.length * angle.sin() - 0.1 * rate + torque]
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + rate * rate + torque * torque
    }
}

fn report(controller: &pendulum::Controller, params: &pendulum::Params) -> Result<(), Error> {
    let start = [1.5, 0.0];
    let mut run = Simulation::new(start);
    for _ in 0..1000 {
        let dynamics = |x, u| pendulum::dynamics(x, u, params);
        run.step(0.01, dynamics, pendulum::cost, |x| controller.control(x))?;
    }
    println!(
        "length {}: from {start:?} the angle ends at {:.1e} and costs {:.3} (predicted {:.3})",
        params.length,
        run.state[0],
        run.cost,
        controller.value(start),
    );
    Ok(())
}

fn main() -> Result<(), Error> {
    report(
        &pendulum::Controller::PRECOMPUTED,
        &pendulum::Params::default(),
    )?;

    let (mut solver, longer) = (pendulum::Solver::new(), pendulum::Params { length: 1.4 });
    solver.retune(&longer)?;
    report(solver.controller(), &longer)
}
