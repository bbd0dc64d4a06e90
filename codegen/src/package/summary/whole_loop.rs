//! The summary's figures for live parameters and a regulator.

use serde_json::{Value, json};
use sga_ir::text::{self, short, significant};

use super::budget::Budget;
use crate::design::search::Design;

pub fn lines(design: &Design, budget: &Budget) -> Vec<(&'static str, String)> {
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
    let (Some(check), Some(settings)) = (&design.findings.whole_loop, &design.recipe.regulation)
    else {
        return lines;
    };
    if model.options.noise.is_some() {
        let found = model
            .estimated()
            .into_iter()
            .map(|at| model.params[at].bare_name());
        let names: Vec<&str> = model
            .states
            .iter()
            .map(String::as_str)
            .chain(found)
            .collect();
        lines.push((
            "Filter",
            format!(
                "estimates {}, with `process_noise = {}`",
                names.join(", "),
                text::list(&settings.process_noise)
            ),
        ));
    }
    if let Some(delay) = model.options.delay {
        lines.push((
            "Delay",
            format!("{} s, bridged by prediction", short(delay)),
        ));
    }
    lines.push((
        "Loop",
        format!(
            "all {} episodes of the whole regulator settle",
            check.episodes
        ),
    ));
    if model.options.noise.is_some() {
        let jitter: Vec<f64> = check
            .response
            .jitter
            .iter()
            .map(|&jitter| significant(jitter, 2))
            .collect();
        let jitter = text::assignments(model.states.iter().chain(&model.inputs), &jitter);
        lines.push((
            "Jitter",
            format!("{jitter}, as standard deviations at the set-point"),
        ));
    }
    let margins = check.response.margins;
    let [low, high, phase, delay] = [margins.gain.0, margins.gain.1, margins.phase, margins.delay]
        .map(|margin| match margin.is_finite() {
            true => short(significant(margin, 3)),
            false => "any".into(),
        });
    lines.push((
        "Margins",
        format!("gain from {low} to {high} times, phase {phase} degrees, delay {delay} s"),
    ));
    if let (Some(operations), Some(bytes)) = (budget.tick_operations, budget.regulator_bytes) {
        lines.push((
            "Tick",
            format!("{operations} operations for the whole regulator, in {bytes} bytes of RAM"),
        ));
    }
    lines
}

/// A margin without bound is null.
pub fn json(design: &Design, budget: &Budget) -> Option<Value> {
    let (check, settings) = (
        design.findings.whole_loop.as_ref()?,
        design.recipe.regulation.as_ref()?,
    );
    let (states, inputs) = check.response.jitter.split_at(design.model.states.len());
    let margins = check.response.margins;
    Some(json!({
        "episodes": check.episodes,
        "process_noise": settings.process_noise,
        "jitter": {"states": states, "inputs": inputs},
        "margins": {"gain": margins.gain, "phase": margins.phase, "delay": margins.delay},
        "tick_operations": budget.tick_operations,
        "bytes": budget.regulator_bytes,
    }))
}
