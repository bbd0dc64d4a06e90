//! A refusal names a value for an option only after the whole design has passed with it.

use std::cell::Cell;
use std::mem::discriminant;

use sga_ir::text::significant;
use sga_model::{Model, Purpose};
use sga_syntax::{Options, Problem};

use super::design::Design;
use super::regulation;
use crate::refusal::{Event, Proposal, Refusal, Report};

/// The most designs that are spent on one refusal's advice.
const DESIGNS: usize = 3;

/// The checked design, or a refusal whose advice is checked too.
pub fn design(problem: &Problem, model: &Model, report: Report) -> Result<Design, Refusal> {
    let announced = Cell::new(false);
    let listen = |event: Event| {
        announced.set(announced.get() || matches!(event, Event::Refused(_)));
        report(event);
    };
    with_fallback(problem, model, &listen).map_err(|mut refusal| {
        let Some(proposal) = refusal.proposal.take() else {
            return refusal;
        };
        if !announced.get() {
            report(Event::Refused(&refusal));
        }
        if let Some(option) = passing(problem, model, proposal, report) {
            refusal.help += &format!(". A controller was found for `{option}`");
        }
        refusal
    })
}

/// A plant that can be simulated is not refused because its smooth surrogate cannot be integrated.
fn with_fallback(problem: &Problem, model: &Model, report: Report) -> Result<Design, Refusal> {
    match regulation::design(problem, model, report) {
        Err(refusal) if refusal.proposal == Some(Proposal::QuadraticSurrogate) => {
            let model = Model::quadratic(problem).map_err(|_| refusal)?;
            let mut design = regulation::design(problem, &model, report)?;
            design.recipe.has_quadratic_surrogate = true;
            Ok(design)
        }
        other => other,
    }
}

/// The text of an option that passes. A refused proposal gives way to that refusal's own, if it is
/// for the same option.
fn passing(
    problem: &Problem,
    model: &Model,
    mut proposal: Proposal,
    report: Report,
) -> Option<String> {
    let (mut problem, mut model) = (problem.clone(), model.clone());
    for _ in 0..DESIGNS {
        let text = paste(&proposal, &model, &mut problem.options)?;
        model = Model::new(&problem, Purpose::Control).ok()?;
        let tell = |event: Event| {
            if let Event::Step(step) = event {
                report(Event::Step(&format!("trying {text}: {step}")));
            }
        };
        let next = match with_fallback(&problem, &model, &tell) {
            Ok(design) => return design.failure().is_none().then_some(text),
            Err(refusal) => refusal.proposal?,
        };
        if discriminant(&next) != discriminant(&proposal) || next == proposal {
            break;
        }
        proposal = next;
    }
    None
}

/// Sets the option, rounded, and gives the text that reads back as the same numbers.
fn paste(proposal: &Proposal, model: &Model, options: &mut Options) -> Option<String> {
    Some(match proposal {
        Proposal::Region(bounds) => {
            let entry = |(axis, &ends): (usize, _)| {
                if ends != model.starts.bounds[axis] {
                    shrink(model, options, axis, ends);
                }
                match options.ranges[axis] {
                    Some((low, high)) => format!("{low:?}..={high:?}"),
                    None => format!("{:?}", options.region[axis]),
                }
            };
            let entries: Vec<String> = model.own(bounds).iter().enumerate().map(entry).collect();
            format!("region = [{}]", entries.join(", "))
        }
        Proposal::Tolerance(widths) => {
            let widths: Vec<f64> = widths.iter().map(|&width| significant(width, 4)).collect();
            format!("tolerance = {:?}", options.tolerance.insert(widths))
        }
        Proposal::Operations(count) => {
            format!("operations = {}", options.operations.insert(*count))
        }
        Proposal::QuadraticSurrogate => return None,
    })
}

/// Gives one state's region these deviations for its ends, to two digits.
fn shrink(model: &Model, options: &mut Options, axis: usize, (below, above): (f64, f64)) {
    let Some((low, high)) = &mut options.ranges[axis] else {
        options.region[axis] = significant(above.min(-below), 2);
        return;
    };
    let ends = [(&mut *low, below), (&mut *high, above)];
    // An end that lies on the set-point stays as it was written.
    for (end, deviation) in ends.into_iter().filter(|&(_, deviation)| deviation != 0.0) {
        let absolute = model.setpoint[axis] + deviation;
        let leading = libm::log10((absolute / deviation).abs()).ceil();
        *end = significant(absolute, 2 + leading.clamp(0.0, 15.0) as usize);
    }
    options.region[axis] = 0.5 * (*high - *low);
}
