//! Closes the loop on simulated plants, retunes for changed ones, and checks the results.

#![no_std]
#![no_main]

mod measure;
mod probe;
mod regulate;
mod swing;

use cortex_m_semihosting::debug;
use firmware::{cart_pole, long_pendulum, pendulum, pruned_cart_pole, unknown_pendulum};
use sga_runtime::{Error, Simulation};

use crate::measure::{Meter, Plant, print, worst_step};

#[cortex_m_rt::entry]
fn main() -> ! {
    // `entry` hands these over as safe `&mut` references.
    static mut PENDULUM: pendulum::Solver = pendulum::Solver::new();
    static mut CART_POLE: cart_pole::Solver = cart_pole::Solver::new();
    static mut UNKNOWN: unknown_pendulum::Solver = unknown_pendulum::Solver::new();

    lengthen_pendulum(PENDULUM);
    load_cart_pole(CART_POLE);
    regulate::learn_length(UNKNOWN);
    regulate::follow_target();
    swing::swing_both();
    loop {
        debug::exit(debug::EXIT_SUCCESS);
    }
}

/// The pendulum grows by a fifth in mid-swing, and the solver catches up between control ticks.
fn lengthen_pendulum(solver: &mut pendulum::Solver) {
    const REGION: [f32; 2] = [1.8, 1.5];
    let plant = |length| Plant {
        dynamics: move |x, u| pendulum::dynamics(x, u, &pendulum::Params { length }),
        cost: pendulum::cost,
    };
    let (short, long) = (plant(1.0), plant(1.2));

    let mut run = Simulation::new([1.6, 1.0]);
    while run.time < 0.2 {
        let input = solver.control(run.state);
        short.tick(&mut run, input);
    }
    let mut meter = Meter::default();
    meter.call(|| solver.begin(&pendulum::Params { length: 1.2 }));
    while meter.step(|| solver.step()) {
        assert_eq!(solver.controller(), &pendulum::Controller::PRECOMPUTED);
        let input = solver.control(run.state);
        long.tick(&mut run, input);
    }
    long.settle(&mut run, |x| solver.control(x));

    let retuned = *solver.controller();
    let refusal = solver.retune(&pendulum::Params { length: 1.6 });
    assert_eq!(refusal, Err(Error::OutOfRange { param: 0 }));
    assert_eq!(solver.controller(), &retuned);

    let built = long.total_cost(REGION, long_pendulum::control);
    let stale = long.total_cost(REGION, pendulum::control) / built;
    let fresh = long.total_cost(REGION, |x| retuned.control(x)) / built;
    print("pendulum", "stale_cost_over_built", stale);
    print("pendulum", "retuned_cost_over_built", fresh);
    assert!((fresh - 1.0).abs() < 1e-3 && stale > 1.001);

    print_steps("pendulum", REGION, pendulum::control, |x| {
        retuned.control(x)
    });
    for length in [0.8, 0.93, 1.07, 1.39, 1.5] {
        *solver = pendulum::Solver::new();
        meter.again();
        meter.call(|| solver.begin(&pendulum::Params { length }));
        while meter.step(|| solver.step()) {}
    }
    meter.print("pendulum", solver);
}

/// The pole's mass triples while the cart is at rest.
fn load_cart_pole(solver: &mut cart_pole::Solver) {
    const REGION: [f32; 4] = [1.0, 0.9, 1.0, 1.5];
    let plant = |pole| Plant {
        dynamics: move |x, u| cart_pole::dynamics(x, u, &cart_pole::Params { pole }),
        cost: cart_pole::cost,
    };
    plant(0.1).total_cost(REGION, cart_pole::control);

    let mut meter = Meter::default();
    meter.call(|| solver.begin(&cart_pole::Params { pole: 0.3 }));
    while meter.step(|| solver.step()) {}

    let (heavy, retuned) = (plant(0.3), solver.controller());
    heavy.total_cost(REGION, |x| retuned.control(x));
    // From the corners themselves, the polynomial's own error hides what the mass changes.
    let typical = REGION.map(|width| 0.6 * width);
    let ratio = heavy.total_cost(typical, |x| retuned.control(x))
        / heavy.total_cost(typical, cart_pole::control);
    print("cart_pole", "retuned_cost_over_stale", ratio);
    assert!(ratio < 1.0);

    print_steps("cart_pole", REGION, cart_pole::control, |x| {
        retuned.control(x)
    });
    // Across the whole range, and then from the defaults with no table filled.
    for (pole, afresh) in [
        (0.05, false),
        (0.27, false),
        (0.07, true),
        (0.16, true),
        (0.24, true),
    ] {
        if afresh {
            *solver = cart_pole::Solver::new();
        }
        meter.again();
        meter.call(|| solver.begin(&cart_pole::Params { pole }));
        while meter.step(|| solver.step()) {}
    }
    meter.print("cart_pole", solver);

    let (light, pruned) = (plant(0.1), pruned_cart_pole::control);
    let ratio =
        |region| light.total_cost(region, pruned) / light.total_cost(region, cart_pole::control);
    print("cart_pole_pruned", "cost_over_whole", ratio(typical));
    print("cart_pole_pruned", "corner_cost_over_whole", ratio(REGION));
    assert!(ratio(typical) < 1.001);
    print(
        "cart_pole_pruned",
        "step_instructions",
        worst_step(REGION, pruned),
    );
}

/// The slower of two controllers, over the region and then far beyond it, where the outer law acts.
fn print_steps<const N: usize>(
    plant: &str,
    region: [f32; N],
    precomputed: impl Fn([f32; N]) -> [f32; 1] + Copy,
    retuned: impl Fn([f32; N]) -> [f32; 1] + Copy,
) {
    let worst = |region| worst_step(region, precomputed).max(worst_step(region, retuned));
    print(plant, "step_instructions", worst(region));
    let beyond = region.map(|width| 20.0 * width);
    print(plant, "outer_step_instructions", worst(beyond));
}
