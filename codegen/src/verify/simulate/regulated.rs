//! Plants under regulators, in lock-step: noisy readings in, and late inputs out.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use sga_ir::lanes::{get_lane, lanes, set_lane};
use sga_ir::sampling::Random;
use sga_ir::{Float, LANES, Lanes, Machine, Point, Tape, Var};
use sga_model::{Constraint, Model, Source, with_states};

use super::batch::Batch;
use super::episode::Episode;
use super::monitor::Monitor;
use super::regulators::{Gains, Regulators};
use super::run::{Accuracy, Fate, Start};
use super::simulator::{Moment, Simulator};
use crate::controller::law::{Controller, Law};
use crate::controller::regulator::nearest_goal;

const ACCURACY: Accuracy = Accuracy {
    tolerance: 1e-6,
    settled_share: 0.0,
    patient: true,
    holds: true,
};
/// A run that needs more steps than this for one tick has met a singularity.
const STEPS_PER_TICK: usize = 500;
/// In regions.
const ESCAPED: f64 = 1e5;

/// The equilibrium at a limit moves with the noise in the estimated parameters, by about this share of a region.
const AT_A_LIMIT: f64 = 0.2;

/// When a noisy run counts as settled.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TargetSet {
    /// Half-widths: the tolerance, and room for the jitter and any offset.
    #[serde(with = "crate::extended_reals")]
    pub widths: Vec<f64>,
    /// The ticks that it must stay, and those that it may take after its last event.
    pub stay: usize,
    pub patience: usize,
    /// The governor's, which say where a target beyond a limit leads.
    #[serde(default)]
    pub reserves: Vec<f64>,
}

/// What became of an episode.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Whatever the constraints did.
    pub fate: Fate,
    pub time: f64,
    pub cost: f64,
    /// The last state, and its deviation.
    pub end: Vec<f64>,
    pub deviation: Vec<f64>,
    /// The least and the most of each constraint's value, and how far that is beyond its ends.
    pub extremes: Vec<[f64; 2]>,
    pub excesses: Vec<f64>,
    /// The largest size of each deviation.
    pub peaks: Vec<f64>,
}

impl Outcome {
    /// The place of a constraint that it passed.
    pub fn breach(&self) -> Option<usize> {
        self.excesses.iter().position(|&excess| excess > 0.0)
    }
}

pub struct Regulated<'a> {
    model: &'a Model,
    target_set: &'a TargetSet,
    episodes: &'a [Episode],
    /// For each episode, the stages that have begun, and its noise.
    pub begun: Vec<usize>,
    randoms: Vec<Random>,
    pub regulators: Regulators,
    batch: Batch<'a>,
    monitor: Option<Monitor>,
    sensors: Machine,
    constraints: Machine,
    /// From the parameters to those that the plant is to end with, and then their set-point.
    goal: Tape,
    /// The inputs that may still act, oldest first, as their means over a tick.
    under_way: VecDeque<Vec<Lanes>>,
    /// What the lagging actuators had come to at the end of each of those ticks.
    reached: VecDeque<Vec<Lanes>>,
    /// The shares of an actuator's error that are left after a tick, and in its mean.
    lags: [Lanes; 2],
    /// Each lane's true set-point.
    centres: Vec<Lanes>,
    /// The share of a region that it may be off by besides.
    allowances: Lanes,
    extremes: Vec<[Lanes; 2]>,
    peaks: Vec<Lanes>,
    values: Vec<Lanes>,
    pub ticks: usize,
}

