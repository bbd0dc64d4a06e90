//! The extended Kalman filter. Where the state is measured exactly, it only bridges missing readings.
//!
//! Its covariance is in *units*: a region for each state, and half its range for a parameter.

use std::f64::consts::TAU;

use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Function, Id, Point, Tape, Var};
use sga_model::{Integrator, Model, Sensor, transpose};
use sga_syntax::Param;

use super::kalman::Covariance;
use super::memory::{Draft, Flag, Update};

/// A reading is unexplained beyond this many standard deviations of its innovation.
const GATE: f64 = 8.0;
/// After so many unexplained readings in a row, the sensor is believed.
const DOUBTED_READINGS: f64 = 2.0;
/// A parameter's variance beyond which it gets no process noise, lest it wander while it is hidden.
const WANDERING: f64 = 0.1;
/// How far a variance may grow beyond its first.
const GROWTH: f64 = 100.0;
/// The share of its range by which an estimate may pass an end. Clamping there would bias it.
const LEEWAY: f64 = 0.05;

pub fn units(model: &Model) -> Vec<f64> {
    let ranges = model
        .estimated()
        .into_iter()
        .map(|at| model.params[at].range);
    let halves = ranges.map(|(low, high)| 0.5 * (high - low));
    model.options.region.iter().copied().chain(halves).collect()
}

/// Before any reading, the state may be near the set-point of any parameters.
pub fn first_variances(model: &Model) -> Vec<f64> {
    let mut spreads = vec![1.0_f64; units(model).len()];
    for params in model.param_samples() {
        for (axis, centre) in model
            .values(&model.plant.setpoint, &params)
            .into_iter()
            .enumerate()
        {
            let distance = (centre - model.setpoint[axis]).abs() / model.options.region[axis];
            spreads[axis] = spreads[axis].max(1.0 + distance);
        }
    }
    spreads.into_iter().map(|spread| spread * spread).collect()
}

/// Takes in the readings.
pub fn correct(mut draft: Draft) -> Update {
    let (model, memory) = (draft.model, draft.memory);
    let [zero, one, largest] =
        [0.0, 1.0, model.options.float.largest()].map(|value| draft.graph.float(value));
    let (readings, mut missing) = (draft.read(&memory.readings), zero);
    let mut present = Vec::new();
    for &reading in &readings {
        let size = draft.graph.call(Function::Abs, reading);
        present.push([size, largest]);
        missing = draft.graph.if_at_most([size, largest], missing, one);
    }
    let (estimate, unexplained) = match model.options.noise {
        Some(_) => weigh(&mut draft, &readings, &present),
        None => adopt(&mut draft, &readings, &present),
    };
    let (mut estimate, n) = (draft.wrapped(&estimate), model.states.len());
    let (mut values, mut clamped) = (draft.read(&memory.values), draft.flag(Flag::Clamped));
    for (found, at) in estimate[n..].iter_mut().zip(model.estimated()) {
        let graph = &mut draft.graph;
        let [low, high] = leeway(&model.params[at]).map(|end| graph.float(end));
        let is_within = graph.between(*found, low, high);
        clamped = graph.select(is_within, clamped, one);
        *found = graph.clamp(*found, (low, high), values[at]);
        values[at] = *found;
    }
    draft.write(&memory.estimate, &estimate);
    draft.write(&memory.state, &estimate);
    draft.write(&memory.values, &values);
    draft.set_flag(Flag::Missing, missing);
    draft.set_flag(Flag::Unexplained, unexplained);
    draft.set_flag(Flag::Clamped, clamped);
    draft.finish()
}

/// A parameter that keeps its sign stays well away from zero.
fn leeway(param: &Param) -> [f64; 2] {
    let (low, high) = param.range;
    let room = |end: f64| {
        LEEWAY
            * (high - low).min(if low * high >= 0.0 {
                end.abs()
            } else {
                f64::INFINITY
            })
    };
    [low - room(low), high + room(high)]
}

/// The state is what was read. It is unexplained if that is over a region from the prediction.
fn adopt(draft: &mut Draft, readings: &[Id], present: &[[Id; 2]]) -> (Vec<Id>, Id) {
    let prior = draft.read(&draft.memory.estimate);
    let graph = &mut draft.graph;
    let state: Vec<Id> = (0..prior.len())
        .map(|axis| graph.if_at_most(present[axis], readings[axis], prior[axis]))
        .collect();
    let surprises: Vec<Id> = state
        .iter()
        .zip(&prior)
        .map(|(&x, &prior)| graph.sub(x, prior))
        .collect();
    let [mut unexplained, one] = [0, 1].map(|value| graph.integer(value));
    for (surprise, &width) in draft
        .wrapped(&surprises)
        .into_iter()
        .zip(&draft.model.options.region)
    {
        let sides = [
            draft.graph.call(Function::Abs, surprise),
            draft.graph.float(width),
        ];
        unexplained = draft.graph.if_at_most(sides, unexplained, one);
    }
    (state, unexplained)
}

