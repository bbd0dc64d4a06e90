//! What to tell the user when there is no controller.

use sga_ir::Float;
use sga_ir::text::short;
use sga_model::{Delay, Model, Timing};

use super::effort;
use super::rounds::Checked;
use crate::refusal::{Event, Refusal, Report, Subject};
use crate::verify::check::{Counterexample, Failure, smaller_region};
use crate::verify::simulate::{Fate, Simulator};

/// The driver puts the problem's own command and file in place of these.
pub const SAVE_COMMAND: &str = "sga design FILE --save";
pub const SAVED_NAME: &str = "NAME.design.json";
pub const OPTIMISE: &str = "run `sga design FILE --save`, and add the option `design = \"NAME.design.json\"`. \
    To design in the build instead, add these lines to the workspace's Cargo.toml:\n\n\
    [profile.dev.build-override]\nopt-level = 3\n\n[profile.release.build-override]\nopt-level = 3\n";

pub fn too_slow() -> Refusal {
    let message = "this problem would take minutes to design, because Cargo builds macros and build scripts without optimisation";
    Refusal::new(Subject::Module, message, OPTIMISE)
}

/// The optimiser cannot bring a start home either.
pub fn no_input(
    simulator: &Simulator,
    best: &Checked,
    counterexample: &Counterexample,
    report: Report,
) -> Refusal {
    let model = simulator.model;
    let limited = model.options.input_limits.is_some() || model.options.state_limits.is_some();
    let message = format!(
        "no input can bring this region home, as far as a trajectory optimiser can tell: from {}, no input was found that brings it home{}. Under the best law of the sampled check, it {}",
        counterexample.describe_start(model),
        if limited { " within the limits" } else { "" },
        counterexample.describe_fate(model),
    );
    let refusal = Refusal::new(
        Subject::Region,
        message,
        plant_remedies(model).join(", or "),
    );
    with_smaller_region(simulator, best, refusal, report)
}

/// The optimiser brings home the starts that the fitted law loses.
pub fn falls_short(simulator: &Simulator, best: &Checked, report: Report) -> Refusal {
    let verdict = "inputs were found that bring the lost starts home, but our law falls short";
    failed_check(simulator, best, verdict, "", report)
}

/// SGA's law fails, and no other could be tried.
pub fn not_fitted(simulator: &Simulator, best: &Checked, report: Report) -> Refusal {
    if effort::is_optimised() {
        return failed_check(
            simulator,
            best,
            "the plant is too stiff for a law to be fitted",
            "",
            report,
        );
    }
    let verdict = "a fitted law may pass, but an unoptimised macro would take minutes to find one";
    failed_check(simulator, best, verdict, OPTIMISE, report)
}

/// `best` is the law to show.
fn failed_check(
    simulator: &Simulator,
    best: &Checked,
    verdict: &str,
    first_help: &str,
    report: Report,
) -> Refusal {
    let model = simulator.model;
    if let (Some(stuck), []) = (&best.check.stuck, &best.check.counterexamples[..]) {
        // A smaller region would not help.
        return stuck.refusal(model);
    }
    let cause = best.check.failure(model).unwrap_or_default();
    let message = format!(
        "no controller passes the sampled check on this region: {verdict}. With the best one found, {cause}"
    );
    let mut remedies = plant_remedies(model);
    remedies.push("weight the input less in `cost`");
    remedies.extend((model.options.float == Float::F32).then_some("use `float = f64`"));
    let help = format!(
        "{first_help}{}{}",
        if first_help.is_empty() { "" } else { "\nOr " },
        remedies.join(", or ")
    );
    with_smaller_region(
        simulator,
        best,
        Refusal::new(Subject::Region, message, help),
        report,
    )
}

/// The law passes by itself, but not within its regulator.
pub fn whole_loop(model: &Model, failure: &Failure) -> Refusal {
    let (noisy, late) = (
        model.options.noise.is_some(),
        model.delay != Delay::default(),
    );
    let breached = failure.fate == Fate::Breached;
    let remedies = [
        (true, "shrink `region`"),
        (breached, "widen `state_limits`"),
        (model.has_live_params(), "narrow the ranges in `Params`"),
        (model.options.input_limits.is_some(), "widen `input_limits`"),
        (noisy, "add a sensor"),
        (noisy, "give another `process_noise`"),
        (late, "shorten `delay`"),
        (failure.fate == Fate::Stalled, "accept a wider `tolerance`"),
    ];
    let remedies: Vec<&str> = remedies
        .into_iter()
        .filter_map(|(applies, remedy)| applies.then_some(remedy))
        .collect();
    let subject = match (breached, noisy, late) {
        (true, ..) => Subject::StateLimits,
        (_, true, _) => Subject::Noise,
        (.., true) => Subject::Delay,
        _ => Subject::Params,
    };
    let message = format!(
        "the law passes its check, but the whole loop does not: {}",
        failure.story
    );
    Refusal::new(subject, message, remedies.join(", or "))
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
    let model = simulator.model;
    let entry = |(axis, &(low, high)): (usize, &(f64, f64))| match model.options.ranges[axis] {
        Some(_) => format!(
            "{}..={}",
            short(model.setpoint[axis] + low),
            short(model.setpoint[axis] + high)
        ),
        None => short(high.min(-low)),
    };
    let entries: Vec<String> = bounds.iter().enumerate().map(entry).collect();
    let help = format!(
        "{}. A controller was found for `region = [{}]`",
        refusal.help,
        entries.join(", ")
    );
    Refusal { help, ..refusal }
}
