//! The sensors, and whether the options of a regulator fit together.

use std::f64::consts::TAU;

use sga_ir::text::{self, short};
use sga_ir::{Function, Graph, Id, Tape, Var};
use sga_syntax::diagnostic::{Diagnostic, Location, Outcome, all_or_errors};
use sga_syntax::{Problem, Role};

use super::data::{Model, Sensor};
use super::matrix::full_jacobian;
use super::quaternion;
use super::region::Survey;
use super::timing::{Delay, Timing};

/// The interpolant's terms grow steeply with their number.
const MAX_LIVE: usize = 6;
/// States and estimated parameters. The filter's code grows with their cube.
const MAX_ESTIMATES: usize = 16;
const MAX_LATE_TICKS: usize = 200;

impl Model {
    /// The positions of the parameters whose values nobody knows.
    pub fn uncertain(&self) -> Vec<usize> {
        let all = 0..self.params.len();
        all.filter(|&at| self.params[at].role == Role::Uncertain)
            .collect()
    }

    /// The positions of the live parameters that are no targets. No governor softens their jumps.
    pub fn ungoverned(&self) -> Vec<usize> {
        let (targets, all) = (self.targets(), 0..self.params.len());
        all.filter(|at| self.params[*at].role == Role::Live && !targets.contains(at))
            .collect()
    }

    /// The plant that a filter follows: the user's states alone, of which those that are left free move as
    /// they really do. The law's linearisation lets them decay.
    pub fn sensed(&self) -> Self {
        let (mut model, mut graph) = (self.observed(), self.graph.clone());
        let (n, m) = (self.own_states, self.inputs.len());
        for axis in (0..n).filter(|&axis| self.is_free(axis)) {
            let row = full_jacobian(&mut graph, &self.dynamics[axis..=axis], n, m).remove(0);
            let mut row = Vec::from_iter(
                row.into_iter()
                    .map(|id| self.at_equilibrium(&mut graph, id)),
            );
            model.plant.linear.b[axis] = row.split_off(n);
            model.plant.linear.a[axis] = row;
        }
        model.graph = graph;
        model
    }

    /// The same plant without a filter: each state is read exactly, and every parameter is known.
    pub fn with_exact_states(&self) -> Self {
        let mut model = self.clone();
        let states = model.graph.vars(Var::State, self.own_states).into_iter();
        model.sensors = Vec::from_iter(states.map(|reading| Sensor {
            reading,
            noise: 0.0,
            turn: None,
        }));
        model.options.noise = None;
        self.estimated()
            .into_iter()
            .for_each(|at| model.params[at].role = Role::Live);
        model
    }

    /// Brings each angle of a state within half a turn of zero, and a quaternion to length 1 on the side of `near`.
    pub fn normalise(&self, graph: &mut Graph, state: &mut [Id], near: &[Id]) {
        if let Some(axes) = self.options.quaternion {
            quaternion::normalise(graph, axes, state, near);
        }
        for (x, _) in state
            .iter_mut()
            .zip(&self.options.wrap)
            .filter(|(_, wraps)| **wraps)
        {
            *x = graph.call(Function::Wrap, *x);
        }
    }
}

pub fn check(problem: &Problem, timing: Timing) -> Outcome<()> {
    let (options, locations) = (&problem.options, &problem.locations);
    let mut errors = Vec::new();
    let mut refuse = |location: Location, message: String, help: &str| {
        errors.push(Diagnostic::new(location, message).help(help));
    };
    let fields = || problem.params.iter().zip(locations.params.iter().copied());
    if let Some((param, location)) = fields().filter(|(param, _)| param.is_live()).nth(MAX_LIVE) {
        refuse(
            location,
            format!(
                "`{}` passes the limit of {MAX_LIVE} live or estimated parameters",
                param.name
            ),
            "leave those that change seldom to `Solver::retune`",
        );
    }
    let estimated = fields().filter(|(param, _)| param.role == Role::Estimated);
    let estimates = problem.states.len() + estimated.clone().count();
    if options.noise.is_none() {
        let help = "give `noise = [..]`, with each sensor's standard deviation";
        for (param, location) in estimated {
            refuse(
                location,
                format!("`{}` is estimated, but there is no filter", param.name),
                help,
            );
        }
        if options.process_noise.is_some() {
            let message = "`process_noise` tunes the filter, but there is none".into();
            refuse(locations.option("process_noise"), message, help);
        }
    } else if estimates > MAX_ESTIMATES {
        refuse(
            locations.option("noise"),
            format!(
                "{estimates} states and estimated parameters pass the filter's limit of {MAX_ESTIMATES}"
            ),
            "leave out the fastest states, or estimate the state yourself and call `control`",
        );
    }
    for (name, given) in [
        ("noise", options.noise.is_some()),
        ("delay", options.delay.is_some()),
    ] {
        if given && timing == Timing::Continuous {
            let message = format!("`{name}` needs a loop that runs in ticks");
            refuse(
                locations.option(name),
                message,
                "give their length, as in `sample_time = 0.01`",
            );
        }
    }
    let delay = Delay::of(problem, timing);
    if delay.ticks > MAX_LATE_TICKS {
        refuse(
            locations.option("delay"),
            format!(
                "a delay of {} ticks passes the limit of {MAX_LATE_TICKS}",
                short(delay.ticks as f64)
            ),
            "it is in seconds. So late a loop gains nothing from short ticks: lengthen `sample_time`",
        );
    } else if let (Timing::Discrete(period), true) = (timing, delay.rest > 0.0) {
        refuse(
            locations.option("delay"),
            format!(
                "a discrete model has no state between its steps, which take {} each",
                short(period)
            ),
            "make `delay` a whole number of steps, or write the plant as `dynamics`",
        );
    }
    all_or_errors((), errors)
}

