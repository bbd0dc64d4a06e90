//! Tries to break a regulator as it is emitted: by random episodes, and then by changing the worst of them.

use serde::{Deserialize, Serialize};
use sga_ir::LANES;
use sga_ir::sampling::Random;
use sga_ir::text::short;
use sga_model::{Model, Source};

use super::episodes::{Kind, Scope};
use crate::controller::law::{Controller, Law};
use crate::parallel;
use crate::solve::linear::Response;
use crate::verify::simulate::{Episode, Fate, Gains, Outcome, Regulated, Simulator, TargetSet};

/// Within this many widths of the target set, a wider tolerance is a remedy.
const NEAR: f64 = 30.0;
/// The batches of one generation.
const GENERATION: usize = 2;

/// How a regulator did.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LoopCheck {
    pub episodes: usize,
    /// The least margins across the parameters, and the jitter at their defaults.
    pub response: Response,
    pub target_set: TargetSet,
    /// The most that the actuators lagged.
    #[serde(default)]
    pub lag: f64,
    #[serde(default)]
    pub moves: Option<MoveCost>,
    /// What was asked less of it than is usual, or how it failed.
    #[serde(default)]
    pub caveat: Option<String>,
}

/// The cost of moves across the targets' ranges, from rest.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct MoveCost {
    /// The mean share by which it is above the best trajectories found.
    pub excess: f64,
    pub count: usize,
}

/// An episode that went wrong.
#[derive(Clone, Debug)]
pub struct Failure {
    pub kind: Kind,
    pub episode: Episode,
    pub outcome: Outcome,
    /// Whether it ended near the target set, but not at rest in it.
    pub hovers: bool,
    /// For each constraint, the least and the most of its value in the episodes that passed one.
    pub extremes: Vec<[f64; 2]>,
}

impl Failure {
    /// The constraint that it passed, if that is all.
    pub fn breach(&self) -> Option<usize> {
        self.outcome
            .breach()
            .filter(|_| self.outcome.fate == Fate::Settled)
    }

    pub fn describe(&self, model: &Model) -> String {
        let end = match (self.outcome.fate, self.breach()) {
            (_, Some(at)) => {
                let (constraint, [least, most]) =
                    (&model.constraints[at], self.outcome.extremes[at]);
                match constraint.source {
                    Source::State(axis) => format!(
                        "passes `state_limits`, reaching {} = {}",
                        model.states[axis],
                        short(if least < constraint.low { least } else { most })
                    ),
                    source => format!("passes {}", model.describe_source(source)),
                }
            }
            (Fate::Diverged, _) => "diverges".into(),
            _ => format!(
                "has not settled after {} s, at {}",
                short(self.outcome.time),
                model.describe_place(&self.outcome.end)
            ),
        };
        format!("{}, the plant {end}", self.episode.describe(model))
    }
}

#[derive(Clone, Copy)]
pub struct Falsifier<'a> {
    pub simulator: &'a Simulator<'a>,
    /// The law within its regulator, and its controller for the default parameters.
    pub regulator: (&'a Law, &'a Controller),
    pub target_set: &'a TargetSet,
    pub scope: &'a Scope<'a>,
}

type Trial = (Kind, Episode);