impl<'a> Regulated<'a> {
    /// The simulator has the true plant. `nominal` gives the time scales, and no input. Each episode has a
    /// lane, and starts with its trim under way and with the set-point for a guess.
    pub fn new(
        simulator: &'a Simulator<'a>,
        (law, nominal): (&'a Law, &'a Controller),
        gains: Gains<'a>,
        target_set: &'a TargetSet,
        episodes: &'a [Episode],
    ) -> Self {
        let (model, n) = (simulator.model, simulator.model.states.len());
        let mut batch = Batch::new(model, &simulator.plant, law, ACCURACY);
        batch.field.driven = true;
        let graph = &mut model.graph.clone();
        let (params, deviation) = (
            graph.vars(Var::Param, model.params.len()),
            graph.vars(Var::State, n),
        );
        let (goal, _) = nearest_goal(graph, model, &target_set.reserves, &params);
        let centre = graph.substitute(&model.plant.setpoint, &|var| Some(goal[var.index()]));
        let values = Vec::from_iter(model.constraints.iter().map(|own| own.value));
        let state = model.absolute(graph, &deviation);
        let values = with_states(graph, &values, &state);
        let inputs = VecDeque::from(vec![
            vec![[0.0; LANES]; model.inputs.len()];
            model.delay.ticks + 1
        ]);
        let mut run = Self {
            model,
            target_set,
            episodes,
            begun: vec![1; episodes.len()],
            randoms: episodes
                .iter()
                .map(|own| Random(own.faults.seed + 1))
                .collect(),
            regulators: Regulators::new(model, law, gains),
            batch,
            monitor: simulator.monitor.clone(),
            sensors: Machine::new(&simulator.readings, Float::F64),
            constraints: Machine::new(&Tape::new(graph, &values), Float::F64),
            goal: Tape::new(graph, &[goal, centre].concat()),
            under_way: inputs.clone(),
            reached: inputs,
            lags: [[0.0; LANES]; 2],
            centres: vec![[0.0; LANES]; n],
            allowances: [0.0; LANES],
            extremes: vec![[[f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]]; values.len()],
            peaks: vec![[0.0; LANES]; n],
            values: vec![[0.0; LANES]; values.len()],
            ticks: 0,
        };
        for (lane, episode) in episodes.iter().enumerate() {
            run.batch
                .begin(lane, Start::new(&model.options.region, nominal), false);
            run.begin(lane, episode);
        }
        run
    }

    fn begin(&mut self, lane: usize, episode: &Episode) {
        let (model, params) = (self.model, &episode.stages[0].1);
        self.batch
            .place(lane, &model.with_last_inputs(&episode.start, params));
        let goal = self.change(lane, params);
        let mut believed = goal.clone();
        for at in [model.estimated(), model.uncertain()].concat() {
            believed[at] = model.params[at].default;
        }
        self.regulators.start(
            lane,
            &model.values(model.own(&model.plant.setpoint), &believed),
        );
        let trim = model.values(&model.plant.trim, &goal);
        for inputs in self.under_way.iter_mut().chain(&mut self.reached) {
            set_lane(inputs, lane, &trim);
        }
        if episode.faults.lag > 0.0 {
            let lags = model.timing.period().unwrap_or(1.0) / episode.faults.lag;
            self.lags[0][lane] = libm::exp(-lags);
            self.lags[1][lane] = -libm::expm1(-lags) / lags;
        }
    }

    /// Gives the plant other parameters, and the regulator those that it is told of. In those returned,
    /// the targets are where they can be reached.
    fn change(&mut self, lane: usize, params: &[f64]) -> Vec<f64> {
        let mut goal = self.goal.run_on(Float::F64, params);
        let centre = goal.split_off(params.len());
        let deviation = Vec::from_iter(
            self.state(lane)
                .iter()
                .zip(&centre)
                .map(|(x, centre)| x - centre),
        );
        set_lane(&mut self.centres, lane, &centre);
        self.allowances[lane] = AT_A_LIMIT * f64::from(goal != params);
        self.batch.place(lane, &deviation);
        self.batch.field.load_plant(lane, &goal);
        self.sensors.load(lane, &goal);
        self.constraints.load(lane, &goal);
        self.monitor
            .iter_mut()
            .for_each(|own| own.load(lane, &goal));
        set_lane(self.regulators.params(), lane, params);
        goal
    }

    fn state(&self, lane: usize) -> Vec<f64> {
        let axes = self.batch.state.iter().zip(&self.centres);
        axes.map(|(x, centre)| x[lane] + centre[lane]).collect()
    }

