//! From a checked law to the whole loop: its live parameters, its filter and its governor.

use std::sync::Arc;

use sga_ir::LANES;
use sga_ir::text::{self, short, significant};
use sga_model::{Integrator, Model, Trial};

use super::design::Design;
use super::interpolate::interpolate;
use super::{attempt, effort, failure};
use crate::controller::law::{Controller, Deployed, OperatingPoint, Untunable};
use crate::controller::regulator::{Regulator, Settings, Trust, check_sensors, tick_operations};
use crate::refusal::{Event, Proposal, Refusal, Report, Subject};
use crate::verify::check::{self, Checker, Episodes, Failure, LoopCheck};
use crate::verify::simulate::{Fate, Simulator, TargetSet};

/// The filter's trust in the model and the governor's lead, in the order in which they are tried.
const ATTEMPTS: [(Trust, f64); 5] = [
    (
        Trust {
            error: 0.02,
            pace: 1.0,
        },
        1.0,
    ),
    (
        Trust {
            error: 0.1,
            pace: 1.0,
        },
        0.5,
    ),
    (
        Trust {
            error: 0.02,
            pace: 0.3,
        },
        0.5,
    ),
    (
        Trust {
            error: 0.004,
            pace: 1.0,
        },
        0.25,
    ),
    (
        Trust {
            error: 0.5,
            pace: 0.3,
        },
        0.1,
    ),
];
/// The standard deviations of jitter that the target set has room for.
const JITTERS: f64 = 5.0;
/// How often the law is designed again within tighter state limits.
const TIGHTENINGS: usize = 2;
/// In the loop's slowest time constant.
const MOST_TICKS: f64 = 1e5;

pub fn design(model: &Model, report: Report) -> Result<Design, Refusal> {
    if !model.has_live_params() && !model.has_regulator() {
        return attempt::design(model, report);
    }
    let live = model.without_retuning();
    let operating_points = live
        .param_samples()
        .into_iter()
        .rev()
        .take(7)
        .chain([model.defaults()])
        .rev();
    let operating_points: Vec<Arc<OperatingPoint>> = operating_points
        .map(|params| OperatingPoint::new(model, &params))
        .collect::<Result<_, _>>()?;
    let operating_points: &[&OperatingPoint] =
        &operating_points.iter().map(Arc::as_ref).collect::<Vec<_>>();
    let under_lqr = |nth: usize, deviation: &[f64]| {
        let operating_point = operating_points[nth % operating_points.len()];
        Trial {
            state: operating_point.absolute(deviation),
            inputs: operating_point.linear_inputs(model, deviation),
            params: &operating_point.params,
        }
    };
    let integrator = model
        .has_regulator()
        .then(|| Integrator::choose(model, &under_lqr));
    if let Some(integrator) = integrator {
        check_ticks(model, operating_points)?;
        if model.options.noise.is_some() {
            check_sensors(model, operating_points, integrator)?;
        }
    }
    let steps_only = |event: Event| {
        if let Event::Step(_) = event {
            report(event);
        }
    };
    let (mut tightened, mut round) = (model.clone(), 0);
    let mut breach = None;
    loop {
        let mut design = match breach {
            None => attempt::design(model, report)?,
            // A refusal under tighter limits would speak of limits that the user never wrote.
            Some(breach) => attempt::design(&tightened, &steps_only).map_err(|_| breach)?,
        };
        design.model = model.clone();
        if round > 0 {
            design.redeploy();
        }
        if model.has_live_params() {
            add_interpolant(&mut design, report)?;
        }
        let Some(integrator) = integrator else {
            return Ok(design);
        };
        report(Event::Step("checking the whole loop"));
        let failure = match add_regulator(&mut design, integrator, operating_points)? {
            Ok(()) => return Ok(design),
            Err(failure) => failure,
        };
        let refusal = failure::whole_loop(model, operating_points[0].lqr.rates, &failure);
        if failure.fate != Fate::Breached
            || round == TIGHTENINGS
            || !tighten(&mut tightened, model, &failure)
        {
            return Err(refusal);
        }
        breach = Some(refusal);
        report(Event::Step(
            "designing again, further inside the state limits",
        ));
        round += 1;
    }
}

