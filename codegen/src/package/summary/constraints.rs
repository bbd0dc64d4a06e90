//! The limits and constraints of a design, and how each is kept.

use serde_json::{Value, json};
use sga_ir::text::{self, short};
use sga_model::{Constraint, Model, Source};

pub fn ranges(ranges: &[(f64, f64)]) -> String {
    let end = |end: f64, before: &str| match end.is_finite() {
        true => format!("{before}{}", short(end)),
        false => String::new(),
    };
    let range = |&(low, high): &(f64, f64)| format!("{}..{}", end(low, ""), end(high, "="));
    Vec::from_iter(ranges.iter().map(range)).join(", ")
}

/// Each limit or entry that the user wrote, and whether it holds by construction.
fn written(model: &Model) -> Vec<(Source, bool)> {
    let kept =
        |pieces: &[Constraint]| (pieces[0].source, pieces.iter().all(|own| own.is_immediate));
    model.written_constraints().map(kept).collect()
}

pub fn lines(model: &Model) -> Vec<(&'static str, Option<String>)> {
    let options = &model.options;
    let bound = |(axis, &ends): (usize, &(f64, f64))| match options.soft_limits[axis] {
        Some(soft) => format!("soft({}, {})", ranges(&[soft.ends]), short(soft.weight)),
        None => ranges(&[ends]),
    };
    let bounds = options
        .state_limits
        .as_ref()
        .map(|all| Vec::from_iter(all.iter().enumerate().map(bound)).join(", "));
    let rates = [
        options
            .rate_limits
            .as_ref()
            .map(|all| format!("{} a second", ranges(all))),
        options
            .rate_weights
            .as_ref()
            .map(|all| format!("weights {}", text::list(all))),
    ];
    let kept = |by_construction: bool, how: &str| {
        let chosen = written(model)
            .into_iter()
            .filter(|&(source, own)| own == by_construction && !matches!(source, Source::State(_)));
        let names = Vec::from_iter(chosen.map(|(source, _)| model.describe_source(source)));
        (!names.is_empty()).then(|| format!("{} {how}", names.join(", ")))
    };
    let joined = |parts: [Option<String>; 2]| {
        parts
            .into_iter()
            .flatten()
            .reduce(|a, b| format!("{a}; {b}"))
    };
    let held = [
        kept(true, "by construction, from any state"),
        kept(false, "along the checked trajectories from the region"),
    ];
    vec![
        ("Limits", options.input_limits.as_deref().map(ranges)),
        ("Rates", joined(rates)),
        ("Bounds", bounds),
        ("Holds", joined(held)),
    ]
}

pub fn json(model: &Model) -> Value {
    let entry = |(source, by_construction): (Source, bool)| json!({"name": model.describe_source(source).replace('`', ""), "by_construction": by_construction});
    written(model).into_iter().map(entry).collect()
}
