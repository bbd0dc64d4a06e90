//! Puts a regulator around a checked law: the lightest filter that passes, and then the quickest governor.

use sga_ir::LANES;
use sga_ir::text::{self, short, significant};
use sga_model::{Delay, Model};
use sga_syntax::Role;

use super::design::Design;
use super::governing::Rig;
use super::tuning::Loops;
use super::{effort, failure, moves, remedies};
use crate::controller::law::{Controller, Deployed, Untunable};
use crate::controller::regulator::Settings;
use crate::refusal::{Event, Proposal, Refusal, Report, Subject};
use crate::verify::check::{Failure, Kind, LoopCheck};
use crate::verify::simulate::Simulator;

/// The driver puts the problem's own file in its place.
pub const SIMULATE_COMMAND: &str = "sga simulate FILE";
/// A steady filter under which starts cost this many times as much as under the extended one is clearly worse.
const CLEARLY_WORSE: f64 = 1.3;

/// The last filter that is tried trusts the model less, and finds its parameters more slowly.
const WARY: [f64; 3] = [4.0, 0.5, 4.0];

/// Why a law got no regulator.
pub struct Rejection {
    pub refusal: Refusal,
    pub failure: Option<Box<Failure>>,
}

impl From<Refusal> for Rejection {
    fn from(refusal: Refusal) -> Self {
        Self {
            refusal,
            failure: None,
        }
    }
}

/// If an episode fails, the design is left with the regulator that failed it.
pub fn add_regulator(design: &mut Design, report: Report) -> Result<(), Rejection> {
    let (model, deployed) = (&design.model, &design.deployed);
    let simulator = &Simulator::new(model, deployed.precomputed.operating_point.clone());
    let (loops, retuned) = (&Loops::new(model)?, &retuned(model, deployed)?);
    let integrator = loops.integrator();
    let rig = |settings: Settings| {
        let rig = Rig::new(design, simulator, loops, settings);
        too_noisy(model, &rig.jitter).map_or(Ok(()), Err)?;
        match effort::is_affordable(2.0 * rig.batch_operations()) {
            true => Ok(rig),
            false => Err(failure::too_slow()),
        }
    };
    let filters: [&dyn Fn() -> Option<Settings>; 3] = [
        &|| loops.steady(integrator),
        &|| Some(loops.extended(integrator, [1.0; 3])),
        &|| Some(loops.extended(integrator, WARY)),
    ];
    let (mut tried, mut refusals, mut failed) = (Vec::new(), Vec::new(), Vec::new());
    let mut passed: Option<(Rig, usize)> = None;
    for settings in filters.into_iter().filter_map(|filter| filter()) {
        if tried.contains(&settings) {
            continue;
        }
        tried.push(settings.clone());
        let Ok(mut own) = rig(settings).map_err(|refusal| refusals.push(refusal)) else {
            continue;
        };
        if let Some((steady, _)) = &passed
            && steady.cost_of_starts() <= CLEARLY_WORSE * own.cost_of_starts()
        {
            break;
        }
        match own.check(retuned, report) {
            Ok(episodes) => passed = Some((own, episodes)),
            Err(failure) => failed.push((own, failure)),
        }
        if passed.is_some()
            && (tried.len() > 1 || tried[0].steady.is_none() || !effort::is_optimised())
        {
            break;
        }
    }
    // A loop that only passed a limit may do within tighter ones.
    let nearest = failed
        .iter()
        .position(|(_, failure)| failure.breach().is_some());
    let (rig, episodes, failure) = match passed {
        Some((rig, episodes)) => (rig, episodes, None),
        None if failed.is_empty() => return Err(refusals.swap_remove(0).into()),
        None => {
            let (rig, failure) = failed.swap_remove(nearest.unwrap_or(0));
            (rig, 0, Some(failure))
        }
    };
    let law = rig.law();
    let check = LoopCheck {
        episodes,
        lag: rig.scope.longest_lag,
        moves: failure
            .is_none()
            .then(|| {
                report(Event::Step(
                    "comparing the moves with the best trajectories",
                ));
                moves::cost(rig.falsifier(&law), deployed)
            })
            .flatten(),
        caveat: rig.caveat(),
        response: rig.response,
        target_set: rig.target_set,
    };
    let note = (!model.uncertain().is_empty()).then(|| uncertain_note(model, &rig.offsets));
    let rejection = failure.map(|failure| Rejection {
        refusal: refusal(loops, &failure),
        failure: Some(failure),
    });
    let settings = rig.settings;
    design.findings.whole_loop = Some(check);
    design.recipe.regulation = Some(settings);
    design.deployed.law = law;
    design.model.notes.extend(note);
    rejection.map_or(Ok(()), Err)
}

/// `offsets` are how far from the set-point the states came to rest.
pub fn uncertain_note(model: &Model, offsets: &[f64]) -> String {
    let names = model
        .uncertain()
        .into_iter()
        .map(|at| format!("`{}`", model.params[at].bare_name()));
    let note = format!(
        "This one controller was checked across the whole range of {}",
        Vec::from_iter(names).join(", ")
    );
    let axes =
        Vec::from_iter((0..model.own_states).filter(|&axis| offsets[axis] > model.tolerance[axis]));
    if axes.is_empty() {
        return note + ".";
    }
    let sizes = Vec::from_iter(axes.iter().map(|&axis| significant(offsets[axis], 2)));
    let sizes = text::assignments(axes.iter().map(|&axis| &model.states[axis]), &sizes);
    format!(
        "{note}. It leaves offsets of up to {sizes}, which an estimated parameter could remove."
    )
}

/// The law passes by itself, but not within its regulator.
fn refusal(loops: &Loops, failure: &Failure) -> Refusal {
    let model = loops.model;
    let subject = match () {
        _ if failure.breach().is_some() => Subject::StateLimits,
        _ if model.options.noise.is_some() => Subject::Noise,
        _ if model.delay != Delay::default() => Subject::Delay,
        _ => Subject::Params,
    };
    let message = format!(
        "the law passes its check, but the whole loop does not: {}",
        failure.describe(model)
    );
    let mut help = remedies::for_loop(model, loops.points[0].point.lqr.rates, failure);
    let first = model.params.iter().zip(&failure.episode.stages[0].1);
    // The command runs a live law's own gains, and no retuned ones.
    if !model.has_live_params()
        || first
            .into_iter()
            .all(|(param, &value)| param.role != Role::Retuned || value == param.default)
    {
        help += &format!(
            ". To see it, run `{SIMULATE_COMMAND} --refused {}`",
            failure.episode.flags(model)
        );
    }
    // A smaller region cures only what goes wrong from a start in it.
    let halved = model
        .starts
        .bounds
        .iter()
        .map(|(low, high)| (0.5 * low, 0.5 * high));
    let proposal = (failure.kind == Kind::Start).then(|| Proposal::Region(halved.collect()));
    Refusal::new(subject, message, help).proposing(proposal)
}

/// What the solver gives for some values of the parameters, if any are retuned.
fn retuned(model: &Model, deployed: &Deployed) -> Result<Vec<Controller>, Refusal> {
    if model.params.iter().all(|param| param.role != Role::Retuned) {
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
    let watched = || (0..model.own_states).filter(|&axis| model.tolerance[axis].is_finite());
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
            text::list(model.own(jitter))
        ),
        "widen `tolerance`, or use quieter sensors",
    ).proposing(Some(Proposal::Tolerance(passing))))
}
