//! The extended Kalman filter, whose covariance is in [`units`].

use sga_ir::sampling::Random;
use sga_ir::{Float, Graph, Id, Op, Point, Tape, Var};
use sga_model::{Model, transpose};

use super::covariance::Covariance;
use super::memory::Draft;
use super::noise::{units, widest_variances};
use super::screen::{FIRST_GATE, GATE, Screen, bounded};
use crate::controller::law::OperatingPoint;

/// A parameter's variance beyond which it gets no process noise, lest it wander while it is hidden.
const WANDERING: f64 = 0.1;
/// How far a variance may grow beyond its first.
const GROWTH: f64 = 100.0;
/// A sensitivity within so many of its standard deviations at rest may be all noise. It is correlated
/// with the innovations, and would drag the estimate to the end of its range.
const EXCITED: f64 = 6.0;

/// For each estimated parameter, its effects on the rates and on the readings.
fn excitations(graph: &mut Graph, model: &Model) -> Vec<[Vec<Id>; 2]> {
    let noise = Vec::from_iter(model.sensors.iter().map(|sensor| sensor.noise));
    let parts = [
        (model.own(&model.dynamics), &model.options.region),
        (&model.readings()[..], &noise),
    ];
    let of_param = |at: usize| {
        parts.map(|(ids, sizes)| {
            let derivatives = graph
                .derivatives(ids, Var::Param(at))
                .into_iter()
                .zip(sizes);
            Vec::from_iter(derivatives.map(|(own, size)| graph.times(own, 1.0 / size)))
        })
    };
    model.estimated().into_iter().map(of_param).collect()
}

/// What [`Settings`](super::Settings) keeps, where the estimated states and then the inputs have these
/// standard deviations at rest.
pub fn excitation_floors(model: &Model, nominal: &OperatingPoint, jitter: &[f64]) -> Vec<[f64; 2]> {
    const DRAWS: usize = 64;
    let (mut graph, mut random) = (model.graph.clone(), Random(14));
    let centre = [model.own(&nominal.setpoint), &nominal.trim].concat();
    let excitations = excitations(&mut graph, model);
    let mut floor = |effects: Vec<Id>| {
        let tape = Tape::new(&graph, &effects);
        let (at_rest, mut sum) = (tape.run(Float::F64, nominal.at_rest()), 0.0);
        for _ in 0..DRAWS {
            let shaken = centre
                .iter()
                .zip(jitter)
                .map(|(x, size)| x + size * random.normal());
            let shaken = Vec::from_iter(shaken);
            let (states, inputs) = shaken.split_at(model.own_states);
            let params = &nominal.params;
            let found = tape.run(
                Float::F64,
                Point {
                    states,
                    inputs,
                    params,
                },
            );
            sum += found
                .iter()
                .zip(&at_rest)
                .map(|(a, b)| (a - b).powi(2))
                .sum::<f64>();
        }
        EXCITED * EXCITED * sum / DRAWS as f64
    };
    excitations
        .into_iter()
        .map(|own| own.map(&mut floor))
        .collect()
}

/// For each estimated parameter, whether it shows in the rates (0) or in the readings (1) by more than noise.
fn excited(draft: &mut Draft, part: usize) -> Vec<Option<Id>> {
    let (excitations, graph) = (excitations(&mut draft.graph, draft.model), &mut draft.graph);
    let each = |(at, effects): (usize, &[Vec<Id>; 2])| {
        let floor = draft.settings.excitation_floors.get(at)?[part];
        let (square, least) = (
            graph.dot(&effects[part], &effects[part]),
            graph.float(floor),
        );
        (floor > 0.0).then(|| graph.binary(Op::AtMost, least, square))
    };
    excitations.iter().enumerate().map(each).collect()
}

/// One sensor at a time, all linearised at the prior.
pub fn weigh(draft: &mut Draft, screen: &mut Screen) -> Vec<Id> {
    let (model, memory) = (draft.model, draft.memory);
    let [prior, acting, values, age] = [
        &memory.estimate,
        &memory.input(0),
        &memory.values,
        &memory.age,
    ]
    .map(|slots| draft.read(slots));
    let (mut covariance, excited) = (read_covariance(draft), excited(draft, 1));
    let [zero, one, first, later] = [0.0, 1.0, FIRST_GATE, GATE].map(|own| draft.graph.float(own));
    let width = draft.graph.if_at_most([age[0], zero], first, later);
    let (mut change, mut gates) = (vec![zero; memory.diagonal.len()], Vec::new());
    for (at, sensor) in model.sensors.iter().enumerate() {
        let derivatives =
            derivatives(draft, &[sensor.reading], &[sensor.noise], &excited).remove(0);
        let derivatives = draft.at(&derivatives, &prior, &acting, &values);
        let expected = draft.at(&[sensor.reading], &prior, &acting, &values)[0];
        let graph = &mut draft.graph;
        let error = screen.innovation(graph, model, at, expected);
        let known = graph.dot(&derivatives, &change);
        let innovation = graph.weighted([1.0, -sensor.noise], &[error, known]);
        let innovation = bounded(graph, model, sensor, innovation);

        let projection = covariance.project(graph, &derivatives);
        let variance = covariance.variance(graph, &projection);
        let variance = graph.add(one, variance);
        let spread = graph.pow(variance, (1, 2).into());
        let spread = graph.times(spread, sensor.noise);
        gates.push(graph.mul(width, spread));
        let used = [
            one,
            screen.judge(draft, innovation, [gates[at]; 2], [one, zero]),
        ];

        let graph = &mut draft.graph;
        let projection = projection
            .into_iter()
            .map(|entry| graph.if_at_most(used, entry, zero));
        let (projection, innovation) = (
            Vec::from_iter(projection),
            graph.times(innovation, 1.0 / sensor.noise),
        );
        for (change, gain) in change
            .iter_mut()
            .zip(covariance.observe(graph, &projection))
        {
            *change = graph.dot(&[one, gain], &[*change, innovation]);
        }
    }
    draft.write(&memory.kalman, &gates);
    draft.write(&memory.upper, &covariance.above());
    draft.write(&memory.diagonal, &covariance.diagonal);
    let moved = |((&prior, change), unit): ((&Id, Id), f64)| {
        draft.graph.weighted([1.0, unit], &[prior, change])
    };
    prior
        .iter()
        .zip(change)
        .zip(units(model))
        .map(moved)
        .collect()
}

