//! Whether the sensors can reveal the state and the estimated parameters.
//!
//! The state must be detectable at rest. A parameter may show only in motion, as a pendulum's length
//! does. So the filter, with all but perfect sensors, watches the model being shaken.

use nalgebra::DMatrix;
use sga_ir::sampling::{Random, place};
use sga_ir::text::involved;
use sga_ir::{Float, Point, Tape, Var};
use sga_model::{Integrator, Model, jacobian};

use super::assembly::Regulator;
use super::noise::units;
use super::settings::Settings;
use crate::controller::law::OperatingPoint;
use crate::refusal::{Refusal, Subject};
use crate::solve::linear::undetectable;

/// A parameter that keeps this share of its first variance is hidden.
const HIDDEN: f64 = 0.1;

pub fn check_sensors(
    model: &Model,
    operating_points: &[&OperatingPoint],
    integrator: Integrator,
) -> Result<(), Refusal> {
    let (readings, sensed) = (model.readings(), model.sensed());
    let (n, mut graph) = (model.own_states, model.graph.clone());
    let derivatives = jacobian(&mut graph, &readings, n, Var::State).concat();
    let (derivatives, region) = (Tape::new(&graph, &derivatives), &model.options.region);
    for operating_point in operating_points {
        let (a, derivatives) = (
            sensed.values(&sensed.plant.linear.a.concat(), &operating_point.params),
            derivatives.run(Float::F64, operating_point.at_rest()),
        );
        let a = DMatrix::from_fn(n, n, |i, j| a[i * n + j] * region[j] / region[i]);
        // A derivative of rounding errors, such as a cosine's at a right angle, shows nothing.
        let seen = DMatrix::from_fn(readings.len(), n, |i, j| {
            derivatives[i * n + j] * region[j] / model.sensors[i].noise
        })
        .map(|derivative| {
            if derivative.abs() > 1e-6 {
                derivative
            } else {
                0.0
            }
        });
        if let Some(shares) = undetectable(&a, &seen) {
            let message = format!(
                "the sensors cannot reveal {} at the set-point{}: it does not decay, and no reading changes with it",
                involved(&model.states, &shares),
                model.describe_params(&operating_point.params)
            );
            return Err(Refusal::new(
                Subject::Measure,
                message,
                "add a reading that depends on it to `measure`, and its entry to `noise`",
            ));
        }
    }
    let hidden = hidden_params(model, operating_points[0], integrator);
    let Some(&first) = hidden.first() else {
        return Ok(());
    };
    let names: Vec<String> = hidden
        .iter()
        .map(|&at| format!("`{}`", model.params[at].name))
        .collect();
    Err(Refusal::new(
        Subject::Param(first),
        format!(
            "the sensors cannot reveal {}: however the plant moves, other values would give the same readings",
            names.join(", ")
        ),
        "add a sensor, or estimate fewer parameters. One can stand for all that have the same effect",
    ))
}

fn hidden_params(model: &Model, nominal: &OperatingPoint, integrator: Integrator) -> Vec<usize> {
    let mut hidden = model.estimated();
    if hidden.is_empty() {
        return hidden;
    }
    let mut keen = model.clone();
    keen.sensors
        .iter_mut()
        .for_each(|sensor| sensor.noise *= 1e-4);
    let process_noise = units(model)
        .iter()
        .map(|unit| 1e-12 * unit * nominal.lqr.rates.slowest.sqrt())
        .collect();
    let regulator = Regulator::new(&keen, &Settings::new(integrator, process_noise));
    for side in [0.8, -0.8, 0.0] {
        if !hidden.is_empty() {
            let variances = shake(model, nominal, &regulator, side);
            let estimated = model.estimated().into_iter().zip(variances);
            let revealed: Vec<usize> = estimated
                .filter(|&(_, variance)| variance < HIDDEN)
                .map(|(at, _)| at)
                .collect();
            hidden.retain(|at| !revealed.contains(at));
        }
    }
    hidden
}

/// The parameters' variances after a run from a point of the region's diagonal, under LQR with a
/// set-point that hops about.
fn shake(model: &Model, nominal: &OperatingPoint, regulator: &Regulator, side: f64) -> Vec<f64> {
    let (slots, mut memory, n) = (&regulator.memory, regulator.fresh.clone(), model.own_states);
    let readings = Tape::new(&model.graph, &model.readings());
    let ticks = (8.0 / (nominal.lqr.rates.slowest * model.timing.period().unwrap_or(1.0)))
        .clamp(48.0, 1000.0) as usize;
    let start = nominal.absolute(&place(&vec![side; n], &model.bounds));
    memory[slots.estimate.clone()][..n].copy_from_slice(&start[..n]);
    let (mut random, mut hop) = (Random(13), Vec::new());
    for tick in 0..ticks {
        if tick % (ticks / 16) == 0 {
            hop = model
                .options
                .region
                .iter()
                .map(|width| width * (random.unit() - 0.5) / n as f64)
                .collect();
        }
        let states = &memory[slots.estimate.clone()][..n];
        let deviation: Vec<f64> = (0..n)
            .map(|axis| states[axis] - nominal.setpoint[axis] - hop[axis])
            .collect();
        let last = memory[slots.input(0)].iter().zip(&nominal.setpoint[n..]);
        let deviation = [deviation, last.map(|(last, trim)| last - trim).collect()].concat();
        let inputs = nominal.linear_inputs(model, &deviation);
        let readings = readings.run(
            Float::F64,
            Point {
                states,
                inputs: &inputs,
                params: &nominal.params,
            },
        );
        memory[slots.readings.clone()].copy_from_slice(&readings);
        memory[slots.sent.clone()].copy_from_slice(&inputs.repeat(slots.late_ticks() + 2));
        regulator.correct.apply(&mut memory);
        regulator.predict.apply(&mut memory);
    }
    let [upper, diagonal] = [&slots.upper, &slots.diagonal].map(|part| &memory[part.clone()]);
    let variance = |i: usize| {
        let shared =
            (i + 1..diagonal.len()).map(|j| upper[j * (j - 1) / 2 + i].powi(2) * diagonal[j]);
        diagonal[i] + shared.sum::<f64>()
    };
    (n..diagonal.len()).map(variance).collect()
}
