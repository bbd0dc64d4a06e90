//! The fit's derivatives against finite differences, and its parts against closed forms.

mod optimiser;

use std::sync::Arc;

use sga_ir::lanes::{get_lane, set_lane};
use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Graph, LANES, Point, Tape, Var};
use sga_model::{Model, Purpose, Tick};

use super::adjoint::Adjoint;
use super::descent::Descent;
use super::edges::Edges;
use super::opening::{Opening, law};
use super::optimiser::Optimiser;
use super::plan::JUMPS;
use super::regression::{self, Example};
use super::rollout::{Episode, Rollouts};
use super::training_set::{Origin, TrainingSet};
use crate::controller::law::{Controller, Feedback, Form, Network, OperatingPoint};
use crate::solve::galerkin::{Polynomial, Space};
use crate::verify::simulate::{Simulator, Start};

const PENDULUM: &str = "
    #[sga_problem(region = [1.0, 0.5], wrap = [angle], input_limits = [-4.0..=4.0],
        state_limits = [.., -0.6..=0.6], sample_time = 0.05)]
    mod pendulum {
        fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
            [rate, -2.0 * angle.sin() - rate + torque * (1.0 + 0.2 * angle.cos())]
        }
        fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
            10.0 * angle * angle + rate * rate + 0.1 * torque * torque
        }
    }";

/// Two coils on one core, whose currents are limited. Each voltage moves both.
const COILS: &str = "
    #[sga_problem(region = [0.9, 0.9, 3.0, 3.0], input_limits = [-6.0..=6.0, -6.0..=6.0],
        state_limits = [-1.0..=1.0, -1.0..=1.0, .., ..], sample_time = 0.02)]
    mod coils {
        fn dynamics([i, j, p, q]: [f64; 4], [a, b]: [f64; 2]) -> [f64; 4] {
            [5.0 * (a - i) + 3.5 * (b - j), 3.5 * (a - i) + 5.0 * (b - j), 4.0 * i - 0.2 * p, 4.0 * j - 0.2 * q]
        }
        fn cost([i, j, p, q]: [f64; 4], [a, b]: [f64; 2]) -> f64 {
            p * p + q * q + 0.01 * (i * i + j * j) + 0.001 * (a * a + b * b)
        }
    }";

/// A mass between two stops, with `SAMPLING` to fill in.
const STOPS: &str = "
    #[sga_problem(region = [0.5, 0.9], input_limits = [-1.0..=2.0], state_limits = [-1.0..=1.0, ..], SAMPLING)]
    mod stops {
        fn dynamics([_x, v]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] { [v, u] }
        fn cost([x, v]: [f64; 2], [u]: [f64; 1]) -> f64 { x * x + 0.1 * v * v + 0.1 * u * u }
    }";

fn model(text: &str) -> Model {
    let problem = sga_syntax::parse(&sga_syntax::find(text, None).unwrap()).unwrap();
    Model::new(&problem, Purpose::Control).unwrap()
}

fn tick(model: &Model) -> Tick {
    Simulator::new(model, OperatingPoint::new(model, &[]).unwrap())
        .tick()
        .unwrap()
}

fn lqr(model: &Model) -> (Feedback, Controller) {
    let nominal = &OperatingPoint::new(model, &[]).unwrap();
    let space = Arc::new(Space::new(model, 2).unwrap());
    let form = Form {
        space: &space,
        conversions: &vec![1.0; space.unknowns()],
        corrections: &[],
        pruning: &[],
        linear: true,
    };
    let lqr = Feedback::new(model, &nominal.lqr, form);
    let solution = nominal.solution(&Polynomial::quadratic(model, &nominal.lqr, space).monomials);
    let controller = law(model, &lqr, None).controller(nominal, Float::F64, &solution);
    (lqr, controller)
}

/// With LQR's controller.
fn opening(tick: &Tick) -> (Opening<'_>, Controller) {
    let (model, (lqr, controller)) = (&tick.model, lqr(&tick.model));
    let set = &mut TrainingSet::new(model, vec![controller.clone()]);
    let optimiser = &mut Optimiser::new(tick, &controller.operating_point.lqr).unwrap();
    (Opening::find(optimiser, set, &lqr, false).0, controller)
}