    pub fn is_running(&self, lane: usize) -> bool {
        self.batch.paces[lane].is_some()
    }

    pub fn time(&self) -> f64 {
        self.ticks as f64 * self.model.timing.period().unwrap_or(1.0)
    }

    /// The first tick at or after a time.
    fn tick_of(&self, time: f64) -> usize {
        (time / self.model.timing.period().unwrap_or(1.0) * (1.0 - 1e-9)).ceil() as usize
    }

    /// Takes the steps that are due.
    pub fn follow(&mut self) {
        for (lane, episode) in self.episodes.iter().enumerate() {
            while let Some((time, params)) = episode.stages.get(self.begun[lane])
                && self.tick_of(*time) <= self.ticks
                && self.is_running(lane)
            {
                self.change(lane, params);
                self.begun[lane] += 1;
            }
        }
    }

    /// The first lane as it is now, and with the input that it is then given.
    pub fn traced_tick(&mut self) -> Moment {
        let (time, cost) = (self.time(), self.batch.state[self.centres.len()][0]);
        let state = self.state(0).into_iter().zip(&self.model.setpoint);
        let deviation = state.map(|(x, centre)| x - centre).collect();
        self.tick();
        Moment {
            time,
            deviation,
            input: get_lane(self.regulators.inputs(), 0),
            cost,
        }
    }

    fn read(&mut self) {
        (self.sensors).run(
            &self.batch.state,
            &self.reached[0],
            self.regulators.readings(),
        );
        for (lane, episode) in self.episodes.iter().enumerate() {
            let readings = self
                .regulators
                .readings()
                .iter_mut()
                .zip(&self.model.sensors);
            for (reading, sensor) in readings.filter(|(_, sensor)| sensor.noise > 0.0) {
                reading[lane] += sensor.noise * self.randoms[lane].normal();
            }
            for wild in &episode.faults.wild {
                if self.tick_of(wild.time) == self.ticks {
                    self.regulators.readings()[wild.sensor][lane] = wild.value;
                }
            }
        }
    }

    fn tick(&mut self) {
        self.read();
        self.regulators.step();
        let (sent, last) = (
            self.regulators.inputs(),
            &self.reached[self.reached.len() - 1],
        );
        let [reached, mean] = self.lags.map(|left| {
            let pairs = sent.iter().zip(last);
            Vec::from_iter(
                pairs.map(|(sent, last)| lanes!(l => sent[l] + left[l] * (last[l] - sent[l]))),
            )
        });
        self.reached.push_back(reached);
        self.reached.pop_front();
        self.under_way.push_back(mean);
        let oldest = self.under_way.pop_front().unwrap_or_default();
        let n = self.centres.len();
        self.batch.low.copy_from_slice(&self.batch.state[..n]);
        self.batch.high.copy_from_slice(&self.batch.state[..n]);
        self.batch
            .drive(&oldest, self.time() + self.model.delay.rest, STEPS_PER_TICK);
        (self.constraints).run(&self.batch.state, &self.under_way[0], &mut self.values);
        self.ticks += 1;
        self.batch
            .drive(&self.under_way[0], self.time(), STEPS_PER_TICK);
        if let Some(monitor) = &mut self.monitor {
            monitor.renew(
                &mut self.batch.state,
                &self.under_way[0],
                [[true; LANES]; 2],
            );
        }
        self.watch();
    }

    fn watch(&mut self) {
        let model = self.model;
        for (axis, width) in model.options.region.iter().enumerate() {
            let most = if model.is_free(axis) {
                f64::MAX
            } else {
                ESCAPED * width
            };
            for lane in 0..self.episodes.len() {
                let size = self.batch.state[axis][lane].abs();
                if size > most || size.is_nan() {
                    self.batch.end(lane);
                }
                self.peaks[axis][lane] = self.peaks[axis][lane].max(size);
            }
        }
        let running = lanes!(l => self.is_running(l));
        for (at, [least, most]) in self.extremes.iter_mut().enumerate() {
            let [low, high] = match model.constraints[at].source {
                Source::State(axis) => [&self.batch.low[axis], &self.batch.high[axis]]
                    .map(|ends| lanes!(l => ends[l] + self.centres[axis][l])),
                _ => [self.values[at]; 2],
            };
            *least = lanes!(l => if running[l] { least[l].min(low[l]) } else { least[l] });
            *most = lanes!(l => if running[l] { most[l].max(high[l]) } else { most[l] });
        }
    }

