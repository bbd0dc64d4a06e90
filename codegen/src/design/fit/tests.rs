//! The fit's derivatives, against finite differences.

use sga_ir::sampling::Random;
use sga_ir::{Float, LANES, Network, Point, Singles};
use sga_model::{Model, Purpose};

use super::backprop::{Backprop, Gradient, random_network};
use super::rollout::{Rollouts, Settings};
use crate::controller::law::{
    FeatureMap, Feedback, Fit, Form, Law, OperatingPoint, Parts, symmetries,
};
use crate::solve::galerkin::{Polynomial, Space};
use crate::verify::simulate::{Simulator, Start};

const PENDULUM: &str = "
    #[sga_problem(region = [1.0, 1.0], wrap = [angle], input_limits = [-40.0..=40.0],
        state_limits = [.., -30.0..=30.0], sample_time = 0.05)]
    mod pendulum {
        fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
            [rate, -2.0 * angle.sin() - rate + torque * (1.0 + 0.2 * angle.cos())]
        }
        fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
            angle * angle + rate * rate + 0.1 * torque * torque
        }
    }";

fn model() -> Model {
    let problem = sga_syntax::parse(&sga_syntax::find(PENDULUM, None).unwrap()).unwrap();
    Model::new(&problem, Purpose::Control).unwrap()
}

/// Every weight and bias is moved in turn. The network's `f32` limits how small a step can be.
#[track_caller]
fn assert_is_gradient(gradient: &Gradient, network: &Network, loss: impl Fn(&Network) -> f64) {
    const STEP: f32 = 4e-3;
    for (at, matrix) in gradient.iter().enumerate() {
        let inputs = matrix.ncols() - 1;
        let differences = matrix.map_with_location(|row, column, _| {
            let [above, below] = [STEP, -STEP].map(|step| {
                let mut moved = network.clone();
                let layer = &mut moved.layers[at];
                match column == inputs {
                    true => layer.biases[row] += step,
                    false => layer.weights[row * inputs + column] += step,
                }
                loss(&moved)
            });
            (above - below) / f64::from(2.0 * STEP)
        });
        let error = (matrix - &differences).norm() / differences.norm();
        assert!(error < 5e-3, "layer {at}: {error}\n{matrix}{differences}");
    }
}

#[test]
fn backpropagation_gives_the_gradient() {
    let random = &mut Random(1);
    // The widest layer takes more than one block of lanes.
    let network = random_network(&[3, 19, 5, 2], random);
    let mut draw = |count: usize| -> Vec<Singles> {
        let mut each = || [(); LANES].map(|()| random.normal() as f32);
        (0..count).map(|_| each()).collect()
    };
    let (units, weights) = (draw(network.units()), draw(2));
    let run = |network: &Network, units: &[Singles]| {
        let mut units = units.to_vec();
        network.run(&mut units);
        units
    };
    let loss = |network: &Network, units: &[Singles]| -> f64 {
        let outputs = run(network, units).split_off(units.len() - 2);
        let pairs = outputs.as_flattened().iter().zip(weights.as_flattened());
        pairs.map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
    };
    let mut backprop = Backprop::new(&network);
    backprop.adjoints[units.len() - 2..].copy_from_slice(&weights);
    backprop.add(&run(&network, &units));
    assert_is_gradient(&backprop.gradient(), &network, |network| {
        loss(network, &units)
    });
    for input in 0..3 {
        let [above, below] = [2e-3, -2e-3].map(|step| {
            let mut moved = units.clone();
            moved[input][input] += step;
            loss(&network, &moved)
        });
        let exact = f64::from(backprop.adjoints[input][input]);
        assert!((exact - (above - below) / 4e-3).abs() < 1e-4 + 0.01 * exact.abs());
    }
}

#[test]
fn the_adjoint_of_a_rollout_gives_the_gradient_of_its_log_cost() {
    let model = &model();
    let simulator = Simulator::new(model, OperatingPoint::new(model, &[]).unwrap());
    let (tick, nominal) = (simulator.tick().unwrap(), &simulator.nominal);
    let space = std::sync::Arc::new(Space::new(model, 2).unwrap());
    let form = Form {
        space: &space,
        conversions: &vec![1.0; space.unknowns()],
        corrections: &[],
        pruning: &[],
        linear: true,
    };
    let feedback = &Feedback::new(model, &nominal.lqr, form);
    // The starts lie where the gate is part open, and where it is wide open.
    let feature_map = FeatureMap {
        shape: vec![30.0, 2.0, 2.0, 20.0],
        smooth: false,
        state_scales: vec![1.0; 2],
        input_scales: vec![3.0],
        gain: nominal.lqr.gain.as_slice().to_vec(),
        symmetries: symmetries(model),
    };
    let policy = random_network(&[feature_map.feature_count(model), 6, 4, 1], &mut Random(2));
    let fit = Fit {
        feature_map,
        value: policy.clone(),
        policy,
    };
    let law = Law::new(
        model,
        Parts {
            feedback,
            envelope: None,
            fit: Some(&fit),
            float: Float::F64,
        },
    );
    let quadratic = Polynomial::quadratic(model, &nominal.lqr, space.clone());
    let controller = law.controller(nominal, Float::F64, &nominal.solution(&quadratic.monomials));
    let rollouts = Rollouts::new(&tick, &law, &fit.feature_map, &[(-40.0, 40.0)]);
    let deviations = [[0.9, 0.5], [-0.8, -0.6], [0.4, 0.2], [-0.45, 0.1]].map(Vec::from);
    let starts = Start::each(&deviations, &controller);
    let settings = Settings {
        longest: 5,
        margins: vec![0.03],
    };
    let (episodes, gradient) = rollouts.differentiate(&fit.policy, &starts, &settings);
    assert!(episodes.iter().all(|episode| episode.ticks == 5));
    assert_is_gradient(&gradient, &fit.policy, |network| {
        let episodes = rollouts.run(network, &starts, &settings);
        episodes.iter().map(|episode| episode.cost.ln()).sum()
    });
}

#[test]
fn the_jacobian_and_the_adjoint_of_a_tick_agree_with_differences() {
    let model = &model();
    let simulator = Simulator::new(model, OperatingPoint::new(model, &[]).unwrap());
    let tick = simulator.tick().unwrap();
    let weights = [0.7, -1.3, 0.4, 2.0];
    for point in Random(3).spread(3, 8) {
        let run = |tape: &sga_ir::Tape, point: &[f64]| {
            let inputs = &[&point[2..], &weights[..]].concat();
            tape.run(
                Float::F64,
                Point {
                    states: &point[..2],
                    inputs,
                    params: &[],
                },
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
