//! Chooses at most two remedies, by what the lost runs did.

use sga_model::{Model, Source, Timing};

use crate::controller::law::OperatingPoint;
use crate::solve::linear::Rates;
use crate::verify::check::{Counterexample, Failure, rounding_remedy};

pub const SHRINK: &str = "shrink `region`";
/// A hold or a delay matters beyond this share of the loop's fastest time constant.
const LATE: f64 = 0.5;

/// The one remedy besides a smaller region, for a start that a law loses among `all`.
pub fn for_law(model: &Model, lost: &Counterexample, all: &[Counterexample]) -> String {
    let defaults = model.defaults();
    if all.iter().all(|other| other.params != defaults) {
        let is_always_moved =
            |&at: &usize| all.iter().all(|other| other.params[at] != defaults[at]);
        return narrow(
            model,
            &Vec::from_iter((0..defaults.len()).filter(is_always_moved)),
        );
    }
    match lost.breach(model) {
        Some(Source::State(axis)) => return widen_state_limits(model, axis),
        Some(source) => return format!("relax {}", model.describe_source(source)),
        None => {}
    }
    let point = OperatingPoint::new(model, &lost.params).ok();
    let remedy = point.and_then(|point| {
        if let Some(input) = saturated(model, &point, lost) {
            return Some(format!(
                "widen `input_limits` for `{}`",
                model.inputs[input]
            ));
        }
        if let Some(own) = model.constraints.iter().find(|own| own.uses_inputs) {
            return Some(format!("relax {}", model.describe_source(own.source)));
        }
        let is_slow =
            matches!(model.timing, Timing::Held(period) if period * point.lqr.rates.fastest > LATE);
        let remedy = rounding_remedy(model, &point, &lost.run);
        remedy
            .or(is_slow.then_some("shorten `sample_time`"))
            .map(String::from)
    });
    remedy.unwrap_or_else(|| "weight the inputs less in `cost`".into())
}

/// An input that LQR drives to its limit where the run starts, or else where it ends.
fn saturated(model: &Model, point: &OperatingPoint, lost: &Counterexample) -> Option<usize> {
    let limits = model.options.input_limits.as_ref()?;
    [&lost.deviation, &lost.run.end]
        .into_iter()
        .find_map(|deviation| {
            let inputs = point.linear_inputs(model, deviation);
            let mut pairs = inputs.iter().zip(limits);
            pairs.position(|(input, (low, high))| input <= low || high <= input)
        })
}

/// For a regulator's failed episode: one that asks less of the loop, and one that helps it.
pub fn for_loop(model: &Model, rates: Rates, failure: &Failure) -> String {
    let ease = match &[failure.episode.stepped(), model.uncertain()].concat()[..] {
        [] => SHRINK.into(),
        stepped => narrow(model, stepped),
    };
    let is_noisy = model.options.noise.is_some();
    let help = match failure.breach().map(|at| model.constraints[at].source) {
        Some(Source::State(axis)) => &widen_state_limits(model, axis),
        Some(source) => &format!("relax {}", model.describe_source(source)),
        _ if failure.hovers => "widen `tolerance`",
        _ if model.options.delay.unwrap_or(0.0) * rates.fastest > LATE => "shorten `delay`",
        _ if is_noisy && model.sensors.len() < model.own_states => "add a sensor",
        _ if is_noisy && model.options.process_noise.is_some() => "leave out `process_noise`",
        _ if model.options.input_limits.is_some() => "widen `input_limits`",
        _ => return ease,
    };
    format!("{ease}, or {help}")
}

fn widen_state_limits(model: &Model, axis: usize) -> String {
    format!("widen `state_limits` for `{}`", model.states[axis])
}

fn narrow(model: &Model, params: &[usize]) -> String {
    let names: Vec<String> = params
        .iter()
        .map(|&at| format!("`{}`", model.params[at].name))
        .collect();
    match &names[..] {
        [] => "narrow the ranges in `Params`".into(),
        [name] => format!("narrow the range of {name}"),
        _ => format!("narrow the ranges of {}", names.join(", ")),
    }
}
