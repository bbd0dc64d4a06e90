//! From the readings to the estimate. Where the state is measured exactly, the model only bridges
//! missing and wild readings.

use sga_ir::{Float, Function, Graph, Id, Op, Var};
use sga_model::Model;
use sga_syntax::Param;

use super::extended;
use super::memory::{Draft, Flag, Update};
use super::noise::{units, widest_variances};
use super::screen::{Screen, bounded};
use super::settings::SteadyFilter;

/// The share of its range by which an estimate may pass an end. Clamping there would bias it.
const LEEWAY: f64 = 0.05;
/// An estimate so many times as far out as the first guess may be has run away, if the readings disagree.
const RUNAWAY: f64 = 100.0;

/// Takes in the readings.
pub fn correct(mut draft: Draft) -> Update {
    let (model, memory, n) = (draft.model, draft.memory, draft.model.own_states);
    let [prior, mut values, aim] =
        [&memory.estimate, &memory.values, &memory.aim].map(|slots| draft.read(slots));
    let mut screen = Screen::new(&mut draft, &prior);
    let mut estimate = match (&draft.settings.steady, &model.options.noise) {
        (Some(filter), _) => weigh(&mut draft, &mut screen, filter),
        (None, Some(_)) => extended::weigh(&mut draft, &mut screen),
        (None, None) => adopt(&mut draft, &mut screen),
    };
    screen.finish(&mut draft);
    // A steady gain holds for the quaternion that is nearer the set-point, and a covariance for its own.
    let near = match draft.settings.steady {
        Some(_) => draft.at(&model.plant.setpoint, &[], &[], &aim),
        None => prior,
    };
    model.normalise(&mut draft.graph, &mut estimate[..n], &near);
    let (mut clamped, one) = (draft.flag(Flag::Clamped), draft.graph.integer(1));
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

/// The state is what was read, unless that is over a region from the prediction.
fn adopt(draft: &mut Draft, screen: &mut Screen) -> Vec<Id> {
    let (model, memory) = (draft.model, draft.memory);
    let (prior, age) = (draft.read(&memory.estimate), draft.read(&memory.age)[0]);
    let [zero, largest] = [0.0, model.options.float.largest()].map(|own| draft.graph.float(own));
    let each = |(axis, &prior): (usize, &Id)| {
        let innovation = screen.innovation(&mut draft.graph, model, axis, prior);
        let width = draft.graph.float(model.options.region[axis]);
        // A first reading is better than any guess, and the second will tell if it was wild.
        let allowed = draft.graph.if_at_most([age, zero], largest, width);
        screen.judge(
            draft,
            innovation,
            [width, allowed],
            [screen.readings[axis], prior],
        )
    };
    prior.iter().enumerate().map(each).collect()
}

/// The gates and then the gain of the present stage.
fn present_numbers(draft: &mut Draft, filter: &SteadyFilter) -> Vec<Id> {
    let constants = filter.stages[0].numbers().into_iter();
    let mut numbers = Vec::from_iter(constants.map(|value| draft.graph.float(value)));
    for (at, id) in filter
        .varying_numbers()
        .into_iter()
        .zip(draft.read(&draft.memory.kalman))
    {
        numbers[at] = id;
    }
    numbers
}

/// By a gain that the design computed.
fn weigh(draft: &mut Draft, screen: &mut Screen, filter: &SteadyFilter) -> Vec<Id> {
    let (model, memory, count) = (draft.model, draft.memory, draft.model.sensors.len());
    let [prior, acting, values, aim] = [
        &memory.estimate,
        &memory.input(0),
        &memory.values,
        &memory.aim,
    ]
    .map(|slots| draft.read(slots));
    let mut gates = present_numbers(draft, filter);
    let (mut gain, zero) = (gates.split_off(2 * count), draft.graph.integer(0));
    for trend in &filter.schedule {
        let graph = &mut draft.graph;
        let default = graph.float(model.params[trend.param].default);
        let distance = graph.sub(aim[trend.param], default);
        let square = graph.mul(distance, distance);
        for (at, entry) in gain.iter_mut().enumerate() {
            let weights = [1.0, trend.gains[0][at], trend.gains[1][at]];
            *entry = graph.weighted(weights, &[*entry, distance, square]);
        }
    }
    let expected = draft.at(&model.readings(), &prior, &acting, &values);
    let counted = |(at, expected): (usize, Id)| {
        let innovation = screen.innovation(&mut draft.graph, model, at, expected);
        let innovation = bounded(&mut draft.graph, model, &model.sensors[at], innovation);
        screen.judge(
            draft,
            innovation,
            [gates[2 * at], gates[2 * at + 1]],
            [innovation, zero],
        )
    };
    let innovations = Vec::from_iter(expected.into_iter().enumerate().map(counted));
    let moved = |(&prior, row): (&Id, &[Id])| {
        let change = draft.graph.dot(row, &innovations);
        draft.graph.add(prior, change)
    };
    prior.iter().zip(gain.chunks(count)).map(moved).collect()
}

/// For each sensor, the innovation beyond which its last reading was flagged.
fn gates(draft: &mut Draft) -> Vec<Id> {
    let (model, count) = (draft.model, draft.model.sensors.len());
    match (&draft.settings.steady, &model.options.noise) {
        (Some(filter), _) => Vec::from_iter(
            present_numbers(draft, filter)
                .into_iter()
                .step_by(2)
                .take(count),
        ),
        (None, Some(_)) => draft.read(&draft.memory.kalman),
        (None, None) => Vec::from_iter(
            model.options.region[..count]
                .iter()
                .map(|&own| draft.graph.float(own)),
        ),
    }
}

/// Whether this tick's readings bear out those before them. The test is stricter than the gates, since
/// a needless fresh start costs little.
pub fn is_confirmed(draft: &mut Draft) -> Id {
    let share = if draft.model.options.noise.is_some() {
        0.5
    } else {
        0.25
    };
    let (sizes, gates) = (draft.read(&draft.memory.innovations(0)), gates(draft));
    let graph = &mut draft.graph;
    let within = sizes.into_iter().zip(gates).map(|(size, gate)| {
        let gate = graph.times(gate, share);
        graph.binary(Op::AtMost, size, gate)
    });
    let within = Vec::from_iter(within);
    all(graph, &within)
}

fn all(graph: &mut Graph, conditions: &[Id]) -> Id {
    let others = conditions[1..].iter();
    others.fold(conditions[0], |all, &next| graph.binary(Op::And, all, next))
}

/// The estimate's distance from the origin. It is below 1 unless the estimate is far out, or no number.
fn remoteness(draft: &mut Draft) -> Id {
    let (model, memory) = (draft.model, draft.memory);
    let (vast, n) = (1e-8 * Float::F32.largest(), model.own_states);
    let scales = units(model)
        .into_iter()
        .zip(widest_variances(model))
        .take(n);
    let weights = scales.enumerate().map(|(axis, (unit, variance))| {
        match model.options.noise.is_some() && !model.is_free(axis) {
            true => 1.0 / (RUNAWAY * unit * variance.sqrt() + 2.0 * model.setpoint[axis].abs()),
            false => 1.0 / vast,
        }
    });
    let weights = weights.chain(std::iter::repeat_n(1.0 / vast, memory.covariance().len()));
    let mut numbers = draft.read(&memory.estimate);
    numbers.truncate(n);
    numbers.extend(draft.read(&memory.covariance()));
    let graph = &mut draft.graph;
    let sizes = Vec::from_iter(numbers.into_iter().map(|id| graph.call(Function::Abs, id)));
    let total = graph.weighted(weights, &sizes);
    // A test of a magnitude is printed so that NaN fails it under any compiler flags.
    graph.call(Function::Abs, total)
}

pub fn is_near(draft: &mut Draft) -> Id {
    let (distance, one) = (remoteness(draft), draft.graph.integer(1));
    draft.graph.binary(Op::AtMost, distance, one)
}

/// Whether an estimate that is far out is a number, and agrees with one of each sensor's last two readings.
pub fn is_borne_out(draft: &mut Draft) -> Id {
    let [last, earlier] = [1, 2].map(|age| draft.read(&draft.memory.innovations(age)));
    let (distance, gates) = (remoteness(draft), gates(draft));
    let most = if draft.model.options.noise.is_some() {
        1e6
    } else {
        1.0
    };
    let graph = &mut draft.graph;
    let most = graph.float(most);
    let mut conditions = vec![graph.binary(Op::AtMost, distance, most)];
    for ((last, earlier), gate) in last.into_iter().zip(earlier).zip(gates) {
        let least = graph.if_at_most([last, earlier], last, earlier);
        conditions.push(graph.binary(Op::AtMost, least, gate));
    }
    all(graph, &conditions)
}

/// The state after `duration` under the inputs in these slots.
pub fn flow(draft: &mut Draft, state: &[Id], inputs: &[Id], duration: f64) -> Vec<Id> {
    let (model, values) = (&draft.model.sensed(), draft.read(&draft.memory.values));
    let graph = &mut draft.graph;
    let (x, u) = (
        graph.vars(Var::State, model.states.len()),
        graph.vars(Var::Input, inputs.len()),
    );
    let next = draft
        .settings
        .integrator
        .advance(graph, model, &x, &u, duration);
    draft.at(&next, state, inputs, &values)
}

/// A tick of the model, from the state, the input that still acts and then the one that follows it.
fn tick(draft: &mut Draft, model: &Model) -> Vec<Id> {
    let (graph, integrator, m) = (
        &mut draft.graph,
        draft.settings.integrator,
        model.inputs.len(),
    );
    let (state, inputs) = (
        graph.vars(Var::State, model.states.len()),
        graph.vars(Var::Input, 2 * m),
    );
    let rest = model.timing.period().unwrap_or(1.0) - model.delay.rest;
    let midway = integrator.advance(graph, model, &state, &inputs[..m], model.delay.rest);
    integrator.advance(graph, model, &midway, &inputs[m..], rest)
}

/// Moves the estimate, the inputs under way and the last innovations on by a tick.
pub fn predict(mut draft: Draft) -> Update {
    let (model, memory) = (draft.model, draft.memory);
    let [estimate, sent, values, innovations] = [
        &memory.estimate,
        &memory.sent,
        &memory.values,
        &memory.surprises,
    ]
    .map(|slots| draft.read(slots));
    let mut next = draft.read(&memory.next);
    if next.is_empty() {
        let tick = tick(&mut draft, &model.sensed());
        next = draft.at(&tick, &estimate, &sent, &values);
        if draft.settings.is_extended() {
            extended::propagate(&mut draft, &tick);
        }
    }
    let zero = draft.graph.integer(0);
    draft.write(&memory.estimate, &next);
    draft.write(&memory.sent, &sent[model.inputs.len()..]);
    draft.write(
        &(memory.innovations(1).start..memory.surprises.end),
        &innovations,
    );
    draft.set_flag(Flag::Restarted, zero);
    draft.finish()
}
