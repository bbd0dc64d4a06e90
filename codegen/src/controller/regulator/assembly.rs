//! The updates of one tick.

use serde::{Deserialize, Serialize};
use sga_ir::{Id, Var};
use sga_model::{Integrator, Model};
use sga_syntax::Role;

use super::memory::{Draft, Flag, Memory, Update};
use super::{filter, governor};
use crate::controller::law::Layout;

/// What a search chooses.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub integrator: Integrator,
    /// As the option, and empty without a filter.
    pub process_noise: Vec<f64>,
    /// The share of the region by which the aim may lead the state.
    pub lead: f64,
}

/// The updates that a tick is made of.
#[derive(Clone, Debug)]
pub struct Regulator {
    pub memory: Memory,
    /// The memory at first, but for the guess of the state.
    pub fresh: Vec<f64>,
    pub admit: Update,
    /// It reads that law's gains as its parameters.
    pub adopt: Update,
    pub correct: Update,
    pub prime: Update,
    pub begin_prediction: Update,
    pub advance: Update,
    pub govern: Update,
    pub predict: Update,
}

impl Regulator {
    pub fn new(model: &Model, settings: &Settings) -> Self {
        let memory = Memory::new(model);
        let draft = || Draft::new(model, &memory);
        let [begin_prediction, advance] = [
            (&memory.state, &memory.input(0), model.delay.rest),
            (
                &memory.ahead,
                &memory.acting,
                model.timing.period().unwrap_or(1.0),
            ),
        ]
        .map(|(from, inputs, duration)| {
            let mut draft = draft();
            let [state, inputs, values] =
                [from, inputs, &memory.values].map(|slots| draft.read(slots));
            let (x, u) = (
                draft.graph.vars(Var::State, state.len()),
                draft.graph.vars(Var::Input, inputs.len()),
            );
            let next = settings
                .integrator
                .advance(&mut draft.graph, model, &x, &u, duration);
            let next = draft.at(&next, &state, &inputs, &values);
            draft.write(&memory.ahead, &next);
            draft.finish()
        });
        Self {
            fresh: fresh(model, &memory),
            admit: admit(draft()),
            adopt: adopt(draft()),
            correct: filter::correct(draft()),
            prime: governor::prime(draft()),
            begin_prediction,
            advance,
            govern: governor::govern(draft(), settings.lead),
            predict: filter::predict(draft(), settings.integrator, &settings.process_noise),
            memory,
        }
    }
}

fn fresh(model: &Model, memory: &Memory) -> Vec<f64> {
    let (mut fresh, defaults) = (vec![0.0; memory.slots()], model.defaults());
    let estimates = model.estimated().into_iter().map(|at| defaults[at]);
    let estimate: Vec<f64> = model.setpoint.iter().copied().chain(estimates).collect();
    let sent = model
        .values(&model.plant.trim, &defaults)
        .repeat(memory.late_ticks() + 2);
    for (slots, values) in [
        (&memory.estimate, &estimate),
        (&memory.diagonal, &filter::first_variances(model)),
        (&memory.given, &defaults),
        (&memory.values, &defaults),
        (&memory.aim, &defaults),
        (&memory.sent, &sent),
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
    for ((param, given), value) in model.params.iter().zip(given).zip(&mut values) {
        if param.role == Role::Estimated {
            continue;
        }
        let [low, high] = param.live_ends().map(|end| graph.float(end));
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
    draft.finish()
}