pub fn sensors(model: &Model, problem: &Problem) -> Outcome<Vec<Sensor>> {
    let mut survey = model.survey(&model.defaults());
    survey.samples.push(survey.centre.clone());
    for sample in &mut survey.samples {
        sample
            .states
            .iter_mut()
            .zip(&model.setpoint)
            .for_each(|(x, centre)| *x += centre);
    }
    let sensor = |(at, &reading): (usize, &Id)| {
        let noise = model.options.noise.as_ref().map_or(0.0, |noise| noise[at]);
        let turn = turn(model, &survey, reading).map_err(|(fault, help)| {
            let message = format!("reading {at} of `measure` {fault}");
            Diagnostic::new(problem.locations.measure, message).help(help)
        })?;
        Ok(Sensor {
            reading,
            noise,
            turn,
        })
    };
    problem.readings.iter().enumerate().map(sensor).collect()
}

/// What a whole turn of the angles in `wrap` adds to a reading, or else its fault and the fix.
fn turn(
    model: &Model,
    survey: &Survey,
    reading: Id,
) -> Result<Option<f64>, (String, &'static str)> {
    let program = Tape::new(&model.graph, &[reading]);
    if let Some(sample) = survey
        .samples
        .iter()
        .find(|sample| !survey.run(&program, sample)[0].is_finite())
    {
        let place = text::assignments(&model.states, &sample.states);
        return Err((
            format!("is not finite at {place}"),
            "it must be finite throughout `region`",
        ));
    }
    let (slack, mut found) = (1e-9 * survey.sizes(&program)[0], None);
    for axis in (0..model.states.len()).filter(|&axis| model.options.wrap[axis]) {
        let changes = survey.samples.iter().map(|sample| {
            let mut turned = sample.clone();
            turned.states[axis] += TAU;
            (survey.run(&program, &turned)[0] - survey.run(&program, sample)[0]).abs()
        });
        let changes: Vec<f64> = changes.collect();
        if changes.iter().all(|&change| change <= slack) {
            found = found.or_else(|| winding(model, survey, reading, axis));
            continue;
        }
        let turn = *found.get_or_insert(changes[0]);
        if !changes
            .iter()
            .all(|change| (change - turn).abs() <= 1e-9 * turn)
        {
            return Err((
                format!(
                    "neither repeats nor grows evenly with each turn of `{}`",
                    model.states[axis]
                ),
                "read the angle itself or its sine and cosine, or remove it from `wrap`",
            ));
        }
    }
    Ok(found)
}

/// What a reading that repeats gains smoothly in a turn, and so loses in a jump, as `atan2` does.
fn winding(model: &Model, survey: &Survey, reading: Id, axis: usize) -> Option<f64> {
    const STEPS: u32 = 256;
    let program = Tape::new(&model.graph, &[reading]);
    let at = |step: u32| {
        let mut sample = survey.samples[0].clone();
        sample.states[axis] += TAU * f64::from(step) / f64::from(STEPS);
        survey.run(&program, &sample)[0]
    };
    let mut rises: Vec<f64> = (0..STEPS).map(|step| at(step + 1) - at(step)).collect();
    rises.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
    let jump = rises.pop()?;
    let travel: f64 = rises.iter().map(|rise| rise.abs()).sum();
    // The step that holds the jump also holds its share of the gain.
    (jump.abs() > 0.9 * travel).then(|| jump.abs() * f64::from(STEPS) / f64::from(STEPS - 1))
}
