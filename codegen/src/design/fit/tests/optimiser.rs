//! The trajectory optimiser against closed forms and an interior-point solver.

use sga_ir::sampling::Random;

use super::super::neighbours::{Known, Neighbours};
use super::super::opening::law;
use super::super::optimiser::Optimiser;
use super::super::rollout::Rollouts;
use super::super::tube::Tube;
use super::{lqr, model, opening, run, tick};
use crate::controller::law::Controller;
use crate::verify::simulate::Start;

/// Linear, unstable and unlimited, so LQR is its optimum.
const ROD: &str = "
    #[sga_problem(region = [1.0, 1.0], sample_time = 0.05)]
    mod rod {
        fn dynamics([x, v]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] { [v, 9.0 * x + u] }
        fn cost([x, v]: [f64; 2], [u]: [f64; 1]) -> f64 { x * x + v * v + u * u }
    }";

#[test]
fn a_trajectory_of_a_linear_plant_has_the_gradient_and_the_feedback_of_lqr() {
    let tick = &tick(&model(ROD));
    let (lqr, controller) = lqr(&tick.model);
    let point = &controller.operating_point;
    let (x, other) = ([0.8, -0.3], [-0.2, 0.9]);
    let mut optimiser = Optimiser::new(tick, &point.lqr).unwrap();
    let start = Start::new(&x, &controller);
    let trajectory = &optimiser.best(&law(&tick.model, &lqr, None), &[start], 1, 3)[0];
    for (axis, found) in trajectory.gradient.iter().enumerate() {
        let exact = 2.0 * (point.lqr.p[(axis, 0)] * x[0] + point.lqr.p[(axis, 1)] * x[1]);
        assert!((found / exact - 1.0).abs() < 1e-3, "{found} {exact}");
    }
    let linear =
        |controller: &Controller, x| controller.operating_point.linear_inputs(&tick.model, x)[0];
    let mut input = [0.0];
    assert!(trajectory.guide.steer(3, &other, &[false; 2], &mut input));
    assert!(
        (input[0] - linear(&controller, &other)).abs() < 0.02,
        "{input:?}"
    );

    // So the examples from around it ask nothing of a network, though most lie off it.
    let opening = opening(tick).0;
    let tube = Tube {
        tick,
        law: &Rollouts::new(tick, &opening.survey, &opening.guard, 1).law,
        start,
        trajectory,
        ticks: 15,
    };
    let examples = tube.examples(&mut Random(1));
    assert!(examples.iter().all(|own| own.targets[0].0.abs() < 2e-3));
    let states = trajectory.guide.states.chunks(2);
    let on_it = Vec::from_iter(states.map(|x| tube.law.features_at(&start, x)));
    let off = examples.iter().filter(|own| !on_it.contains(&own.features));
    assert!(2 * off.count() > examples.len());
}

#[test]
fn a_fork_lies_where_the_cost_jumps_and_not_where_it_is_only_steep() {
    let points = Vec::from_iter((1..=40).map(|at| [0.025 * f64::from(at), 0.0]));
    let gradients = Vec::from_iter(points.iter().map(|[x, _]| [4.0 * x.powi(3), 0.0]));
    let forks = |jump: f64| {
        let known = points
            .iter()
            .zip(&gradients)
            .map(|(start, gradient)| Known {
                start,
                cost: start[0].powi(4) + jump * f64::from(start[0] > 0.51),
                gradient,
            });
        let neighbours = Neighbours::new(&model(ROD), known);
        Vec::from_iter((0..points.len()).filter(|&at| neighbours.across_fork(at).is_some()))
    };
    assert!(forks(0.0).is_empty());
    assert_eq!(forks(1.0), [20, 21, 22]);
}

#[test]
fn dry_friction_brings_a_slow_mass_to_rest_within_a_few_ticks() {
    let tick = &tick(&model(
        "#[sga_problem(region = [1.0, 1.0], tolerance = [0.2, 0.1], sample_time = 0.05)]
        mod slide {
            fn dynamics([_x, v]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] { [v, u - 0.5 * v.signum()] }
            fn cost([x, v]: [f64; 2], [u]: [f64; 1]) -> f64 { 9.0 * x * x + v * v + u * u }
        }",
    ));
    let jacobian = tick.jacobian();
    for step in -50..=50 {
        let start = [0.3, 2e-4 * f64::from(step)];
        // A difference in speed never grows under friction.
        assert!((0.0..=1.0).contains(&run(&jacobian, &start, &[0.2], &[])[4]));
        let end = (0..8).fold(start.to_vec(), |x, _| {
            run(&tick.forward, &x[..2], &[0.2], &[])
        });
        assert!(end[1].abs() < 1e-4, "{end:?}");
    }
}

/// From LQR, with no help from a fit or a neighbour: the excess over each optimum of a benchmark's reference.
fn optimiser_excesses(problem: &str, reference: &str, guesses: usize) -> Vec<f64> {
    let reference: serde_json::Value = serde_json::from_str(reference).unwrap();
    let starts: Vec<Vec<f64>> = serde_json::from_value(reference["starts"].clone()).unwrap();
    let optimal: Vec<f64> = serde_json::from_value(reference["optimal"].clone()).unwrap();
    let tick = &tick(&model(problem));
    let (lqr, controller) = lqr(&tick.model);
    let point = &controller.operating_point;
    let deviations = Vec::from_iter(
        starts
            .iter()
            .map(|start| point.deviation(&tick.model.with_last_inputs(start, &[]))),
    );
    let (law, starts) = (
        law(&tick.model, &lqr, None),
        Start::each(&deviations, &controller),
    );
    let mut optimiser = Optimiser::new(tick, &point.lqr).unwrap();
    optimiser.reach_target(&law, &starts, 4, 1);
    optimiser.allow_slower_routes();
    let found = optimiser
        .best(&law, &starts, guesses, 15)
        .into_iter()
        .zip(optimal);
    let mut excesses = Vec::from_iter(found.map(|(found, optimal)| {
        if found.is_sound() {
            found.cost / optimal - 1.0
        } else {
            1.0
        }
    }));
    excesses.sort_by(f64::total_cmp);
    excesses
}

#[test]
fn the_optimiser_finds_the_optima_of_an_interior_point_solver() {
    macro_rules! excesses {
        ($name:literal, $guesses:literal) => {
            optimiser_excesses(
                include_str!(concat!("../../../../../benches/", $name, ".rs")),
                include_str!(concat!("../../../../../benches/", $name, ".json")),
                $guesses,
            )
        };
    }
    let constrained = [
        excesses!("constrained/drive", 1),
        excesses!("constrained/slewed", 5),
        excesses!("constrained/pillar", 7),
        excesses!("constrained/lander", 5),
    ];
    for excesses in constrained {
        assert!(
            excesses.iter().all(|excess| excess.abs() < 0.015),
            "{excesses:?}"
        );
    }
    // Three starts in four. One that only just makes it over the top needs a neighbour's help.
    for excesses in [
        excesses!("limited/swing_up", 17),
        excesses!("limited/cart_swing_up", 17),
    ] {
        assert!(excesses[0] > -0.005 && excesses[17] < 0.02, "{excesses:?}");
    }
}