impl Falsifier<'_> {
    pub fn play(&self, episodes: &[Episode], gains: Gains) -> Vec<Outcome> {
        let batch = |episodes: &&[Episode]| {
            Regulated::new(
                self.simulator,
                self.regulator,
                gains,
                self.target_set,
                episodes,
            )
            .finish(|_| {})
        };
        parallel::map(&Vec::from_iter(episodes.chunks(LANES)), batch).concat()
    }

    /// So many batches, in which episodes of one kind stand together, since those last about as long.
    pub fn sample(&self, kinds: &[Kind], batches: usize, seed: u64) -> Vec<Trial> {
        let (count, random) = (batches * LANES, &mut Random(seed));
        let kinds = (0..count).map(|at| kinds[at * kinds.len() / count]);
        kinds
            .map(|kind| (kind, self.scope.draw(kind, random)))
            .collect()
    }

    /// The outcomes, or else the failure that neither tighter limits nor a smaller region would cure, or any.
    pub fn judge(&self, trials: &[Trial], gains: Gains) -> Result<Vec<Outcome>, Box<Failure>> {
        let outcomes = self.play(
            &Vec::from_iter(trials.iter().map(|own| own.1.clone())),
            gains,
        );
        let breaches = |(kind, _): &Trial, outcome: &Outcome| {
            outcome.fate == Fate::Settled
                && outcome.breach().is_some()
                && !matches!(kind, Kind::Wild | Kind::Lag)
        };
        let all = || trials.iter().zip(&outcomes);
        let failed = all()
            .filter(|(trial, outcome)| outcome.fate != Fate::Settled || breaches(trial, outcome));
        let first = failed.min_by_key(|(trial, outcome)| {
            (
                breaches(trial, outcome),
                trial.0 == Kind::Start,
                trial.1.stages.len(),
            )
        });
        let Some(((kind, episode), outcome)) = first else {
            return Ok(outcomes);
        };
        let mut extremes = outcome.extremes.clone();
        for (_, other) in all().filter(|(trial, outcome)| breaches(trial, outcome)) {
            for (known, [least, most]) in extremes.iter_mut().zip(&other.extremes) {
                *known = [known[0].min(*least), known[1].max(*most)];
            }
        }
        let mut axes = outcome.deviation.iter().zip(&self.target_set.widths);
        Err(Box::new(Failure {
            kind: *kind,
            episode: episode.clone(),
            hovers: outcome.fate == Fate::Stalled && axes.all(|(x, width)| x.abs() <= NEAR * width),
            outcome: outcome.clone(),
            extremes,
        }))
    }

    /// Half of the batches are random, and half search. Gives the number of episodes.
    pub fn run(&self, kinds: &[Kind], batches: usize, seed: u64) -> Result<usize, Box<Failure>> {
        let generations = batches / (2 * GENERATION);
        let mut trials = self.sample(kinds, batches - GENERATION * generations, seed);
        let mut outcomes = self.judge(&trials, Gains::Own)?;
        let random = &mut Random(seed + 1);
        for _ in 0..generations {
            let parents = self.worst(&trials, &outcomes);
            let children = (0..GENERATION * LANES).map(|at| {
                let (kind, parent) = &trials[parents[at % parents.len()]];
                (*kind, self.scope.mutate(*kind, parent, random))
            });
            let children = Vec::from_iter(children);
            outcomes.extend(self.judge(&children, Gains::Own)?);
            trials.extend(children);
        }
        Ok(trials.len())
    }

    /// The episodes that came nearest to each constraint, that took each state furthest, and that took longest.
    fn worst(&self, trials: &[Trial], outcomes: &[Outcome]) -> Vec<usize> {
        let model = self.scope.model;
        let mut worst = Vec::new();
        let mut add = |kinds: &[Kind], risk: &dyn Fn(usize) -> f64| {
            let own = (0..trials.len())
                .filter(|&at| kinds.contains(&trials[at].0) && risk(at).is_finite());
            worst.extend(own.max_by(|&a, &b| risk(a).total_cmp(&risk(b))));
        };
        for nth in 0..model.constraints.len() {
            add(&[Kind::Start, Kind::Jump, Kind::Load], &|at| {
                outcomes[at].excesses[nth]
            });
            add(&[Kind::Moves], &|at| outcomes[at].excesses[nth]);
        }
        let is_fixed = |&axis: &usize| {
            !model.is_free(axis) && !model.graph.uses(model.plant.setpoint[axis]).params
        };
        for kind in [Kind::Start, Kind::Moves, Kind::Wild, Kind::Lag] {
            let shares = |at: usize| {
                let axes = (0..model.own_states).filter(is_fixed);
                axes.map(|axis| outcomes[at].peaks[axis] / model.options.region[axis])
                    .sum()
            };
            add(&[kind], &shares);
            add(&[kind], &|at| outcomes[at].time - trials[at].1.last_event());
        }
        worst.push(0);
        worst
    }

    /// One batch of `step_with`, from the region, for controllers from the solver.
    pub fn run_retuned(&self, controllers: &[Controller]) -> Result<usize, Box<Failure>> {
        let (model, random) = (self.scope.model, &mut Random(17));
        let trial = |controller: &Controller| {
            let mut episode = self
                .scope
                .at_rest(controller.operating_point.params.clone());
            self.scope
                .displace(&mut episode, &random.towards_edges(model.states.len()));
            (Kind::Start, episode)
        };
        let trials = Vec::from_iter(controllers.iter().cycle().take(LANES).map(trial));
        self.judge(&trials, Gains::Given(controllers))
            .map(|outcomes| outcomes.len())
    }
}