fn run(tape: &Tape, states: &[f64], inputs: &[f64], params: &[f64]) -> Vec<f64> {
    tape.run(
        Float::F64,
        Point {
            states,
            inputs,
            params,
        },
    )
}

fn outputs(network: &Network, features: &[f64]) -> Vec<f64> {
    let mut nodes = vec![[0.0; LANES]; network.nodes()];
    set_lane(&mut nodes[1..], 0, features);
    network.run(&mut nodes);
    get_lane(&nodes[network.first_output()..], 0)
}

/// With units of both depths.
fn random_network(features: usize, outputs: usize, random: &mut Random) -> Network {
    let points = random.spread(features, 64);
    let mut descent = Descent::new(vec![0.02; features], outputs);
    descent.grow(9, &Vec::from_iter(points.iter().map(Vec::as_slice)), random);
    let mut network = descent.network;
    for weight in network
        .weights
        .iter_mut()
        .filter(|weight| weight.value == 0.0)
    {
        weight.value = 0.2 * random.normal();
    }
    network
}

#[track_caller]
fn assert_is_gradient(gradient: &[f64], network: &Network, loss: impl Fn(&Network) -> f64) {
    assert!(gradient.iter().filter(|&&entry| entry != 0.0).count() > gradient.len() / 3);
    for (at, exact) in gradient.iter().enumerate() {
        let [above, below] = [1e-6, -1e-6].map(|step| {
            let mut moved = network.clone();
            moved.weights[at].value += step;
            loss(&moved)
        });
        let difference = (above - below) / 2e-6;
        assert!(
            (exact - difference).abs() < 1e-7,
            "{at}: {exact}, not {difference}"
        );
    }
}

#[test]
fn backpropagation_gives_the_gradient() {
    let random = &mut Random(1);
    let network = random_network(3, 2, random);
    let example = |features: Vec<f64>| Example {
        targets: vec![(features[0], features[0]), (features[1], f64::INFINITY)],
        features,
    };
    let examples = Vec::from_iter(random.spread(3, 37).into_iter().map(example));
    let examples = Vec::from_iter(&examples);
    let gradient = regression::expand(&network, &examples, Some(random)).gradient;
    assert_is_gradient(&gradient, &network, |network| {
        regression::expand(network, &examples, None).loss
    });
}

#[test]
fn the_adjoint_gives_the_gradient_of_episodes_that_ride_a_limit() {
    let tick = &tick(&model(PENDULUM));
    let (Opening { survey, guard, .. }, controller) = opening(tick);
    let rollouts = Rollouts::new(tick, &survey, &guard, 400);
    let network = random_network(rollouts.law.features.outputs.len(), 1, &mut Random(2));
    let deviations = [[0.9, 0.5], [-0.8, -0.4], [0.7, -0.2], [-0.45, 0.1]].map(Vec::from);
    let starts = Start::each(&deviations, &controller);
    let adjoint = Adjoint::new(&rollouts, &survey, &controller.operating_point);
    let (episodes, expansion) = adjoint.expand(&rollouts, &network, &starts, &mut Random(3));
    assert!(episodes.iter().all(Episode::holds) && episodes[0].excesses[0] > -0.02);
    assert_is_gradient(&expansion.gradient, &network, |network| {
        rollouts
            .run(network, &starts, 400, None)
            .iter()
            .map(Episode::loss)
            .sum()
    });
}