fn ticks_per_decay(model: &Model, operating_points: &[&OperatingPoint]) -> f64 {
    let slowest = operating_points
        .iter()
        .map(|operating_point| operating_point.lqr.rates.slowest)
        .fold(f64::INFINITY, f64::min);
    1.0 / (slowest * model.timing.period().unwrap_or(1.0))
}

fn check_ticks(model: &Model, operating_points: &[&OperatingPoint]) -> Result<(), Refusal> {
    let ticks = ticks_per_decay(model, operating_points);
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

/// The inner error is the last that only broke a limit, or else the first attempt's.
fn add_regulator(
    design: &mut Design,
    integrator: Integrator,
    operating_points: &[&OperatingPoint],
) -> Result<Result<(), Failure>, Refusal> {
    let (model, deployed) = (&design.model, &design.deployed);
    let simulator = &Simulator::new(model, deployed.precomputed.operating_point.clone());
    let (retuned, ticks) = (
        retuned(model, deployed)?,
        ticks_per_decay(model, operating_points),
    );
    let (mut tried, mut failures) = (Vec::new(), Vec::new());
    for (trust, lead) in ATTEMPTS {
        let process_noise = match (&model.options.process_noise, &model.options.noise) {
            (Some(given), _) => given.clone(),
            (None, Some(_)) => trust
                .process_noise(model, operating_points[0])
                .into_iter()
                .map(|noise| significant(noise, 2))
                .collect(),
            (None, None) => Vec::new(),
        };
        let lead = if model.targets().is_empty() {
            1.0
        } else {
            lead
        };
        let settings = Settings {
            integrator,
            process_noise,
            lead,
        };
        if tried.contains(&settings) {
            continue;
        }
        tried.push(settings.clone());
        let regulator = &Regulator::new(model, &settings).around(model, &deployed.law);
        let step = tick_operations(regulator) + 20 * simulator.plant.operations();
        let work = (40.0 * ticks + 200.0) * (LANES * step) as f64;
        if !effort::is_affordable(2.0 * work) {
            return Err(failure::too_slow());
        }
        let points = if deployed.law.is_live() {
            operating_points
        } else {
            &operating_points[..1]
        };
        let mut responses = check::responses(model, &settings, &deployed.law, points);
        let worst = |axis: usize| {
            responses
                .iter()
                .map(|response| response.jitter[axis])
                .fold(0.0, f64::max)
        };
        let jitter: Vec<f64> = (0..model.states.len()).map(worst).collect();
        if let Some(refusal) = too_noisy(model, &jitter) {
            failures.push(Err(refusal));
            continue;
        }
        let target_set = target_set(model, &jitter, ticks, lead);
        let episodes = Episodes {
            simulator,
            deployed,
            regulator,
            target_set: &target_set,
        };
        match episodes.run((1e9 / work).clamp(2.0, 16.0) as usize, &retuned) {
            Ok(episodes) => {
                design.findings.whole_loop = Some(LoopCheck {
                    episodes,
                    response: responses.swap_remove(0),
                    target_set,
                });
                design.deployed.law = regulator.clone();
                design.recipe.regulation = Some(settings);
                return Ok(Ok(()));
            }
            Err(failure) => failures.push(Ok(failure)),
        }
    }
    let breach = failures
        .iter()
        .rposition(|failure| matches!(failure, Ok(failure) if failure.fate == Fate::Breached));
    failures.swap_remove(breach.unwrap_or(0)).map(Err)
}

/// What the solver gives for some values of the parameters, if any are not live.
fn retuned(model: &Model, deployed: &Deployed) -> Result<Vec<Controller>, Refusal> {
    if model.params.iter().all(|param| param.is_live()) {
        return Ok(Vec::new());
    }
    let samples: Vec<Vec<f64>> = model
        .param_samples()
        .into_iter()
        .rev()
        .take(LANES)
        .collect();
    deployed
        .retuned(model, &samples)
        .map_err(|error| match error {
            Untunable::Refused(refusal) => refusal,
            Untunable::Stuck(stuck) => stuck.refusal(model),
        })
}

fn too_noisy(model: &Model, jitter: &[f64]) -> Option<Refusal> {
    let watched = || (0..jitter.len()).filter(|&axis| model.tolerance[axis].is_finite());
    let help = match model.options.process_noise {
        Some(_) => "use quieter sensors, or a smaller `process_noise`",
        None => "use quieter sensors, or weight the inputs more in `cost`",
    };
    if let Some(axis) = watched().find(|&axis| 3.0 * jitter[axis] > model.options.region[axis]) {
        let message = format!(
            "the sensors' noise would shake `{}` all over its region: its standard deviation is {}",
            model.states[axis],
            short(jitter[axis])
        );
        return Some(Refusal::new(Subject::Noise, message, help));
    }
    let tolerance = model.options.tolerance.as_ref()?;
    watched().find(|&axis| 3.0 * jitter[axis] > tolerance[axis])?;
    let passing: Vec<f64> = tolerance
        .iter()
        .zip(jitter)
        .map(|(given, jitter)| given.max(significant(3.3 * jitter, 2)))
        .collect();
    Some(Refusal::new(
        Subject::Tolerance,
        format!(
            "the sensors' noise shakes the plant out of `tolerance`: the standard deviations are {}",
            text::list(jitter)
        ),
        "widen `tolerance`, or use quieter sensors",
    ).proposing(Some(Proposal::Tolerance(passing))))
}

fn target_set(model: &Model, jitter: &[f64], ticks: f64, lead: f64) -> TargetSet {
    let mut furthest = 0.0_f64;
    for params in model.param_samples() {
        let centres = model.values(&model.plant.setpoint, &params);
        for ((centre, usual), width) in centres
            .iter()
            .zip(&model.setpoint)
            .zip(&model.options.region)
        {
            furthest = furthest.max((centre - usual).abs() / width);
        }
    }
    let late = model.delay.ticks;
    TargetSet {
        widths: model
            .tolerance
            .iter()
            .zip(jitter)
            .map(|(tolerance, jitter)| tolerance + JITTERS * jitter)
            .collect(),
        stay: (3.0 * ticks) as usize + 2 * late + 10,
        patience: ((150.0 + 10.0 * furthest / lead) * ticks) as usize + 50 * late + 500,
    }
}

/// Moves in each limit that was passed, but not into the region. False if none could move.
fn tighten(tightened: &mut Model, model: &Model, failure: &Failure) -> bool {
    let (Some(limits), Some(stated)) = (
        &mut tightened.options.state_limits,
        &model.options.state_limits,
    ) else {
        return false;
    };
    let before = limits.clone();
    for &(axis, extreme) in &failure.breaches {
        let centres = model
            .param_samples()
            .into_iter()
            .map(|params| model.values(&model.plant.setpoint, &params)[axis]);
        let (least, most) = centres.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), x| {
            (least.min(x), most.max(x))
        });
        let ((low, high), (below, above)) = (&mut limits[axis], model.bounds[axis]);
        let least_room = 0.25 * model.options.region[axis];
        if extreme < stated[axis].0 {
            *low = low.max(
                (before[axis].0 + 2.0 * (stated[axis].0 - extreme))
                    .min(least + below.min(-least_room)),
            );
        } else {
            *high = high.min(
                (before[axis].1 + 2.0 * (stated[axis].1 - extreme))
                    .max(most + above.max(least_room)),
            );
        }
    }
    *limits != before
}
