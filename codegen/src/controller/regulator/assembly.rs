//! The updates of one tick.

use sga_ir::{Id, Op, Tape, Var};
use sga_model::Model;
use sga_syntax::Role;

use super::memory::{Draft, Flag, Memory, Update};
use super::noise::first_variances;
use super::screen::YOUNG;
use super::settings::Settings;
use super::{filter, governor};
use crate::controller::law::Layout;

/// How often the first readings may contradict each other. One wild reading takes two.
const RETRIES: f64 = 3.0;
/// The age stops here, well before `f32` loses count.
const OLDEST: f64 = 1e6;

/// The updates that a tick is made of, and the conditions that choose among them.
#[derive(Clone, Debug)]
pub struct Regulator {
    pub memory: Memory,
    /// The memory at first, but for the guess of the state.
    pub fresh: Vec<f64>,
    pub predict: Update,
    pub admit: Update,
    /// It reads that law's gains as its parameters.
    pub adopt: Update,
    pub correct: Update,
    /// Each stage of a steady filter, with whether this is its first tick.
    pub stages: Vec<(Tape, Update)>,
    /// Back to the first guess, because of the readings, or because the estimate is lost.
    pub retry: Update,
    pub restart: Update,
    pub rewind: Update,
    /// Makes the next tick the filter's first.
    pub wait: Update,
    pub prime: Update,
    /// The prediction as far as its loop, and a pass of that.
    pub begin_prediction: Update,
    pub advance: Update,
    pub govern: Update,
    pub grow_older: Update,
    /// Of the filter, which may have started again, and of the regulator.
    pub is_first: Tape,
    pub is_very_first: Tape,
    pub is_starting: Tape,
    pub may_retry: Tape,
    pub is_confirmed: Tape,
    pub is_near: Tape,
    pub is_borne_out: Tape,
}

impl Regulator {
    pub fn new(model: &Model, settings: &Settings) -> Self {
        let memory = Memory::new(model, settings);
        let (draft, fresh) = (
            || Draft::new(model, settings, &memory),
            fresh(model, &memory),
        );
        let aged = |least: usize, most: usize| {
            draft().condition(|draft| {
                let age = draft.read(&memory.age)[0];
                let [low, high] = [least, most].map(|end| draft.graph.float(end as f64));
                match least {
                    0 => draft.graph.binary(Op::AtMost, age, high),
                    _ => draft.graph.between(age, low, high),
                }
            })
        };
        let mut stages = Vec::new();
        let mut last_stage = 0;
        if let Some(filter) = &settings.steady {
            for stage in &filter.stages {
                let (mut draft, numbers) = (draft(), stage.numbers());
                let varying = filter.varying_numbers().into_iter();
                let varying = Vec::from_iter(varying.map(|at| draft.graph.float(numbers[at])));
                draft.write(&memory.kalman, &varying);
                stages.push((aged(stage.first_tick, stage.first_tick), draft.finish()));
                last_stage = stage.first_tick;
            }
        }
        Self {
            predict: filter::predict(draft()),
            admit: admit(draft()),
            adopt: adopt(draft()),
            correct: filter::correct(draft()),
            stages,
            retry: count(draft(), &memory.retries),
            restart: restart(draft()),
            rewind: rewind(draft(), &fresh),
            wait: wait(draft()),
            prime: governor::prime(draft()),
            begin_prediction: begin_prediction(draft()),
            advance: advance(draft()),
            govern: governor::govern(draft()),
            grow_older: count(draft(), &memory.age),
            is_first: aged(0, 0),
            is_very_first: draft().condition(governor::is_very_first),
            is_starting: aged(0, last_stage),
            may_retry: draft().condition(may_retry),
            is_confirmed: draft().condition(filter::is_confirmed),
            is_near: draft().condition(filter::is_near),
            is_borne_out: draft().condition(filter::is_borne_out),
            fresh,
            memory,
        }
    }
}

fn fresh(model: &Model, memory: &Memory) -> Vec<f64> {
    let (mut fresh, defaults) = (vec![0.0; memory.slots()], model.defaults());
    let estimates = Vec::from_iter(model.estimated().into_iter().map(|at| defaults[at]));
    let trim = model.values(&model.plant.trim, &defaults);
    for (slots, values) in [
        (
            &memory.estimate,
            &[model.own(&model.setpoint), &estimates].concat(),
        ),
        (
            &memory.diagonal,
            &[first_variances(model), vec![1.0; trim.len()]].concat(),
        ),
        (&memory.given, &defaults),
        (&memory.values, &defaults),
        (&memory.aim, &defaults),
        (&memory.sent, &trim.repeat(memory.late_ticks() + 2)),
    ] {
        fresh[slots.clone()].copy_from_slice(&values[..slots.len()]);
    }
    fresh
}

