//! From a model to the whole loop: the weight that gives it margins, the law, its live parameters, and its regulator.

use sga_ir::text::{short, significant};
use sga_model::{Model, Source};
use sga_syntax::Problem;

use super::design::Design;
use super::interpolate::interpolate;
use super::tuning::Loops;
use super::whole_loop::{Rejection, add_regulator, uncertain_note};
use super::{attempt, guarded, plain, robustness};
use crate::controller::regulator::check_sensors;
use crate::refusal::{Event, Refusal, Report, Subject};
use crate::verify::check::{Checker, Failure, check_uncertain};
use crate::verify::simulate::Simulator;

/// How often the law is designed again within tighter limits.
const TIGHTENINGS: usize = 2;
/// In the loop's slowest time constant.
const MOST_TICKS: f64 = 1e5;

pub fn design(problem: &Problem, model: &Model, report: Report) -> Result<Design, Refusal> {
    if model.has_regulator() {
        let loops = Loops::new(model)?;
        check_ticks(&loops)?;
        if model.options.noise.is_some() {
            check_sensors(model, &loops.operating_points(), loops.integrator())?;
        }
    }
    // The user's own cost has the last word, and its refusal is the one to show.
    let reweighted = robustness::reweighted(problem, model)?;
    let design = match reweighted.map(|other| checked(&other, &steps_only(report))) {
        Some(Ok(design)) => design,
        _ => checked(model, report)?,
    };
    if model
        .options
        .phase_margin
        .or(model.options.gain_margin)
        .is_some()
    {
        robustness::margins(&design).map_or(Ok(()), |own| robustness::require(model, &own))?;
    }
    Ok(design)
}

/// A law that knows nothing of a limit gives way to one with a guard, if a live parameter's jump takes it there.
/// A fitted law gives way to SGA's, if only that passes in the whole loop.
fn checked(model: &Model, report: Report) -> Result<Design, Refusal> {
    let design = first_law(model, report)?;
    let (model, is_fitted) = (&design.model.clone(), design.recipe.fit.is_some());
    let (result, jump_breaches) = completed(design, report);
    let quietly = &steps_only(report);
    let other = match is_fitted {
        true if result.is_err() && model.has_regulator() => plain::in_place_of_fit(model, quietly),
        false if jump_breaches => guarded::design(model, quietly),
        _ => None,
    };
    let other = other.map(|mut design| {
        design.model.options.keeps_refused = false;
        completed(design, quietly).0
    });
    other.and_then(Result::ok).map_or(result, Ok)
}

/// A checked law with its live parameters and its regulator, and whether a jump of a live parameter passed a limit.
fn completed(design: Design, report: Report) -> (Result<Design, Refusal>, bool) {
    let mut jump_breaches = false;
    (complete(design, &mut jump_breaches, report), jump_breaches)
}

fn complete(
    mut design: Design,
    jump_breaches: &mut bool,
    report: Report,
) -> Result<Design, Refusal> {
    let model = &design.model.clone();
    let mut tightened = model.clone();
    let mut first: Option<(Design, Refusal)> = None;
    for round in 0.. {
        if model.has_live_params() {
            add_interpolant(&mut design, report)?;
        }
        if !model.has_regulator() {
            return with_uncertain(design);
        }
        report(Event::Step("checking the whole loop"));
        let verdict = add_regulator(&mut design, report);
        let check = design.findings.whole_loop.as_ref();
        *jump_breaches |= check.is_some_and(|own| own.caveat.is_some())
            && model.constraints.iter().any(|own| !own.uses_inputs);
        let Err(Rejection { refusal, failure }) = verdict else {
            return Ok(design);
        };
        first.get_or_insert((design, refusal));
        let breach = failure.filter(|own| own.breach().is_some() && round < TIGHTENINGS);
        if !breach.is_some_and(|own| tighten(&mut tightened, model, &own)) {
            break;
        }
        report(Event::Step("designing again, further inside the limits"));
        // A refusal under tighter limits would speak of limits that the user never wrote.
        let Ok(next) = attempt::design(&tightened, &steps_only(report)) else {
            break;
        };
        design = next;
        design.model = model.clone();
        for (own, tight) in design
            .model
            .constraints
            .iter_mut()
            .zip(&tightened.constraints)
        {
            own.reserve = tight.reserve;
        }
        design.redeploy();
    }
    let (design, refusal) = first.expect("a round has failed");
    match model.options.keeps_refused && design.deployed.law.has_regulator() {
        true => Ok(design),
        false => Err(refusal),
    }
}

