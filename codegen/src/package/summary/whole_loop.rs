//! The summary's figures for margins, live parameters and a regulator.

use serde_json::{Value, json};
use sga_ir::text::{self, short, significant};
use sga_model::Model;

use super::budget::Budget;
use crate::controller::regulator::Settings;
use crate::design::search::{Design, thin_margins};
use crate::solve::linear::Margins;

pub fn lines(
    design: &Design,
    budget: &Budget,
    margins: Option<Margins>,
) -> Vec<(&'static str, String)> {
    let (model, mut lines) = (&design.model, Vec::new());
    if let Some(error) = design.findings.interpolation_error {
        let live = model.params.iter().filter(|param| param.is_live());
        let names: Vec<&str> = live.map(|param| param.bare_name()).collect();
        let error = short(significant(100.0 * error, 2));
        lines.push((
            "Live",
            format!(
                "{}; the interpolated inputs are within {error}% of the solved ones",
                names.join(", ")
            ),
        ));
    }
    lines.extend(margins.map(|own| ("Margins", describe(model, own))));
    let (Some(check), Some(settings)) = (&design.findings.whole_loop, &design.recipe.regulation)
    else {
        return lines;
    };
    if model.options.noise.is_some() {
        let all = model
            .own(&model.states)
            .iter()
            .chain(&model.inputs)
            .zip(&check.response.jitter);
        let shaken = all
            .filter(|(_, own)| **own > 0.0)
            .map(|(name, &own)| (name, significant(own, 2)));
        let (names, sizes): (Vec<_>, Vec<_>) = shaken.unzip();
        let jitter = text::assignments(names, &sizes);
        lines.push(("Filter", filter(model, settings)));
        lines.push((
            "Jitter",
            format!("{jitter}, as standard deviations at the set-point"),
        ));
    }
    if let Some(delay) = model.options.delay {
        lines.push((
            "Delay",
            format!("{} s, bridged by prediction", short(delay)),
        ));
    }
    if let Some(moves) = check.moves {
        let (excess, count) = (short(significant(100.0 * moves.excess, 2)), moves.count);
        lines.push((
            "Moves",
            format!("{excess}% above the best trajectories found, as a mean over {count} of the targets' jumps from rest"),
        ));
    }
    lines.push((
        "Loop",
        format!(
            "all {} episodes of the whole regulator settle, some with a wild reading or with actuators that lag by {} s",
            check.episodes,
            short(check.lag)
        ),
    ));
    if let (Some(operations), Some(bytes)) = (budget.tick_operations, budget.regulator_bytes) {
        lines.push((
            "Tick",
            format!("{operations} operations for the whole regulator, in {bytes} bytes of RAM"),
        ));
    }
    lines
}

fn describe(model: &Model, margins: Margins) -> String {
    let Margins {
        gain,
        phase,
        delay,
        disk,
    } = margins;
    let least = if gain.0 < 1e-3 { 0.0 } else { gain.0 };
    let [low, high, phase, delay, disk] =
        [least, gain.1, phase, delay, disk].map(|margin| match margin.is_finite() {
            true => short(significant(margin, 3)),
            false => "any".into(),
        });
    let together = if model.inputs.len() > 1 {
        ", at all inputs at once"
    } else {
        ""
    };
    format!(
        "gain from {low} to {high} times, phase {phase} degrees, delay {delay} s, disk {disk}{together}"
    )
}

fn kind(settings: &Settings) -> Option<&'static str> {
    match &settings.steady {
        Some(filter) if filter.schedule.is_empty() => Some("steady"),
        Some(_) => Some("scheduled"),
        None => settings.is_extended().then_some("extended"),
    }
}

fn filter(model: &Model, settings: &Settings) -> String {
    let found = model
        .estimated()
        .into_iter()
        .map(|at| model.params[at].bare_name());
    let names = Vec::from_iter(
        model
            .own(&model.states)
            .iter()
            .map(String::as_str)
            .chain(found),
    );
    let mut text = format!(
        "{} Kalman gain for {}, with `process_noise = {}`",
        kind(settings).unwrap_or_default(),
        names.join(", "),
        text::list(&settings.process_noise)
    );
    if settings.input_noise.iter().any(|&noise| noise > 0.0) {
        text += &format!(
            " and errors of {} in the inputs",
            text::list(&settings.input_noise)
        );
    }
    text
}

pub fn weaknesses(design: &Design, margins: Option<Margins>) -> Vec<(String, String)> {
    let thin = margins.and_then(|own| thin_margins(&design.model, &own)).map(|cause| {
        (cause, "a real actuator's lag may make it oscillate. Ask for more with `phase_margin` or `gain_margin`, or give those that will do".into())
    });
    let caveat = design
        .findings
        .whole_loop
        .as_ref()
        .and_then(|check| check.caveat.clone());
    let caveat = caveat.map(|cause| {
        (
            cause,
            "if it can jump so, widen `region` to hold the set-point's jump, or narrow the range"
                .into(),
        )
    });
    thin.into_iter().chain(caveat).collect()
}

/// A margin without bound is null.
pub fn margins_json(margins: Margins) -> Value {
    json!({"gain": margins.gain, "phase": margins.phase, "delay": margins.delay, "disk": margins.disk})
}

pub fn json(design: &Design, budget: &Budget) -> Option<Value> {
    let (check, settings) = (
        design.findings.whole_loop.as_ref()?,
        design.recipe.regulation.as_ref()?,
    );
    let (states, inputs) = check.response.jitter.split_at(design.model.own_states);
    Some(json!({
        "episodes": check.episodes,
        "filter": kind(settings),
        "process_noise": settings.process_noise,
        "jitter": {"states": states, "inputs": inputs},
        "margins": margins_json(check.response.margins),
        "lag": check.lag,
        "moves_above_optimum": check.moves.map(|moves| moves.excess),
        "tick_operations": budget.tick_operations,
        "bytes": budget.regulator_bytes,
    }))
}
