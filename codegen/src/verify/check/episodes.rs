//! Random episodes for a regulator, and small changes to them. Their numbers are short, so that a
//! command line repeats one exactly.

use sga_ir::sampling::{Random, place};
use sga_ir::text::significant;
use sga_ir::{Float, Point, Tape, Var};
use sga_model::Model;
use sga_syntax::Role;

use crate::controller::regulator::nearest_goal;
use crate::verify::simulate::{Episode, Faults, WildReading};

/// A step in an estimated parameter, or in a live one that the loop bears no whole jump of, as a share of its range.
const STEP: f64 = 1.0 / 3.0;
/// In the loop's slowest time constant: the longest gap between two jumps, and the time that it takes to come to rest.
const LONGEST_GAP: f64 = 6.0;
const REST: f64 = 12.0;
const MOST_JUMPS: usize = 6;
/// A start on a limit is drawn in to this share, since noise or a delay would pass the limit at once.
const INSIDE: f64 = 0.9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// From anywhere in the region, with the set-point for a guess.
    Start,
    /// From rest, the live parameters that are no targets jump, or the estimated ones step.
    Jump,
    Load,
    /// The targets jump several times, at any moment.
    Moves,
    /// They jump once, and a sensor is wild for a tick, or the actuators lag. Limits may be passed.
    Wild,
    Lag,
}

/// What the episodes ask of a loop.
#[derive(Clone, Debug)]
pub struct Scope<'a> {
    pub model: &'a Model,
    /// The loop's slowest time constant, in seconds.
    pub time_constant: f64,
    pub longest_lag: f64,
    /// Whether the live parameters that are no targets jump across their whole ranges, and in mid-move too.
    pub whole_jumps: bool,
    pub jumps_in_moves: bool,
    /// Whether the targets jump at all.
    pub moves: bool,
    pub reserves: Vec<f64>,
}

