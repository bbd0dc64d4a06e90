//! The run that the flags of `sga simulate` describe.

use std::path::Path;

use sga_codegen::api::{
    self, Analysis, Diagnostic, Model, Origin, Outcome, Param, Role, Scenario, Truth, list, short,
};

use crate::arguments::{Setting, Simulate};
use crate::errors;
use crate::job::Job;

/// The farthest start, in regions from the set-point.
const FARTHEST: f64 = 1e6;

/// Rising times from zero, each with the parameters from then on.
pub fn stages(options: &Simulate, params: &[Param]) -> Result<Vec<(f64, Vec<f64>)>, Diagnostic> {
    let first = options.set.iter().map(|setting| (0.0, setting));
    let mut changes: Vec<(f64, &Setting)> = first
        .chain(options.step.iter().map(|(time, setting)| (*time, setting)))
        .collect();
    changes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut last = (
        0.0,
        params
            .iter()
            .map(|param| param.default)
            .collect::<Vec<f64>>(),
    );
    let mut stages = Vec::new();
    for (time, Setting { name, value }) in changes {
        let at = position(params, name)?;
        let (low, high) = params[at].range;
        if !(low..=high).contains(value) {
            let message = format!(
                "{} is outside the range of `{name}`, {}..={}",
                short(*value),
                short(low),
                short(high)
            );
            return Err(Diagnostic::unlocated(message).help(
                "widen the range in `Params`, or give the plant alone that value with `--true`",
            ));
        }
        if time > last.0 {
            stages.push(last.clone());
        }
        last.0 = time;
        last.1[at] = *value;
    }
    stages.push(last);
    Ok(stages)
}

fn position(params: &[Param], name: &str) -> Result<usize, Diagnostic> {
    params
        .iter()
        .position(|param| param.bare_name() == name)
        .ok_or_else(|| {
            let names: Vec<&str> = params.iter().map(Param::bare_name).collect();
            Diagnostic::unlocated(format!("there is no parameter `{name}`"))
                .help(match names.is_empty() {
                true => {
                    "make it a field of `Params`, or give a changed copy of the file as `--plant`"
                        .into()
                }
                false => format!("the fields of `Params` are {}", names.join(", ")),
            })
        })
}

pub fn scenario(
    options: &Simulate,
    job: &Job,
    design: &Analysis,
    stages: Vec<(f64, Vec<f64>)>,
) -> Outcome<Scenario> {
    let (model, from) = (&design.model, &options.from.0);
    check_start(model, from)?;
    if design.has_regulator() && model.has_live_params() {
        let is_changed = |at: usize| {
            stages
                .iter()
                .any(|(_, values)| values[at] != model.params[at].default)
        };
        if let Some(at) = (0..model.params.len())
            .find(|&at| model.params[at].role == Role::Retuned && is_changed(at))
        {
            let message = format!(
                "the regulator's step keeps `{}` at its default",
                model.params[at].bare_name()
            );
            return Err(Diagnostic::unlocated(message)
                .help("mark it `live`, or give the plant alone another value with `--true`")
                .into());
        }
    }
    let plant = match &options.plant {
        Some(path) => other_plant(path, options, job, model)?,
        None if options.secret.is_empty() => model.clone(),
        None => true_plant(&job.origin, options, model)?,
    };
    check_faults(options, design)?;
    let mut scenario = Scenario::new(plant, from, stages);
    let episode = &mut scenario.episode;
    episode.faults.lag = options.lag.unwrap_or(0.0);
    episode.faults.seed = options.seed.into();
    for &(time, sensor, value) in &options.wild {
        episode.faults.add_wild_reading(time, sensor, value);
    }
    Ok(scenario)
}

fn check_faults(options: &Simulate, design: &Analysis) -> Result<(), Diagnostic> {
    if !design.has_regulator() && (options.lag.is_some() || !options.wild.is_empty()) {
        return Err(Diagnostic::unlocated(
            "`--lag` and `--wild` act on a regulator, and this problem has none",
        )
        .help("give it `sample_time`, and `noise`, `delay` or a live parameter"));
    }
    let count = design.model.sensors.len();
    match options.wild.iter().find(|wild| wild.1 >= count) {
        Some((_, sensor, _)) => Err(
            Diagnostic::unlocated(format!("there is no sensor {sensor}"))
                .help(format!("the readings are counted from 0 to {}", count - 1)),
        ),
        None => Ok(()),
    }
}

fn true_plant(origin: &Origin, options: &Simulate, model: &Model) -> Outcome<Model> {
    let problem = &origin.problem;
    let mut secrets = vec![None; problem.params.len()];
    for Setting { name, value } in &options.secret {
        secrets[position(&problem.params, name)?] = Some(*value);
    }
    Truth { problem, secrets }.in_place_of(model)
}

/// Its errors are shown here, since their places are not in the problem's own file.
fn other_plant(path: &Path, options: &Simulate, job: &Job, model: &Model) -> Outcome<Model> {
    let text = api::read_file(path)?;
    let origin = Origin::new(path, &text, None)
        .or_else(|errors| Origin::new(path, &text, Some(&model.name)).map_err(|_| errors));
    origin
        .and_then(|origin| true_plant(&origin, options, model))
        .map_err(|found| {
            job.console.note(errors::render(&found, path, &text));
            Diagnostic::unlocated(format!("{} cannot stand in for the plant", path.display()))
                .into()
        })
}

fn check_start(model: &Model, from: &[f64]) -> Result<(), Diagnostic> {
    let is_far = |&axis: &usize| {
        (from[axis] - model.setpoint[axis]).abs() > FARTHEST * model.options.region[axis]
    };
    let Some(axis) = (0..from.len()).find(is_far) else {
        return Ok(());
    };
    let message = format!(
        "`--from` puts `{}` more than {FARTHEST:e} regions from the set-point",
        model.states[axis]
    );
    Err(Diagnostic::unlocated(message).help(format!(
        "the controller is designed for starts within {} of {}",
        list(&model.options.region),
        list(&model.setpoint)
    )))
}
