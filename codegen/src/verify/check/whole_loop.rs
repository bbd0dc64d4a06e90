//! Runs a regulator as it is emitted, through *episodes*. Each starts in the region with the
//! set-point for a guess, settles, follows a jump of its targets, and then a step in its loads.

use serde::{Deserialize, Serialize};
use sga_ir::LANES;
use sga_ir::sampling::{Random, place};
use sga_ir::text::{self, short};
use sga_model::Model;

use crate::controller::law::{Controller, Deployed, Law};
use crate::parallel;
use crate::solve::linear::Response;
use crate::verify::simulate::{Fate, Gains, Regulated, Simulator, TargetSet};

/// A step in a live parameter that is no target, as a share of its range.
const LOAD_STEP: f64 = 1.0 / 3.0;

/// Within this many widths of the target set, a wider tolerance is a remedy.
const NEAR: f64 = 30.0;

/// How a regulator did.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LoopCheck {
    pub episodes: usize,
    /// At the set-point of the default parameters.
    pub response: Response,
    pub target_set: TargetSet,
}

/// An episode that went wrong.
pub struct Failure {
    pub fate: Fate,
    pub story: String,
    /// Each state that passed a limit in some episode, with the extreme that it reached.
    pub breaches: Vec<(usize, f64)>,
    /// The parameters that had just stepped. It is empty if the episode failed from its start.
    pub stepped: Vec<usize>,
    /// Whether it ended near the target set, but not at rest in it.
    pub hovers: bool,
}

pub struct Episodes<'a> {
    pub simulator: &'a Simulator<'a>,
    pub deployed: &'a Deployed,
    /// The deployed law within the regulator.
    pub regulator: &'a Law,
    pub target_set: &'a TargetSet,
}