    /// Runs until each episode has stayed in the target set after its last event, or diverged, or patience
    /// runs out. `prepare` is called before each tick.
    pub fn finish(mut self, mut prepare: impl FnMut(&mut Self)) -> Vec<Outcome> {
        let lasts = Vec::from_iter(
            self.episodes
                .iter()
                .map(|own| self.tick_of(own.last_event())),
        );
        let (mut stays, mut outcomes) = (vec![0; lasts.len()], vec![None; lasts.len()]);
        let slacks = Vec::from_iter(self.model.constraints.iter().map(|own| self.slack(own)));
        while outcomes.iter().any(Option::is_none) {
            self.follow();
            prepare(&mut self);
            self.tick();
            for (lane, outcome) in outcomes
                .iter_mut()
                .enumerate()
                .filter(|(_, own)| own.is_none())
            {
                let mut axes = self
                    .batch
                    .state
                    .iter()
                    .zip(&self.target_set.widths)
                    .zip(&self.model.options.region);
                let is_inside = self.ticks > lasts[lane]
                    && axes.all(|((x, width), region)| {
                        x[lane].abs() <= width + self.allowances[lane] * region
                    });
                stays[lane] = if is_inside { stays[lane] + 1 } else { 0 };
                let fate = match () {
                    _ if !self.is_running(lane) => Fate::Diverged,
                    _ if stays[lane] >= self.target_set.stay => Fate::Settled,
                    _ if self.ticks >= lasts[lane] + self.target_set.patience => Fate::Stalled,
                    _ => continue,
                };
                *outcome = Some(self.outcome(lane, fate, &slacks));
                self.batch.end(lane);
            }
        }
        outcomes.into_iter().flatten().collect()
    }

    /// By how much a constraint may be passed: by rounding, or within the target set if the set-point lies on it.
    fn slack(&self, constraint: &Constraint) -> f64 {
        let (model, params) = (self.model, &self.model.defaults());
        let reads_states = model.graph.uses(constraint.value).states != 0;
        if matches!(constraint.source, Source::Rate(_) | Source::Implied(_)) || !reads_states {
            return f64::INFINITY;
        }
        let (tape, inputs) = (
            Tape::new(&model.graph, &[constraint.value]),
            &model.values(&model.plant.trim, params),
        );
        let value = |states: &[f64]| {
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
            let (mut moved, region) = (model.setpoint.clone(), model.options.region[axis]);
            moved[axis] += match constraint.touches && !model.is_free(axis) {
                true => self.target_set.widths[axis],
                false => 1e-10 * (region + moved[axis].abs()),
            };
            (value(&moved) - value(&model.setpoint)).abs()
        };
        (0..model.own_states).map(change).sum()
    }

    fn outcome(&self, lane: usize, fate: Fate, slacks: &[f64]) -> Outcome {
        let extremes = Vec::from_iter(self.extremes.iter().map(|ends| ends.map(|end| end[lane])));
        let each = extremes.iter().zip(&self.model.constraints).zip(slacks);
        let excesses = each
            .map(|(([least, most], own), slack)| (own.low - least).max(most - own.high) - slack);
        let mut deviation = get_lane(&self.batch.state, lane);
        Outcome {
            fate,
            time: self.time(),
            cost: deviation.pop().unwrap_or(0.0),
            end: self.state(lane),
            deviation,
            excesses: excesses.collect(),
            extremes,
            peaks: get_lane(&self.peaks, lane),
        }
    }
}