#[test]
fn an_edge_moves_with_the_equilibrium_beyond_which_starts_are_lost() {
    let tick = &tick(&model(
        "#[sga_problem(region = [0.5], sample_time = 0.05)] mod cubic {
            fn dynamics([x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] { [x + x * x * x + u] }
            fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 { x * x + u * u }
        }",
    ));
    let (Opening { survey, guard, .. }, controller) = opening(tick);
    let rollouts = Rollouts::new(tick, &survey, &guard, 400);
    let mut network = random_network(rollouts.law.features.outputs.len(), 1, &mut Random(2));
    network.weights.iter_mut().for_each(|own| own.value *= 0.2);
    let equilibrium = |network: &Network| {
        let mut ends = [0.5, 2.5];
        for _ in 0..60 {
            let x = 0.5 * (ends[0] + ends[1]);
            let features = run(&rollouts.law.features, &[x], &[], &controller.gains);
            let u = run(
                &rollouts.law.inputs,
                &[x],
                &outputs(network, &features),
                &controller.gains,
            )[0];
            ends[usize::from(x + x * x * x + u > 0.0)] = x;
        }
        ends[0]
    };
    // The chord is 2 long, and all of it beyond the equilibrium is lost.
    let exact = |other: &Network| JUMPS.1 * (equilibrium(&network) - equilibrium(other)) / 2.0;
    let chords = [[0.5, 2.5].map(|x| Origin {
        case: 0,
        deviation: vec![x],
    })];
    let set = TrainingSet::new(&tick.model, vec![controller.clone()]);
    let edges = Edges::find(&rollouts, &set, &network, &chords);
    let adjoint = Adjoint::new(&rollouts, &survey, &controller.operating_point);
    let gradient = edges.expand(&adjoint, &network).gradient;
    let square: f64 = gradient.iter().map(|entry| entry * entry).sum();
    for change in [-2e-3, 2e-3] {
        let mut moved = network.clone();
        for (weight, entry) in moved.weights.iter_mut().zip(&gradient) {
            weight.value += change * entry / square;
        }
        let (exact, found) = (exact(&moved), edges.loss(&moved));
        // The gradient falls short by the first gap over the last, which is a sixteenth here.
        assert!((exact / change - 1.0).abs() < 0.1, "{exact}, not {change}");
        assert!((found / exact - 1.0).abs() < 0.05, "{found}, not {exact}");
    }
}

#[test]
fn the_emitted_network_is_the_trained_one_and_is_zero_near_the_set_point() {
    for seed in 0..20 {
        let random = &mut Random(seed);
        let network = random_network(3, 2, random);
        let graph = &mut Graph::default();
        let features = Vec::from_iter(graph.vars(Var::State, 3).into_iter().map(|x| (x, 0.25)));
        let roots = network.expressions(graph, &features, &[3.0, 0.1]);
        let tape = Tape::new(graph, &roots);
        for point in random.spread(3, 20) {
            let scaled = |factor: f64| Vec::from_iter(point.iter().map(|x| factor * x));
            let (emitted, trained) = (
                run(&tape, &scaled(4.0), &[], &[]),
                outputs(&network, &point),
            );
            assert!(
                (emitted[0] / 3.0 - trained[0]).abs() + (emitted[1] / 0.1 - trained[1]).abs()
                    < 1e-5
            );
            assert_eq!(run(&tape, &scaled(0.079), &[], &[]), [0.0; 2]);
        }
    }
}

#[test]
fn descent_and_pruning_find_the_two_hinges_of_a_function() {
    let random = &mut Random(4);
    let example = |features: Vec<f64>| {
        let value =
            (features[0] + features[1] - 0.3).max(0.0) - 0.5 * (-features[1] - 0.4).max(0.0);
        Example {
            features,
            targets: vec![(value, value)],
        }
    };
    let examples = Vec::from_iter(random.spread(2, 512).into_iter().map(example));
    let examples = Vec::from_iter(&examples);
    let loss = |network: &Network| regression::expand(network, &examples, None).loss;
    let mut descent = Descent::new(vec![0.01; 2], 1);
    descent.grow(
        12,
        &Vec::from_iter(examples.iter().map(|own| &own.features[..])),
        random,
    );
    loop {
        for _ in 0..30 {
            descent.step(
                &regression::expand(&descent.network, &examples, Some(random)),
                1.0,
                &loss,
            );
        }
        if descent.network.units <= 2 {
            break;
        }
        descent.prune(descent.network.weights.len().div_ceil(8));
    }
    assert!(loss(&descent.network) < 1e-9, "{:?}", descent.network);
}