/// Clamps the given parameters. NaN keeps the last value, and one that is not live its default.
fn admit(mut draft: Draft) -> Update {
    let (model, memory) = (draft.model, draft.memory);
    let [given, mut values] = [&memory.given, &memory.values].map(|slots| draft.read(slots));
    let graph = &mut draft.graph;
    let [mut clamped, one] = [0, 1].map(|value| graph.integer(value));
    for (at, (given, value)) in given.into_iter().zip(&mut values).enumerate() {
        if matches!(model.params[at].role, Role::Estimated | Role::Uncertain) {
            continue;
        }
        let [low, high] = model.given_ends(at).map(|end| graph.float(end));
        let is_within = graph.between(given, low, high);
        clamped = graph.select(is_within, clamped, one);
        *value = if low == high {
            low
        } else {
            graph.clamp(given, (low, high), *value)
        };
    }
    draft.write(&memory.values, &values);
    draft.set_flag(Flag::Clamped, clamped);
    draft.finish()
}

fn adopt(mut draft: Draft) -> Update {
    let (model, memory) = (draft.model, draft.memory);
    let known = draft.read(&memory.values);
    let own = |(at, value): (usize, Id)| match model.params[at].role {
        Role::Estimated => value,
        _ => draft.graph.var(Var::Param(Layout(model).param(at))),
    };
    let values: Vec<Id> = known.into_iter().enumerate().map(own).collect();
    let zero = draft.graph.integer(0);
    draft.write(&memory.values, &values);
    draft.write(&memory.aim, &values);
    draft.set_flag(Flag::Clamped, zero);
    draft.set_flag(Flag::Limited, zero);
    draft.finish()
}

fn count(mut draft: Draft, slots: &std::ops::Range<usize>) -> Update {
    let (count, one) = (draft.read(slots)[0], draft.graph.integer(1));
    let more = draft.graph.add(count, one);
    let more = draft.graph.saturate(more, (f64::NEG_INFINITY, OLDEST));
    draft.write(slots, &[more]);
    draft.finish()
}

fn wait(mut draft: Draft) -> Update {
    let (guess, age) = (draft.read(&draft.memory.guess), draft.graph.integer(-1));
    draft.write(&draft.memory.state, &guess);
    draft.write(&draft.memory.age, &[age]);
    draft.finish()
}

fn may_retry(draft: &mut Draft) -> Id {
    let [age, retries] =
        [&draft.memory.age, &draft.memory.retries].map(|slots| draft.read(slots)[0]);
    let graph = &mut draft.graph;
    let [one, oldest, most] = [1.0, YOUNG as f64 - 1.0, RETRIES - 1.0].map(|own| graph.float(own));
    let (is_young, is_left) = (
        graph.between(age, one, oldest),
        graph.binary(Op::AtMost, retries, most),
    );
    graph.binary(Op::And, is_young, is_left)
}

/// The set-point becomes the guess.
fn restart(mut draft: Draft) -> Update {
    let memory = draft.memory;
    let aim = draft.read(&memory.aim);
    let (setpoint, [zero, one]) = (
        draft.setpoint(&aim),
        [0, 1].map(|own| draft.graph.integer(own)),
    );
    draft.write(&memory.guess, &setpoint);
    draft.write(&memory.retries, &[zero]);
    draft.write(&memory.surprises, &vec![zero; memory.surprises.len()]);
    draft.set_flag(Flag::Restarted, one);
    draft.finish()
}

/// The filter forgets all readings.
fn rewind(mut draft: Draft, fresh: &[f64]) -> Update {
    let (model, memory) = (draft.model, draft.memory);
    let [mut estimate, mut values] = [&memory.guess, &memory.values].map(|slots| draft.read(slots));
    for at in model.estimated() {
        values[at] = draft.graph.float(model.params[at].default);
        estimate.push(values[at]);
    }
    draft.write(&memory.estimate, &estimate);
    draft.write(&memory.values, &values);
    for slots in [&memory.covariance(), &memory.age] {
        let first = Vec::from_iter(
            fresh[slots.clone()]
                .iter()
                .map(|&own| draft.graph.float(own)),
        );
        draft.write(slots, &first);
    }
    draft.finish()
}

fn begin_prediction(mut draft: Draft) -> Update {
    let (model, memory) = (draft.model, draft.memory);
    let (entry, duration) = match memory.next.is_empty() {
        true => (0, model.delay.rest),
        false => (1, model.timing.period().unwrap_or(1.0)),
    };
    let [state, inputs, last] = [
        &memory.state,
        &memory.input(entry),
        &memory.input(memory.late_ticks()),
    ]
    .map(|slots| draft.read(slots));
    let ahead = filter::flow(&mut draft, &state, &inputs, duration);
    draft.write(&memory.next, &ahead);
    draft.write(&memory.ahead, &[ahead, last].concat());
    draft.finish()
}

fn advance(mut draft: Draft) -> Update {
    let (model, memory) = (draft.model, draft.memory);
    let [state, inputs] = [&memory.ahead, &memory.acting].map(|slots| draft.read(slots));
    let period = model.timing.period().unwrap_or(1.0);
    let ahead = filter::flow(&mut draft, model.own(&state), &inputs, period);
    draft.write(&memory.ahead, &ahead);
    draft.finish()
}