/// One sensor at a time, all linearised at the prior.
fn weigh(draft: &mut Draft, readings: &[Id], present: &[[Id; 2]]) -> (Vec<Id>, Id) {
    let (model, memory) = (draft.model, draft.memory);
    let [prior, acting, values, mut suspicion] = [
        &memory.estimate,
        &memory.input(0),
        &memory.values,
        &memory.suspicion,
    ]
    .map(|slots| draft.read(slots));
    let mut covariance = read_covariance(draft);
    let [zero, one, gate, doubted] =
        [0.0, 1.0, GATE * GATE, DOUBTED_READINGS].map(|value| draft.graph.float(value));
    let (mut change, mut unexplained) = (vec![zero; prior.len()], zero);
    for (at, sensor) in model.sensors.iter().enumerate() {
        let derivatives = derivatives(draft, &[sensor.reading], &[sensor.noise]).remove(0);
        let derivatives = draft.at(&derivatives, &prior, &acting, &values);
        let expected = draft.at(&[sensor.reading], &prior, &acting, &values)[0];
        let graph = &mut draft.graph;
        let mut error = graph.sub(readings[at], expected);
        if let Some(turn) = sensor.turn {
            let angle = graph.times(error, TAU / turn);
            let angle = graph.call(Function::Wrap, angle);
            error = graph.times(angle, turn / TAU);
        }
        let (error, known) = (
            graph.times(error, 1.0 / sensor.noise),
            graph.dot(&derivatives, &change),
        );
        let innovation = graph.sub(error, known);

        let projection = covariance.project(graph, &derivatives);
        let variance = covariance.variance(graph, &projection);
        let plausible = [
            graph.mul(innovation, innovation),
            graph.dot(&[gate, gate], &[one, variance]),
        ];
        let believed = graph.if_at_most([doubted, suspicion[at]], one, zero);
        let believed = graph.if_at_most(plausible, one, believed);
        let used = [one, graph.if_at_most(present[at], believed, zero)];
        let more = graph.add(suspicion[at], one);
        let more = graph.if_at_most(plausible, zero, more);
        suspicion[at] = graph.if_at_most(present[at], more, suspicion[at]);
        let wild = graph.if_at_most(plausible, unexplained, one);
        unexplained = graph.if_at_most(present[at], wild, unexplained);

        let projection: Vec<Id> = projection
            .into_iter()
            .map(|entry| graph.if_at_most(used, entry, zero))
            .collect();
        let ends = [-1.0, 1.0].map(|side| graph.float(side * largest_innovation(model, sensor)));
        let innovation = graph.clamp(innovation, ends.into(), zero);
        for (change, gain) in change
            .iter_mut()
            .zip(covariance.observe(graph, &projection))
        {
            *change = graph.dot(&[one, gain], &[*change, innovation]);
        }
    }
    draft.write(&memory.suspicion, &suspicion);
    draft.write(&memory.upper, &covariance.above());
    draft.write(&memory.diagonal, &covariance.diagonal);
    let moved = |((&prior, change), unit): ((&Id, Id), f64)| {
        draft.graph.weighted([1.0, unit], &[prior, change])
    };
    (
        prior
            .iter()
            .zip(change)
            .zip(units(model))
            .map(moved)
            .collect(),
        unexplained,
    )
}

/// In standard deviations: many times what the sensor spans, so that garbage throws the estimate only so far.
fn largest_innovation(model: &Model, sensor: &Sensor) -> f64 {
    let program = Tape::new(&model.graph, &[sensor.reading]);
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    let (samples, n) = (model.param_samples(), model.states.len());
    for (point, params) in Random(2).spread(n, 64).iter().zip(samples.iter().cycle()) {
        let [mut states, inputs] =
            [&model.plant.setpoint, &model.plant.trim].map(|ids| model.values(ids, params));
        states
            .iter_mut()
            .zip(place(point, &model.bounds))
            .for_each(|(x, deviation)| *x += deviation);
        let reading = program.run(
            Float::F64,
            Point {
                states: &states,
                inputs: &inputs,
                params,
            },
        )[0];
        (low, high) = (low.min(reading), high.max(reading));
    }
    10.0 * (GATE + (high - low) / sensor.noise)
}

