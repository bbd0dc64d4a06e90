//! The order of the steps from a problem to its model.

use sga_ir::{Var, text};
use sga_syntax::Problem;
use sga_syntax::diagnostic::Outcome;

use super::centred::{Centred, Purpose, Unfit};
use super::data::Model;
use super::guards::Danger;
use super::region::Survey;
use super::singular::Singularities;
use super::smooth::Fidelity;
use super::timing::Timing;
use super::{
    anchor, checks, comparisons, conserved, last_inputs, limits, quaternion, sensing, starts,
    sticking, targets,
};

impl Model {
    pub fn new(problem: &Problem, purpose: Purpose) -> Outcome<Self> {
        Self::build(problem, purpose, Fidelity::Close)
    }

    /// With the surrogate of last resort, whose integrals always exist.
    pub fn quadratic(problem: &Problem) -> Outcome<Self> {
        Self::build(problem, Purpose::Control, Fidelity::Quadratic)
    }

    fn build(problem: &Problem, purpose: Purpose, finest: Fidelity) -> Outcome<Self> {
        let timing = Timing::of(problem);
        let mut problem = in_rates(problem, timing);
        if let Some(axes) = problem.options.quaternion {
            quaternion::place_setpoint(&mut problem, axes)?;
        }
        let problem = &problem;
        if purpose == Purpose::Control {
            sensing::check(problem, timing)?;
            last_inputs::check(problem, timing)?;
        }
        let centred = Centred::new(problem, purpose, timing)?;
        let mut model = closest(&centred, problem, purpose, finest)?;
        limits::check_angles(&model, &problem.locations)?;
        if purpose == Purpose::Control {
            if let Some(axes) = problem.options.quaternion {
                quaternion::check(&model, problem, axes)?;
            }
            targets::narrow(&mut model);
            checks::check(&model, &problem.locations)?;
            conserved::check(&model, &problem.locations)?;
            limits::check_trim(&model, &problem.locations)?;
            model.constraints = comparisons::list(&mut model, &problem.locations)?;
            anchor::choose(&mut model, &problem.locations)?;
            starts::cut(&mut model, &problem.locations)?;
            model.sensors = sensing::sensors(&model, problem)?;
            if !problem.discrete {
                add_sticking(&mut model, problem)?;
            }
        }
        Ok(model)
    }
}

/// The model with the closest surrogate that serves, or else the faults of the closest of all.
fn closest(
    centred: &Centred,
    problem: &Problem,
    purpose: Purpose,
    finest: Fidelity,
) -> Outcome<Model> {
    let (errors, tangled) = match centred.model(finest) {
        Ok(model) => return Ok(model),
        Err(Unfit::Inseparable(errors)) => (errors, true),
        Err(Unfit::Singular(errors)) => (errors, false),
    };
    // At a fixed scale no check would tell whether so rough a surrogate serves.
    let fallbacks = [
        (Fidelity::Local, centred.has_local_form()),
        (Fidelity::Taylor, tangled && problem.options.scale.is_none()),
        (
            Fidelity::Quadratic,
            problem.options.scale.is_none() && problem.options.basis.is_none(),
        ),
    ];
    let allowed = fallbacks
        .into_iter()
        .filter(|&(_, allowed)| allowed && purpose == Purpose::Control);
    let mut models =
        allowed.filter_map(|(fidelity, _)| Some((fidelity, centred.model(fidelity).ok()?)));
    let sound = models.find_map(|(fidelity, mut model)| {
        let is_sound = fidelity == Fidelity::Local
            || (!has_pole(&mut model) && checks::check(&model, &problem.locations).is_ok());
        is_sound.then_some(model)
    });
    sound.ok_or(errors)
}

/// A Taylor polynomial hides the true problem's poles from the survey of the axes.
fn has_pole(model: &mut Model) -> bool {
    let rates = [&model.plant.rates[..], &[model.plant.cost]].concat();
    let poles = Singularities::new(model, &rates, |danger| danger == Danger::Pole);
    !poles.are_outside(&model.bounds, &model.param_samples())
}

pub(super) fn add_sticking(model: &mut Model, problem: &Problem) -> Outcome<()> {
    let surveys: Vec<Survey> = model
        .param_samples()
        .iter()
        .map(|params| model.survey(params))
        .collect();
    let (rates, slides) = sticking::stick(
        &mut model.graph,
        &model.plant.rates,
        &surveys,
        problem.locations.dynamics,
    )?;
    model.plant.rates = rates;
    let gaps = Vec::from_iter(slides.iter().map(|slide| slide.gap));
    model.slides = slides;
    if !gaps.is_empty() {
        let names = model.variables(&gaps);
        model.notes.push(format!(
            "In simulations, the plant can stick on a jump in {names}."
        ));
    }
    Ok(())
}

/// Turns a discrete model into the rates of which it is one Euler step.
pub(super) fn in_rates(problem: &Problem, timing: Timing) -> Problem {
    let mut problem = problem.clone();
    if let Timing::Discrete(period) = timing {
        let graph = &mut problem.graph;
        let period = graph.exact(text::decimal(period));
        for (axis, next) in problem.dynamics.iter_mut().enumerate() {
            let state = graph.var(Var::State(axis));
            let step = graph.sub(*next, state);
            *next = graph.div(step, period);
        }
        problem.cost = graph.div(problem.cost, period);
    }
    problem
}