impl Scope<'_> {
    /// Those that this problem has, each as often as it is worth.
    pub fn kinds(&self) -> Vec<Kind> {
        let moves = self.moves && !self.model.targets().is_empty();
        let kinds = [
            (Kind::Start, true),
            (Kind::Moves, moves),
            (Kind::Wild, true),
            (Kind::Jump, !self.model.ungoverned().is_empty()),
            (Kind::Load, !self.model.estimated().is_empty()),
            (Kind::Lag, true),
            (if moves { Kind::Moves } else { Kind::Start }, true),
        ];
        kinds
            .into_iter()
            .filter(|own| own.1)
            .map(|own| own.0)
            .collect()
    }

    pub fn draw(&self, kind: Kind, random: &mut Random) -> Episode {
        let (model, mut params) = (self.model, self.model.defaults());
        for (at, param) in model.params.iter().enumerate() {
            if param.role != Role::Retuned {
                // An unknown load at its very end is a test of its own.
                let share = if param.role == Role::Estimated && kind != Kind::Start {
                    0.8
                } else {
                    1.0
                };
                params[at] = value(param.range, share * random.towards_edges(1)[0]);
            }
        }
        let mut episode = self.at_rest(params);
        episode.faults.seed = random.bits() % 1_000_000;
        match kind {
            Kind::Start => self.displace(&mut episode, &random.towards_edges(model.states.len())),
            Kind::Jump | Kind::Load => {
                let mut params = episode.stages[0].1.clone();
                for at in if kind == Kind::Jump {
                    self.model.ungoverned()
                } else {
                    model.estimated()
                } {
                    params[at] = match kind == Kind::Jump && self.whole_jumps {
                        true => self.jumped(at, params[at], random),
                        false => stepped(params[at], model.params[at].range, random),
                    };
                }
                episode
                    .stages
                    .push((significant(REST * self.time_constant, 3), params));
            }
            Kind::Moves => {
                (0..2 + random.below(3)).for_each(|_| self.add_jump(&mut episode, random))
            }
            Kind::Wild => {
                self.add_jump(&mut episode, random);
                episode.faults.wild = vec![self.wild_reading(&episode, random)];
            }
            Kind::Lag => {
                self.add_jump(&mut episode, random);
                episode.faults.lag = significant(self.longest_lag * random.unit().max(0.5), 2);
            }
        }
        episode
    }

    /// At the nearest equilibrium that keeps the limits.
    pub fn at_rest(&self, params: Vec<f64>) -> Episode {
        let (model, graph) = (self.model, &mut self.model.graph.clone());
        let vars = graph.vars(Var::Param, params.len());
        let (goal, _) = nearest_goal(graph, model, &self.reserves, &vars);
        let goal = Tape::new(graph, &goal).run_on(Float::F64, &params);
        Episode {
            start: self.rounded(model.values(&model.plant.setpoint, &goal)),
            stages: vec![(0.0, params)],
            faults: Faults::default(),
        }
    }

    fn rounded(&self, state: Vec<f64>) -> Vec<f64> {
        let digits =
            |x: f64, width: f64| 5 + libm::log10(x.abs() / width).clamp(0.0, 11.0) as usize;
        let axes = state
            .into_iter()
            .zip(self.model.own(&self.model.options.region));
        axes.map(|(x, &width)| significant(x, digits(x, width)))
            .collect()
    }

    /// Moves the start to a point of the region, which is given in the cube -1..1.
    pub fn displace(&self, episode: &mut Episode, point: &[f64]) {
        let (model, params) = (self.model, &episode.stages[0].1);
        let [centre, inputs] =
            [&model.plant.setpoint, &model.plant.trim].map(|ids| model.values(ids, params));
        let (deviation, margins) = (model.start_at(point, params), model.margins());
        let at = |share: f64| {
            Vec::from_iter(
                deviation
                    .iter()
                    .zip(&centre)
                    .map(|(x, centre)| share * x + centre),
            )
        };
        let keeps = |states: &Vec<f64>| {
            let margins = margins.run(
                Float::F64,
                Point {
                    states,
                    inputs: &inputs,
                    params,
                },
            );
            margins.iter().all(|&margin| margin >= 0.0)
        };
        let is_exact = model.options.noise.is_none() && model.options.delay.is_none();
        let share = match () {
            _ if keeps(&at(1.0 / INSIDE.sqrt())) => 1.0,
            _ if is_exact => 0.9999,
            _ => INSIDE,
        };
        episode.start = self.rounded(at(share));
    }

    fn gap(&self, random: &mut Random) -> f64 {
        let period = self.model.timing.period().unwrap_or(1.0);
        period + LONGEST_GAP * self.time_constant * random.unit().powi(2)
    }

    /// Anywhere, and as often to the far end.
    fn jumped(&self, at: usize, from: f64, random: &mut Random) -> f64 {
        let (low, high) = self.model.written_ranges[at];
        match random.unit() < 0.5 {
            true => value((low, high), random.towards_edges(1)[0]),
            false if from - low < high - from => high,
            false => low,
        }
    }

    fn add_jump(&self, episode: &mut Episode, random: &mut Random) {
        let (time, mut params) = episode.stages[episode.stages.len() - 1].clone();
        let mut chosen = self.model.targets();
        chosen.extend(
            self.model
                .ungoverned()
                .into_iter()
                .filter(|_| self.jumps_in_moves),
        );
        for at in chosen.into_iter().filter(|_| self.moves) {
            params[at] = self.jumped(at, params[at], random);
        }
        episode
            .stages
            .push((significant(time + self.gap(random), 4), params));
    }

    /// Zero, or anything from a slight error to a vast one. A third come in the first ticks.
    fn wild_reading(&self, episode: &Episode, random: &mut Random) -> WildReading {
        let (model, params) = (self.model, &episode.stages[0].1);
        let sensor = random.below(model.sensors.len());
        let tape = Tape::new(&model.graph, &[model.sensors[sensor].reading]);
        let inputs = &model.values(&model.plant.trim, params);
        let reading = |states: &[f64]| {
            tape.run(
                Float::F64,
                Point {
                    states,
                    inputs,
                    params,
                },
            )[0]
        };
        let change = |axis: usize| {
            let mut moved = episode.start.clone();
            moved[axis] += model.options.region[axis];
            (reading(&moved) - reading(&episode.start)).abs()
        };
        let span = (0..model.own_states)
            .map(change)
            .fold(model.sensors[sensor].noise, f64::max);
        let error = random.sign() * span * libm::exp(7.0 * random.unit() - 2.5);
        let time = match random.below(6) {
            0 => 0.0,
            1 => (1 + random.below(3)) as f64 * model.timing.period().unwrap_or(1.0),
            _ => episode.stages[episode.stages.len() - 1].0 + 0.5 * self.gap(random),
        };
        WildReading {
            time: significant(time, 4),
            sensor,
            value: significant(
                (reading(&episode.start) + error) * f64::from(random.below(4) > 0),
                4,
            ),
        }
    }

    /// An episode of the same kind that differs a little.
    pub fn mutate(&self, kind: Kind, parent: &Episode, random: &mut Random) -> Episode {
        let (model, mut episode) = (self.model, parent.clone());
        episode.faults.seed = random.bits() % 1_000_000;
        if kind == Kind::Start {
            let centre = model.values(&model.plant.setpoint, &episode.stages[0].1);
            let axes = episode.start.iter().zip(centre).zip(&model.starts.bounds);
            let point = axes.map(|((x, centre), (low, high))| {
                let share = 2.0 * (x - centre - low) / (high - low + 1e-300) - 1.0;
                (share + 0.3 * random.normal()).clamp(-1.0, 1.0)
            });
            let mut point = Vec::from_iter(point);
            point.resize(model.states.len(), 0.0);
            self.displace(&mut episode, &point);
        } else if kind == Kind::Wild && random.below(2) == 0 {
            let wild = &mut episode.faults.wild[0];
            wild.time = significant(wild.time * libm::exp(0.1 * random.normal()), 4);
            wild.value = significant(wild.value * libm::exp(0.5 * random.normal()), 4);
        } else if kind == Kind::Moves && episode.stages.len() <= MOST_JUMPS && random.below(4) == 0
        {
            self.add_jump(&mut episode, random);
        } else if !matches!(kind, Kind::Jump | Kind::Load) {
            let nth = 1 + random.below(episode.stages.len() - 1);
            let gap = episode.stages[nth].0 - episode.stages[nth - 1].0;
            let shift = gap * libm::expm1(0.3 * random.normal());
            for (time, _) in &mut episode.stages[nth..] {
                *time = significant(*time + shift, 4);
            }
            let chosen = model
                .targets()
                .into_iter()
                .filter(|_| self.moves && random.below(3) == 0);
            for at in Vec::from_iter(chosen) {
                let ((low, high), own) = (model.written_ranges[at], &mut episode.stages[nth].1[at]);
                *own = value(
                    (low, high),
                    2.0 * (*own - low) / (high - low) - 1.0 + 0.4 * random.normal(),
                );
            }
        }
        episode
    }
}

/// The value at a point of -1..1.
fn value((low, high): (f64, f64), point: f64) -> f64 {
    let exact = place(&[point], &[(low, high)])[0];
    let digits = 3 + libm::log10(exact.abs() / (high - low)).clamp(0.0, 13.0) as usize;
    significant(exact, digits).clamp(low, high)
}

/// To a side that has room.
fn stepped(from: f64, (low, high): (f64, f64), random: &mut Random) -> f64 {
    let point = 2.0 * (from - low) / (high - low) - 1.0;
    let step = 2.0 * STEP * random.sign();
    value(
        (low, high),
        if (point + step).abs() > 1.0 {
            point - step
        } else {
            point + step
        },
    )
}
