//! What to tell the user when there is no controller.

use super::rounds::Checked;
use crate::check::smaller_region;
use crate::expr::Float;
use crate::model::{Model, Timing};
use crate::refusal::{Event, Refusal, Report, Subject};
use crate::simulate::Simulator;
use crate::text::short;

pub fn unoptimised(cause: &str) -> Refusal {
    Refusal::new(
        Subject::Module,
        format!("{cause}, because Cargo builds macros and build scripts without optimisation"),
        "add these lines to the workspace's Cargo.toml:\n\n\
         [profile.dev.build-override]\nopt-level = 3\n\n[profile.release.build-override]\nopt-level = 3\n",
    )
}

/// No law that was tried passes. `best` is the one to show.
pub fn falls_short(simulator: &Simulator, best: &Checked, report: Report) -> Refusal {
    let model = simulator.model;
    let cause = best.check.failure(model).unwrap_or_default();
    if best.check.losses.is_empty() {
        // A smaller region would not help.
        return Refusal::new(
            Subject::Params,
            cause,
            "narrow the ranges in `Params`, or use `float = f64`",
        );
    }
    let message = format!(
        "no controller passes the sampled check on this region. With the best one found, {cause}"
    );
    let mut remedies = plant_remedies(model);
    remedies.push("weight the input less in `cost`");
    remedies.extend((model.options.float == Float::F32).then_some("use `float = f64`"));
    with_smaller_region(
        simulator,
        best,
        Refusal::new(Subject::Region, message, remedies.join(", or ")),
        report,
    )
}

/// The changes that make more starts possible to bring home.
fn plant_remedies(model: &Model) -> Vec<&'static str> {
    let remedies = [
        (true, "shrink `region`"),
        (model.options.input_limits.is_some(), "widen `input_limits`"),
        (model.options.state_limits.is_some(), "widen `state_limits`"),
        (
            matches!(model.timing, Timing::Held(_)),
            "shorten `sample_time`",
        ),
        (!model.params.is_empty(), "narrow the ranges in `Params`"),
    ];
    remedies
        .into_iter()
        .filter_map(|(applies, remedy)| applies.then_some(remedy))
        .collect()
}

/// Tells of the refusal at once, and then looks for a region to suggest.
fn with_smaller_region(
    simulator: &Simulator,
    best: &Checked,
    refusal: Refusal,
    report: Report,
) -> Refusal {
    report(Event::Refused(&refusal));
    report(Event::Step("looking for a smaller region that works"));
    let Some(bounds) = smaller_region(best.checker(simulator), &best.check) else {
        return refusal;
    };
    let entry = |(&(low, high), centre): (&(f64, f64), &f64)| match low == -high {
        true => short(high),
        false => format!("{}..={}", short(centre + low), short(centre + high)),
    };
    let entries: Vec<String> = bounds
        .iter()
        .zip(&simulator.model.setpoint)
        .map(entry)
        .collect();
    let help = format!(
        "{}. A controller was found for `region = [{}]`",
        refusal.help,
        entries.join(", ")
    );
    Refusal { help, ..refusal }
}
