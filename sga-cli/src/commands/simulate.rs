//! `sga simulate`

use serde_json::{Value, json};
use sga_codegen::api::{
    self, Analysis, DesignFile, Diagnostic, Event, Fate, Method, Outcome, short, significant,
};

use crate::arguments::Simulate;
use crate::job::Job;
use crate::scenario;
use crate::target::Target;
use crate::trajectory::{Comparison, Trajectory};

/// The shortest and longest run, in settling times.
const DURATIONS: [f64; 2] = [1e-9, 1e3];
/// A stiff or quickly sampled plant gets a shorter longest run, of about this many steps.
const STEPS: f64 = 2e6;

pub fn run(options: &Simulate, job: &Job) -> Outcome<()> {
    let (problem, console) = (job.problem(), job.console);
    let (from, states) = (&options.from.0, &problem.states);
    if from.len() != states.len() {
        let message = format!(
            "`--from` needs one value for each state: {}, not {}",
            states.len(),
            from.len()
        );
        return Err(Diagnostic::unlocated(message)
            .help(format!("write `--from {}`", states.join(",")))
            .into());
    }
    let target = Target::requested(options.svg.as_deref(), &options.input.file)?;
    let stages = scenario::stages(options, &problem.params)?;
    let design = job.analysis(&match options.refused {
        true => unchecked(job)?,
        false => job.controller()?,
    })?;
    let last_step = stages
        .last()
        .map(|stage| stage.0)
        .filter(|&time| time > 0.0);
    for (flag, time) in [
        ("`--time`", options.time),
        ("the time of a `--step`", last_step),
        (
            "the time of a `--wild`",
            options
                .wild
                .iter()
                .map(|wild| wild.0)
                .filter(|&time| time > 0.0)
                .reduce(f64::max),
        ),
    ] {
        time.map_or(Ok(()), |time| check_duration(&design, flag, time))?;
    }
    let scenario = scenario::scenario(options, job, &design, stages)?;

    console.step("simulating");
    let methods = if options.lqr {
        &[Method::Sga, Method::Lqr][..]
    } else {
        &[Method::Sga]
    };
    let comparison = Comparison::new(&design, methods, &scenario, options.time)
        .map_err(|refusal| refusal.locate(&problem.locations))?;
    if let Some(target) = &target {
        target.write(comparison.figure().svg())?;
    }
    if options.json {
        console.print(object(&comparison));
    } else if target.is_none() {
        console.print(csv(&comparison));
    }
    let limits = match problem.constraints.entries.is_empty() {
        true => "`state_limits`",
        false => "a limit or a constraint",
    };
    for warning in comparison
        .trajectories
        .iter()
        .filter_map(|own| warning(own, limits))
    {
        console.note(format!("warning: {warning}"));
    }
    Ok(())
}

/// The controller that a refusal of the whole loop speaks of.
fn unchecked(job: &Job) -> Outcome<DesignFile> {
    let mut problem = job.problem().clone();
    problem.options.keeps_refused = true;
    api::design(&problem, &api::Cache::of_user(), &|event| {
        if let Event::Step(step) = event {
            job.console.step(step);
        }
    })
}

fn check_duration(design: &Analysis, flag: &str, time: f64) -> Result<(), Diagnostic> {
    let settling = design.settling_time();
    let near: Vec<f64> = design
        .model
        .options
        .region
        .iter()
        .map(|width| 0.01 * width)
        .collect();
    let probe = design.run(Method::Sga, &near);
    let affordable = (STEPS * probe.time / probe.steps as f64).max(2.0 * settling);
    let [least, most] = DURATIONS.map(|count| significant(affordable.min(count * settling), 1));
    if (least..=most).contains(&time) {
        return Ok(());
    }
    let message = format!(
        "{flag} must be from {} to {} s for this problem",
        short(least),
        short(most)
    );
    Err(Diagnostic::unlocated(message).help(format!("it settles in about {} s", short(settling))))
}

fn warning(trajectory: &Trajectory, limits: &str) -> Option<String> {
    let name = trajectory.name();
    let end = trajectory
        .cut_short_at()
        .map(|time| format!("the output ends at {} s", short(time)));
    let cause = match (trajectory.fate, &end) {
        (Fate::Settled, None) => return None,
        (Fate::Settled, Some(_)) => format!("the run under {name} takes too many steps"),
        (Fate::Diverged, _) => format!("the state diverges under {name}"),
        (Fate::Breached, _) => format!("the state passes {limits} under {name}"),
        _ => format!("the state does not reach the set-point under {name}"),
    };
    Some(
        [cause]
            .into_iter()
            .chain(end)
            .collect::<Vec<_>>()
            .join("; "),
    )
}

fn object(comparison: &Comparison) -> Value {
    let model = &comparison.design.model;
    let mut object = json!({"states": model.own(&model.states), "inputs": model.inputs});
    for trajectory in &comparison.trajectories {
        let (rows, n) = (&trajectory.rows, model.own_states);
        let (states, inputs): (Vec<_>, Vec<_>) = rows
            .iter()
            .map(|row| row[..row.len() - 1].split_at(n))
            .unzip();
        object[trajectory.name().to_lowercase()] = json!({
            "fate": trajectory.verdict(),
            "time": trajectory.times,
            "state": states,
            "input": inputs,
            "cost": rows.iter().map(|row| row.last()).collect::<Vec<_>>(),
        });
    }
    object
}

/// A run that ends early leaves its cells empty.
fn csv(comparison: &Comparison) -> String {
    let (columns, trajectories) = (comparison.columns(), &comparison.trajectories);
    let mut text = "time".to_owned();
    for trajectory in trajectories {
        let prefix = if trajectory.method == Method::Lqr {
            "lqr."
        } else {
            ""
        };
        text.extend(
            columns
                .iter()
                .map(|column| format!(",{}", quoted(&format!("{prefix}{column}")))),
        );
    }
    let times = trajectories
        .iter()
        .map(|trajectory| &trajectory.times)
        .max_by_key(|times| times.len());
    for (at, time) in times.into_iter().flatten().enumerate() {
        text += &format!("\n{time:?}");
        for trajectory in trajectories {
            match trajectory.rows.get(at) {
                Some(row) => text.extend(row.iter().map(|value| format!(",{value:?}"))),
                None => text += &",".repeat(columns.len()),
            }
        }
    }
    text
}

/// As RFC 4180 has it.
fn quoted(field: &str) -> String {
    if field.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", field.replace('"', "\"\""))
    } else {
        field.to_owned()
    }
}

#[test]
fn headers_are_quoted_only_where_needed() {
    assert_eq!(
        ["x[0]", "x[0, 1]", "a\"b"].map(quoted),
        ["x[0]", "\"x[0, 1]\"", "\"a\"\"b\""]
    );
}