/// Where a target's range reaches beyond a limit, its model may have less of that range.
fn first_law(model: &Model, report: Report) -> Result<Design, Refusal> {
    let law = |model: &Model, report: Report| {
        plain::design(model, report).map_or_else(|| attempt::design(model, report), Ok)
    };
    if !model.has_unreachable_targets() {
        return law(model, report);
    }
    let (quietly, further) = (&steps_only(report), model.further_from_limits());
    let mut design = law(model, quietly)
        .or_else(|_| law(&further, quietly))
        .or_else(|_| law(&further.further_from_limits().further_from_limits(), report))?;
    let model = &mut design.model;
    for (param, _) in model
        .params
        .iter()
        .zip(&model.written_ranges)
        .filter(|(own, written)| own.range != **written)
    {
        let [low, high] = [param.range.0, param.range.1].map(|end| short(significant(end, 3)));
        model.notes.push(format!(
            "The range of `{}` reaches beyond the limits. The law alone serves {low}..={high}, and the regulator goes on to the nearest equilibrium within them.",
            param.bare_name()
        ));
    }
    Ok(design)
}

/// For a design whose refusal is not the last word.
fn steps_only(report: Report) -> impl Fn(Event) {
    move |event| {
        if let Event::Step(_) = event {
            report(event);
        }
    }
}

fn with_uncertain(mut design: Design) -> Result<Design, Refusal> {
    let model = &design.model;
    if model.uncertain().is_empty() || model.options.keeps_refused {
        return Ok(design);
    }
    let offsets = check_uncertain(model, &design.deployed)?;
    let note = uncertain_note(model, &offsets);
    design.model.notes.push(note);
    Ok(design)
}

fn check_ticks(loops: &Loops) -> Result<(), Refusal> {
    let ticks = loops.ticks_per_decay();
    if ticks <= MOST_TICKS {
        return Ok(());
    }
    Err(Refusal::new(
        Subject::SampleTime,
        format!(
            "the loop's slowest time constant is {} ticks, past a regulator's limit of {MOST_TICKS}",
            short(ticks)
        ),
        "lengthen `sample_time`, or weight the slowest states more in `cost`",
    ))
}

fn add_interpolant(design: &mut Design, report: Report) -> Result<(), Refusal> {
    report(Event::Step("solving across the live parameters"));
    let (nominal, model) = (&design.deployed.precomputed.operating_point, &design.model);
    let (interpolant, error) = interpolate(
        &Simulator::new(model, nominal.clone()),
        &design.recipe,
        &design.deployed,
    )?;
    let live = &model.without_retuning();
    let simulator = &Simulator::new(live, nominal.clone());
    design.recipe.interpolant = Some(interpolant);
    design.redeploy();
    let model = &design.model;
    design.findings.interpolation_error = Some(error);
    // So small an error matters only at a limit, and a regulator's episodes run the interpolated law anyway.
    if model.has_regulator() && model.constraints.is_empty() && design.recipe.fit.is_none() {
        return Ok(());
    }
    let checker = Checker {
        simulator,
        deployed: &design.deployed,
        bounds: &model.starts.bounds,
        further_starts: 0,
    };
    match checker.run(200, &[])?.failure(model) {
        Some(cause) if model.options.scale.is_none() => Err(Refusal::new(
            Subject::Params,
            format!("the interpolated law fails the sampled check: {cause}"),
            "narrow the live parameters' ranges, or shrink `region`",
        )),
        _ => Ok(()),
    }
}

/// Moves in each limit that was passed, but a state's not into the region. False if none could move.
fn tighten(tightened: &mut Model, model: &Model, failure: &Failure) -> bool {
    let mut has_moved = false;
    let pairs = tightened.constraints.iter_mut().zip(&model.constraints);
    for ((own, stated), [least, most]) in pairs.zip(&failure.extremes) {
        let before = (own.low, own.high, own.reserve);
        let [below, above] =
            [stated.low - least, most - stated.high].map(|excess| 2.0 * excess.max(0.0));
        match own.source {
            Source::State(axis) => {
                let centres = model.param_samples().into_iter();
                let centres = Vec::from_iter(
                    centres.map(|params| model.values(&model.plant.setpoint, &params)[axis]),
                );
                let ((low, high), room) = (model.bounds[axis], 0.25 * model.options.region[axis]);
                let lowest = centres.iter().copied().fold(f64::INFINITY, f64::min) + low.min(-room);
                let highest =
                    centres.into_iter().fold(f64::NEG_INFINITY, f64::max) + high.max(room);
                own.low = own.low.max((own.low + below).min(lowest));
                own.high = own.high.min((own.high - above).max(highest));
                if let Some(limits) = &mut tightened.options.state_limits {
                    limits[axis] = (own.low, own.high);
                }
            }
            Source::Entry(_) if own.uses_inputs => own.reserve += above,
            Source::Entry(_) if !own.touches => own.high -= above,
            _ => {}
        }
        has_moved |= before != (own.low, own.high, own.reserve);
    }
    has_moved
}