fn read_covariance(draft: &mut Draft) -> Covariance {
    let [above, diagonal] =
        [&draft.memory.upper, &draft.memory.diagonal].map(|slots| draft.read(slots));
    Covariance::new(&mut draft.graph, &above, diagonal)
}

/// The Jacobian by the estimates in their units, with each row divided by its size.
fn derivatives(draft: &mut Draft, ids: &[Id], sizes: &[f64]) -> Vec<Vec<Id>> {
    let (model, graph) = (draft.model, &mut draft.graph);
    let vars = (0..model.states.len())
        .map(Var::State)
        .chain(model.estimated().into_iter().map(Var::Param));
    let column = |(var, unit): (Var, f64)| {
        let derivatives = graph.derivatives(ids, var).into_iter().zip(sizes);
        derivatives
            .map(|(derivative, size)| graph.times(derivative, unit / size))
            .collect()
    };
    transpose(&vars.zip(units(model)).map(column).collect::<Vec<_>>())
}

/// Moves on to the next tick. A filter that has left the finite numbers starts afresh.
pub fn predict(mut draft: Draft, integrator: Integrator, process_noise: &[f64]) -> Update {
    let (model, memory) = (draft.model, draft.memory);
    let (n, m, period) = (
        model.states.len(),
        model.inputs.len(),
        model.timing.period().unwrap_or(1.0),
    );
    let graph = &mut draft.graph;
    let (state, inputs) = (graph.vars(Var::State, n), graph.vars(Var::Input, 2 * m));
    let midway = integrator.advance(graph, model, &state, &inputs[..m], model.delay.rest);
    let mut next = integrator.advance(
        graph,
        model,
        &midway,
        &inputs[m..],
        period - model.delay.rest,
    );
    next.extend(
        model
            .estimated()
            .into_iter()
            .map(|at| graph.var(Var::Param(at))),
    );

    let [estimate, sent, values, aim] =
        [&memory.estimate, &memory.sent, &memory.values, &memory.aim]
            .map(|slots| draft.read(slots));
    let mut kept = draft.at(&next, &estimate, &sent, &values);
    let mut fresh = draft.setpoint(&aim);
    fresh.extend(model.estimated().into_iter().map(|at| values[at]));
    if model.options.noise.is_some() {
        let (units, firsts) = (units(model), first_variances(model));
        let rows = derivatives(&mut draft, &next, &units);
        let transition: Vec<Vec<Id>> = rows
            .iter()
            .map(|row| draft.at(row, &estimate, &sent, &values))
            .collect();
        let mut covariance = read_covariance(&mut draft);
        let graph = &mut draft.graph;
        let [zero, wandering] = [0.0, WANDERING].map(|value| graph.float(value));
        let noise = |at: usize| {
            let variance = graph.float((process_noise[at] / units[at]).powi(2) * period);
            match at < n {
                true => variance,
                false => graph.if_at_most([covariance.diagonal[at], wandering], variance, zero),
            }
        };
        let noise: Vec<Id> = (0..units.len()).map(noise).collect();
        covariance.propagate(graph, &transition, &noise);
        kept.extend(covariance.above());
        fresh.resize(kept.len(), zero);
        for (&variance, first) in covariance.diagonal.iter().zip(firsts) {
            let most = graph.float(GROWTH * first);
            kept.push(graph.if_at_most([most, variance], most, variance));
            fresh.push(graph.float(first));
        }
    }
    let graph = &mut draft.graph;
    let [zero, one, vast] = [0.0, 1.0, 1e-8 * Float::F32.largest()].map(|value| graph.float(value));
    let sizes: Vec<Id> = kept
        .iter()
        .map(|&id| graph.call(Function::Abs, id))
        .collect();
    let total = graph.weighted(std::iter::repeat_n(1.0, sizes.len()), &sizes);
    // A test of a magnitude is printed so that NaN fails it under any compiler flags.
    let sound = [graph.call(Function::Abs, total), vast];
    let next: Vec<Id> = kept
        .into_iter()
        .zip(fresh)
        .map(|(kept, fresh)| graph.if_at_most(sound, kept, fresh))
        .collect();
    let restarted = graph.if_at_most(sound, zero, one);
    draft.write(&(memory.estimate.start..memory.diagonal.end), &next);
    draft.write(&memory.sent, &sent[m..]);
    draft.set_flag(Flag::Restarted, restarted);
    draft.finish()
}
