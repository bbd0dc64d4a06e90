//! The generated solver: its results against controllers built for the same parameters, and what
//! it does with the controller in use.

use sga_runtime::{Error, Progress};

use crate::closed_loop::{CART_POLE_STARTS, PENDULUM_STARTS, costs, gap, widened};
use crate::plants::{
    arm, fragile, heavy_arm, heavy_cart_pole, long_pendulum, single_cart_pole, single_pendulum,
    strict_arm,
};

type Control<'a, const N: usize> = &'a dyn Fn([f64; N]) -> [f64; 1];

/// The retuned law must cost what the built one does, where the stale one does not.
fn assert_retuned<const N: usize>(
    costs: impl Fn(Control<N>) -> Vec<f64>,
    retuned: Control<N>,
    built: Control<N>,
    stale: Control<N>,
) {
    let built = costs(built);
    let (retuned, stale) = (gap(&costs(retuned), &built), gap(&costs(stale), &built));
    assert!(retuned < 1e-3 && stale > 3e-3, "{retuned} {stale}");
}

#[test]
fn the_pendulum_retunes_for_a_new_length() {
    use single_pendulum::{Params, Solver, control, cost, dynamics};
    let (mut solver, params) = (Solver::new(), Params { length: 1.5 });
    solver.retune(&params).unwrap();
    assert_retuned(
        |law| costs(PENDULUM_STARTS, |x, u| dynamics(x, u, &params), cost, law),
        &widened(|x| solver.control(x)),
        &long_pendulum::control,
        &widened(control),
    );
}

#[test]
fn the_cart_pole_retunes_for_a_mass_inside_a_factor() {
    use single_cart_pole::{Params, Solver, control, cost, dynamics};
    let (mut solver, params) = (Solver::new(), Params { pole: 0.3 });
    solver.retune(&params).unwrap();
    assert_retuned(
        |law| costs(CART_POLE_STARTS, |x, u| dynamics(x, u, &params), cost, law),
        &widened(|x| solver.control(x)),
        &widened(heavy_cart_pole::control),
        &widened(control),
    );
}

/// Compares the arm's solver with a built controller, and returns its trim input.
fn retune_arm(mass: f64, weight: f64, built: Control<2>) -> f64 {
    let (mut solver, params) = (arm::Solver::new(), arm::Params { mass, weight });
    solver.retune(&params).unwrap();
    let [trim] = solver.controller().trim();
    let dynamics = |x, u| arm::dynamics(x, u, &params);
    let cost = |x: [f64; 2], [u]: [f64; 1]| arm::cost([x[0] - 0.6, x[1]], [u - trim], &params);
    // With its old trim the stale law would never settle.
    let stale = |x| [arm::control(x)[0] - arm::Controller::PRECOMPUTED.trim()[0] + trim];
    assert_retuned(
        |law| costs(&[[1.4, 1.0], [-0.2, 0.5], [0.5, 0.0]], dynamics, cost, law),
        &|x| solver.control(x),
        built,
        &stale,
    );
    trim
}

#[test]
fn a_cost_weight_can_be_retuned() {
    retune_arm(1.0, 15.0, &strict_arm::control);
}

#[test]
fn the_trim_input_follows_the_mass() {
    let trim = retune_arm(1.3, 1.0, &heavy_arm::control);
    assert!((trim + 1.3 * 3.0 * 0.6_f64.sin()).abs() < 1e-12);
}

#[test]
fn the_old_controller_acts_until_the_last_step() {
    use single_pendulum::{Controller, Params, Solver};
    let (mut solver, mut old) = (Solver::new(), Controller::PRECOMPUTED);
    assert_eq!(solver.step(), Err(Error::Idle));
    for length in [1.4, 0.8] {
        let mut at_once = solver.clone();
        at_once.retune(&Params { length }).unwrap();
        solver.begin(&Params { length }).unwrap();
        let mut steps = 0;
        while solver.step().unwrap() == Progress::Working {
            assert_eq!(solver.controller(), &old);
            steps += 1;
        }
        assert!(steps > 10 && solver.controller() != &old);
        assert_eq!(solver.controller(), at_once.controller());
        assert_eq!(solver.step(), Err(Error::Idle));
        old = *solver.controller();
    }
}

#[test]
fn an_abandoned_solve_leaves_no_trace() {
    use single_pendulum::{Params, Solver};
    let mut direct = Solver::new();
    direct.retune(&Params { length: 0.9 }).unwrap();
    for steps in [1, 5, 40] {
        let mut solver = Solver::new();
        solver.begin(&Params { length: 1.5 }).unwrap();
        (0..steps).for_each(|_| assert_eq!(solver.step(), Ok(Progress::Working)));
        solver.retune(&Params { length: 0.9 }).unwrap();
        assert_eq!(solver.controller(), direct.controller());
    }
}

#[test]
fn a_failed_solve_keeps_the_controller_and_the_solver_usable() {
    use fragile::{Params, Solver};
    let mut solver = Solver::new();
    solver.retune(&Params { lever: 1.8 }).unwrap();
    let old = *solver.controller();
    solver.begin(&Params { lever: 0.625 }).unwrap();
    let outcome = std::iter::repeat_with(|| solver.step()).find(|o| *o != Ok(Progress::Working));
    assert!(matches!(outcome, Some(Err(_))), "{outcome:?}");
    assert_eq!(solver.controller(), &old);
    assert_eq!(solver.step(), Err(Error::Idle));

    // With a gain of 1, LQR's law is u = -(1 + sqrt 2) x.
    solver.retune(&Params { lever: 1.625 }).unwrap();
    assert!((solver.control([0.5])[0] + 0.5 * (1.0 + 2.0_f64.sqrt())).abs() < 1e-9);
}

#[test]
fn values_outside_the_range_are_refused_and_change_nothing() {
    use arm::{Controller, Params, Solver};
    let (mut solver, params) = (Solver::new(), |mass, weight| Params { mass, weight });
    solver.begin(&params(2.0, 20.0)).unwrap();
    let mut undisturbed = solver.clone();
    for bad in [0.999, 20.001, f64::NAN, f64::INFINITY] {
        let refusals = [params(bad, 1.0), params(1.0, bad)].map(|params| solver.retune(&params));
        assert_eq!(
            refusals,
            [0, 1].map(|param| Err(Error::OutOfRange { param }))
        );
    }
    assert_eq!(solver.controller(), &Controller::PRECOMPUTED);
    while undisturbed.step().unwrap() == Progress::Working {
        assert_eq!(solver.step(), Ok(Progress::Working));
    }
    assert_eq!(solver.step(), Ok(Progress::Done));
    assert_eq!(solver.controller(), undisturbed.controller());
}

#[test]
fn small_changes_take_one_pass_and_do_not_drift() {
    use single_cart_pole::{Params, Solver};
    let mut solver = Solver::new();
    let mut steps = |pole: f64| {
        solver.begin(&Params { pole }).unwrap();
        std::iter::repeat_with(|| solver.step().unwrap())
            .take_while(|&progress| progress != Progress::Done)
            .count()
    };
    // A row of the equations, a column of their factors and a monomial are a step each, for 129 unknowns.
    let most = (1..=40)
        .map(|at| steps(0.1 + 0.005 * f64::from(at)))
        .skip(1)
        .max();
    assert!(most < Some(3 * 129), "{most:?}");
    let mut direct = Solver::new();
    direct.retune(&Params { pole: 0.3 }).unwrap();
    let x = [0.5, 0.6, -0.5, 1.0];
    assert!((solver.control(x)[0] / direct.control(x)[0] - 1.0).abs() < 1e-3);
}
