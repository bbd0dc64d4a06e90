//! What to tell the user when there is no controller.

use super::effort;
use super::remedies::{self, SHRINK};
use super::rounds::Checked;
use crate::refusal::{Event, Proposal, Refusal, Report, Subject};
use crate::verify::check::{Counterexample, smaller_region};
use crate::verify::simulate::Simulator;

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

/// The optimiser cannot make a start settle either.
pub fn no_input(
    simulator: &Simulator,
    best: &Checked,
    counterexample: &Counterexample,
    report: Report,
) -> Refusal {
    let model = simulator.model;
    let limited = model.options.input_limits.is_some() || !model.constraints.is_empty();
    let message = format!(
        "no input can bring this region to the target set, as far as a trajectory optimiser can tell: from {}, no input was found that makes it settle{}. Under the best law of the sampled check, it {}",
        counterexample.describe_start(model),
        if limited { " within the limits" } else { "" },
        counterexample.describe_fate(model),
    );
    let remedy = remedies::for_law(model, counterexample, &best.check.counterexamples);
    let refusal = Refusal::new(Subject::Region, message, format!("{SHRINK}, or {remedy}"));
    with_smaller_region(simulator, best, refusal, report)
}

/// The optimiser settles the starts that the fitted law loses.
pub fn falls_short(simulator: &Simulator, best: &Checked, report: Report) -> Refusal {
    let verdict = "inputs were found that make the lost starts settle, but our law falls short";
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
    let help = match &best.check.counterexamples[..] {
        all @ [lost, ..] if first_help.is_empty() => {
            format!("{SHRINK}, or {}", remedies::for_law(model, lost, all))
        }
        _ => format!("{first_help}\nOr {SHRINK}"),
    };
    with_smaller_region(
        simulator,
        best,
        Refusal::new(Subject::Region, message, help),
        report,
    )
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
    let bounds = smaller_region(best.checker(simulator), &best.check);
    refusal.proposing(bounds.map(Proposal::Region))
}