/// Outputs at random, each held for some ticks, drive the plant against its limits. The most excess.
fn worst_excess(
    text: &str,
    substeps: usize,
    step: impl Fn(&[f64], &[f64], f64) -> Vec<f64>,
) -> f64 {
    let model = model(text);
    let tick = &tick(&model);
    let (Opening { survey, guard, .. }, controller) = opening(tick);
    let law = Rollouts::new(tick, &survey, &guard, 0).law;
    let (random, mut worst) = (&mut Random(5), -1.0_f64);
    let h = model.timing.period().unwrap() / substeps as f64;
    for point in random.spread(model.states.len(), 60) {
        let mut x = place(&point, &model.bounds);
        for _ in 0..6 {
            let outputs = Vec::from_iter(model.inputs.iter().map(|_| 30.0 * random.normal()));
            for _ in 0..(2.0 / (h * substeps as f64)) as usize {
                let inputs = run(&law.inputs, &x, &outputs, &controller.gains);
                for _ in 0..substeps {
                    x = step(&x, &inputs, h);
                    let limited = &x[..guard.margins.len()];
                    worst = limited
                        .iter()
                        .fold(worst, |worst, x| worst.max(x.abs() - 1.0));
                }
            }
        }
    }
    worst
}

#[test]
fn the_guard_stops_a_mass_at_its_limits_whatever_is_asked() {
    for sampling in ["sample_time = 0.2", "sample_time = 0.004"] {
        let exact = |x: &[f64], u: &[f64], h: f64| {
            vec![x[0] + h * x[1] + 0.5 * h * h * u[0], x[1] + h * u[0]]
        };
        let worst = worst_excess(&STOPS.replace("SAMPLING", sampling), 8, exact);
        assert!((-0.002..=0.0).contains(&worst), "{sampling}: {worst}");
    }
}

#[test]
fn the_guard_keeps_coupled_currents_whatever_is_asked() {
    let euler = |x: &[f64], u: &[f64], h: f64| {
        let [a, b] = [u[0] - x[0], u[1] - x[1]];
        let rates = [
            5.0 * a + 3.5 * b,
            3.5 * a + 5.0 * b,
            4.0 * x[0] - 0.2 * x[2],
            4.0 * x[1] - 0.2 * x[3],
        ];
        x.iter().zip(rates).map(|(x, rate)| x + h * rate).collect()
    };
    let worst = worst_excess(COILS, 50, euler);
    assert!((-0.01..=0.0).contains(&worst), "{worst}");
}

#[test]
fn the_tick_of_a_stiff_plant_is_its_exact_solution() {
    let tick = tick(&model(
        "#[sga_problem(region = [1.0, 1.0], sample_time = 0.05)] mod motor {
            fn dynamics([speed, current]: [f64; 2], [volts]: [f64; 1]) -> [f64; 2] { [current, 1e6 * (volts - current)] }
            fn cost([speed, _current]: [f64; 2], [volts]: [f64; 1]) -> f64 { 10.0 * speed * speed + volts * volts }
        }",
    ));
    let next = run(&tick.forward, &[0.3, -0.8], &[0.5], &[]);
    assert!(
        (next[0] - (0.3 + 0.05 * 0.5 - 1.3e-6)).abs() < 1e-10 && (next[1] - 0.5).abs() < 1e-9,
        "{next:?}"
    );
}

#[test]
fn the_jacobian_and_the_adjoint_of_a_tick_agree_with_differences() {
    let tick = tick(&model(PENDULUM));
    let weights = [0.7, -1.3, 0.4, 2.0];
    for point in Random(3).spread(3, 8) {
        let run = |tape: &Tape, point: &[f64]| {
            run(
                tape,
                &point[..2],
                &[&point[2..], &weights[..]].concat(),
                &[],
            )
        };
        let (jacobian, adjoint) = (run(&tick.jacobian(), &point), run(&tick.adjoint(), &point));
        for column in 0..3 {
            let [above, below] = [1e-6, -1e-6].map(|step| {
                let mut moved = point.clone();
                moved[column] += step;
                run(&tick.forward, &moved)
            });
            let mut weighted = 0.0;
            for (row, weight) in weights.iter().enumerate() {
                let difference = (above[row] - below[row]) / 2e-6;
                assert!((jacobian[3 * row + column] - difference).abs() < 1e-8);
                weighted += weight * difference;
            }
            assert!((adjoint[column] - weighted).abs() < 1e-8);
        }
    }
}