fn read_covariance(draft: &mut Draft) -> Covariance {
    let [above, diagonal] =
        [&draft.memory.upper, &draft.memory.diagonal].map(|slots| draft.read(slots));
    Covariance::new(&mut draft.graph, &above, diagonal)
}

/// The Jacobian by the estimates in their units and by any felt inputs' errors, with each row divided by its size. A parameter's
/// column is zero while it is not `excited`.
fn derivatives(
    draft: &mut Draft,
    ids: &[Id],
    sizes: &[f64],
    excited: &[Option<Id>],
) -> Vec<Vec<Id>> {
    let (model, graph) = (draft.model, &mut draft.graph);
    let states = (0..model.own_states).map(|axis| (Var::State(axis), None));
    let params = model
        .estimated()
        .into_iter()
        .map(Var::Param)
        .zip(excited.iter().copied());
    let column = |((var, excited), unit): ((Var, Option<Id>), f64)| {
        let (derivatives, zero) = (graph.derivatives(ids, var), graph.integer(0));
        let scaled = |(derivative, size): (Id, &f64)| {
            let derivative = graph.times(derivative, unit / size);
            excited.map_or(derivative, |excited| {
                graph.select(excited, derivative, zero)
            })
        };
        derivatives.into_iter().zip(sizes).map(scaled).collect()
    };
    let errors = draft.settings.felt_inputs(model).into_iter();
    let errors = errors.map(|input| ((Var::Input(input), None), draft.settings.input_noise[input]));
    transpose(&Vec::from_iter(
        states
            .chain(params)
            .zip(units(model))
            .chain(errors)
            .map(column),
    ))
}

/// Moves the covariance on, where `tick` is the next state.
pub fn propagate(draft: &mut Draft, tick: &[Id]) {
    let (model, memory, n) = (draft.model, draft.memory, draft.model.own_states);
    let [estimate, sent, values] =
        [&memory.estimate, &memory.sent, &memory.values].map(|slots| draft.read(slots));
    let (units, period) = (units(model), model.timing.period().unwrap_or(1.0));
    let excited = excited(draft, 0);
    let rows = derivatives(draft, tick, &units, &excited);
    let mut transition = Vec::from_iter(
        rows.iter()
            .map(|row| draft.at(row, &estimate, &sent, &values)),
    );
    let (felt, size, m) = (
        draft.settings.felt_inputs(model),
        memory.diagonal.len(),
        model.inputs.len(),
    );
    let [zero, wandering] = [0.0, WANDERING].map(|value| draft.graph.float(value));
    let mut pushes = Vec::new();
    for (input, spread) in draft
        .settings
        .input_noise
        .iter()
        .enumerate()
        .filter(|own| *own.1 > 0.0)
    {
        let graph = &mut draft.graph;
        let parts = [input, m + input].map(|own| graph.derivatives(tick, Var::Input(own)));
        let effect = |axis: usize| {
            graph.weighted([spread / units[axis]; 2], &[parts[0][axis], parts[1][axis]])
        };
        let mut push = Vec::from_iter((0..n).map(effect));
        push.resize(units.len(), zero);
        push.extend(felt.iter().map(|&own| graph.integer((own == input).into())));
        pushes.push(draft.at(&push, &estimate, &sent, &values));
    }
    let mut covariance = read_covariance(draft);
    let graph = &mut draft.graph;
    // A parameter stays as it is, and an input's error is gone after its tick.
    for row in &mut transition {
        row[units.len()..].fill(zero);
    }
    for i in n..size {
        transition.push(
            (0..size)
                .map(|j| graph.integer((i == j && i < units.len()).into()))
                .collect(),
        );
    }
    let noise = |at: usize| {
        let variance = graph.float((draft.settings.process_noise[at] / units[at]).powi(2) * period);
        match at < n {
            true => variance,
            false => graph.if_at_most([covariance.diagonal[at], wandering], variance, zero),
        }
    };
    let mut noise = Vec::from_iter((0..units.len()).map(noise));
    noise.resize(size, zero);
    covariance.propagate(graph, &transition, &noise, &pushes);
    let firsts = widest_variances(model)
        .into_iter()
        .chain(std::iter::repeat(1.0));
    let capped = |(&variance, first): (&Id, f64)| {
        let most = graph.float(GROWTH * first);
        graph.if_at_most([most, variance], most, variance)
    };
    let diagonal = Vec::from_iter(covariance.diagonal.iter().zip(firsts).map(capped));
    draft.write(&memory.upper, &covariance.above());
    draft.write(&memory.diagonal, &diagonal);
}