impl Episodes<'_> {
    /// Runs so many batches of `step`, and one of `step_with` for any `retuned` controllers.
    pub fn run(&self, batches: usize, retuned: &[Controller]) -> Result<usize, Failure> {
        let given = (!retuned.is_empty()).then_some(Gains::Given(retuned));
        let batches: Vec<(Gains, u64)> = std::iter::repeat_n(Gains::Own, batches)
            .chain(given)
            .zip(500..)
            .collect();
        let results = parallel::map(&batches, |&(gains, seed)| self.batch(gains, Random(seed)));
        let mut failures: Vec<Failure> = results.into_iter().flatten().collect();
        // First what neither tighter limits nor a smaller region would cure.
        failures
            .sort_by_key(|failure| (failure.fate == Fate::Breached, failure.stepped.is_empty()));
        let breaches = failures
            .iter()
            .flat_map(|failure| failure.breaches.clone())
            .collect();
        match failures.into_iter().next() {
            Some(first) => Err(Failure { breaches, ..first }),
            None => Ok(LANES * batches.len()),
        }
    }

    fn batch(&self, gains: Gains, mut random: Random) -> Vec<Failure> {
        let (model, law) = (
            self.simulator.model,
            (self.regulator, &self.deployed.precomputed),
        );
        let mut run = Regulated::new(self.simulator, law, gains, Random(random.bits()), LANES);
        let live = matches!(gains, Gains::Own) && self.regulator.is_live();
        let mut stories = Vec::new();
        let mut params = Vec::new();
        for lane in 0..LANES {
            let own = match gains {
                Gains::Own if live => live_values(model, &mut random),
                Gains::Own => model.defaults(),
                Gains::Given(controllers) => controllers[lane % controllers.len()]
                    .operating_point
                    .params
                    .clone(),
            };
            let mut believed = own.clone();
            model
                .estimated()
                .into_iter()
                .for_each(|at| believed[at] = model.params[at].default);
            let [mut start, guess] =
                [&own, &believed].map(|params| model.values(&model.plant.setpoint, params));
            let deviation = place(&random.towards_edges(start.len()), &model.bounds);
            start
                .iter_mut()
                .zip(deviation)
                .for_each(|(x, deviation)| *x += deviation);
            run.begin(lane, &start, &guess, &own);
            stories.push(format!(
                "from the start {}{}",
                model.describe_place(&start),
                model.describe_params(&own)
            ));
            params.push(own);
        }
        let targets = model.targets();
        let loads: Vec<usize> = (0..model.params.len())
            .filter(|at| model.params[*at].is_live() && !targets.contains(at))
            .collect();
        let mut failures = self.settle(&mut run, &stories, &params, &[]);
        for (chosen, jumps) in [(targets, true), (loads, false)] {
            if !live
                || chosen.is_empty()
                || failures
                    .iter()
                    .any(|failure| failure.fate != Fate::Breached)
            {
                continue;
            }
            for (lane, (params, story)) in params.iter_mut().zip(&mut stories).enumerate() {
                let before =
                    text::assignments(model.params.iter().map(|param| &param.name), params);
                for &at in &chosen {
                    params[at] = stepped(params[at], model.params[at].range, jumps, &mut random);
                }
                run.change(lane, params);
                let after: Vec<f64> = chosen.iter().map(|&at| params[at]).collect();
                let after =
                    text::assignments(chosen.iter().map(|&at| &model.params[at].name), &after);
                *story = format!("after a step from rest at {before} to {after}");
            }
            failures.extend(self.settle(&mut run, &stories, &params, &chosen));
        }
        failures
    }

    fn settle(
        &self,
        run: &mut Regulated,
        stories: &[String],
        params: &[Vec<f64>],
        stepped: &[usize],
    ) -> Vec<Failure> {
        let (model, began) = (self.simulator.model, run.time());
        let fates = run.settle(self.target_set);
        let failure = |(lane, story): (usize, &String)| {
            let (fate, end) = match (fates[lane], run.breach(lane)) {
                (Fate::Settled, None) => return None,
                (Fate::Settled, Some((axis, extreme))) => (
                    Fate::Breached,
                    format!(
                        "passes `state_limits`, reaching {} = {}",
                        model.states[axis],
                        short(extreme)
                    ),
                ),
                (Fate::Diverged, _) => (Fate::Diverged, "diverges".into()),
                (fate, _) => {
                    let place = model.describe_place(&run.state(lane));
                    (
                        fate,
                        format!(
                            "has not settled after {} s, at {place}",
                            short(run.time() - began)
                        ),
                    )
                }
            };
            let breaches = run.breach(lane).into_iter().collect();
            Some(Failure {
                fate,
                story: format!("{story}, the plant {end}"),
                breaches,
                stepped: stepped.to_vec(),
                hovers: fate == Fate::Stalled && self.is_near(&run.state(lane), &params[lane]),
            })
        };
        stories.iter().enumerate().filter_map(failure).collect()
    }

    fn is_near(&self, state: &[f64], params: &[f64]) -> bool {
        let model = self.simulator.model;
        let setpoint = model.values(&model.plant.setpoint, params);
        let mut axes = state.iter().zip(setpoint).zip(&self.target_set.widths);
        axes.all(|((x, centre), width)| (x - centre).abs() <= NEAR * width)
    }
}

/// Random values of the live parameters, of which a fifth are at an end of their ranges.
fn live_values(model: &Model, random: &mut Random) -> Vec<f64> {
    let ranges = model.live_ranges();
    place(&random.towards_edges(ranges.len()), &ranges)
}

/// A target jumps anywhere, and as often to its far end. A load steps to a side that has room.
fn stepped(value: f64, (low, high): (f64, f64), jumps: bool, random: &mut Random) -> f64 {
    let (heads, step) = (random.unit() < 0.5, LOAD_STEP * (high - low));
    match (jumps, heads) {
        (true, true) => low + random.unit() * (high - low),
        (true, false) if value - low < high - value => high,
        (true, false) => low,
        (false, _) if value + step > high || (heads && value - step >= low) => value - step,
        (false, _) => value + step,
    }
}
