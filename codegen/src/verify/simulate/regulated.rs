//! Plants under regulators, in lock-step: noisy readings in, and late inputs out.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use sga_ir::lanes::{get_lane, lanes, set_lane};
use sga_ir::sampling::Random;
use sga_ir::{Float, LANES, Lanes, Machine};
use sga_model::Model;

use super::batch::Batch;
use super::regulators::{Gains, Regulators};
use super::run::{Accuracy, Fate, Start};
use super::simulator::{Moment, Simulator};
use crate::controller::law::{Controller, Law};

const ACCURACY: Accuracy = Accuracy {
    tolerance: 1e-6,
    settled_share: 0.0,
    patient: true,
    holds: true,
};
/// A run that needs more steps than this for one tick has met a singularity.
const STEPS_PER_TICK: usize = 5_000;
/// In regions.
const ESCAPED: f64 = 1e5;

/// When a noisy run counts as settled.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TargetSet {
    /// Half-widths: the tolerance, and room for the jitter.
    #[serde(with = "crate::extended_reals")]
    pub widths: Vec<f64>,
    /// The ticks that it must stay, and those that it may take.
    pub stay: usize,
    pub patience: usize,
}

pub struct Regulated<'a> {
    model: &'a Model,

    pub regulators: Regulators,
    batch: Batch<'a>,
    sensors: Machine,
    random: Random,
    /// The inputs that may still act, oldest first.
    under_way: VecDeque<Vec<Lanes>>,
    /// Each lane's true set-point.
    centres: Vec<Lanes>,
    /// The extremes of each state so far, in absolute values.
    low: Vec<Lanes>,
    high: Vec<Lanes>,
    pub ticks: usize,
}

impl<'a> Regulated<'a> {
    /// The simulator has the true plant. `nominal` gives the time scales, and no input. The first `lanes` run.
    pub fn new(
        simulator: &'a Simulator<'a>,

        (law, nominal): (&'a Law, &'a Controller),
        gains: Gains<'a>,
        random: Random,
        lanes: usize,
    ) -> Self {
        let (model, n) = (simulator.model, simulator.model.states.len());
        let mut batch = Batch::new(model, &simulator.plant, law, ACCURACY);
        batch.field.driven = true;
        for lane in 0..lanes {
            batch.begin(lane, Start::new(&model.options.region, nominal), false);
        }
        Self {
            model,
            regulators: Regulators::new(model, law, gains),
            batch,
            sensors: Machine::new(&simulator.readings, Float::F64),
            random,
            under_way: vec![vec![[0.0; LANES]; model.inputs.len()]; model.delay.ticks + 1].into(),
            centres: vec![[0.0; LANES]; n],
            low: vec![[f64::INFINITY; LANES]; n],
            high: vec![[f64::NEG_INFINITY; LANES]; n],
            ticks: 0,
        }
    }

    /// Starts a lane before the first tick, with its trim under way. States are absolute.
    pub fn begin(&mut self, lane: usize, state: &[f64], guess: &[f64], params: &[f64]) {
        self.batch.place(lane, state);
        self.change(lane, params);
        self.regulators.start(lane, guess);
        let trim = self.model.values(&self.model.plant.trim, params);
        self.under_way
            .iter_mut()
            .for_each(|inputs| set_lane(inputs, lane, &trim));
    }

    /// Gives the plant other parameters, and the regulator those that it is told of.
    pub fn change(&mut self, lane: usize, params: &[f64]) {
        let centre = self.model.values(&self.model.plant.setpoint, params);
        let deviation: Vec<f64> = self
            .state(lane)
            .iter()
            .zip(&centre)
            .map(|(x, centre)| x - centre)
            .collect();
        set_lane(&mut self.centres, lane, &centre);
        self.batch.place(lane, &deviation);
        self.batch.field.load_plant(lane, params);
        self.sensors.load(lane, params);
        set_lane(self.regulators.params(), lane, params);
    }

    pub fn state(&self, lane: usize) -> Vec<f64> {
        let axes = self.batch.state.iter().zip(&self.centres);
        axes.map(|(x, centre)| x[lane] + centre[lane]).collect()
    }

    pub fn is_running(&self, lane: usize) -> bool {
        self.batch.paces[lane].is_some()
    }

    pub fn time(&self) -> f64 {
        self.ticks as f64 * self.model.timing.period().unwrap_or(1.0)
    }

    /// One tick. Gives the first lane as it was at the start, with the input that was then computed.
    pub fn tick(&mut self) -> Moment {
        let (model, n) = (self.model, self.model.states.len());
        let readings = self.regulators.readings();
        self.sensors
            .run(&self.batch.state, &self.under_way[0], readings);
        for (reading, sensor) in readings.iter_mut().zip(&model.sensors) {
            *reading = lanes!(l => reading[l] + sensor.noise * self.random.normal());
        }
        self.regulators.step();
        let moment = Moment {
            time: self.time(),
            deviation: self
                .state(0)
                .iter()
                .zip(&model.setpoint)
                .map(|(x, centre)| x - centre)
                .collect(),
            input: get_lane(self.regulators.inputs(), 0),
            cost: self.batch.state[n][0],
        };
        self.under_way.push_back(self.regulators.inputs().to_vec());
        let oldest = self.under_way.pop_front().unwrap_or_default();
        self.batch
            .drive(&oldest, moment.time + model.delay.rest, STEPS_PER_TICK);
        self.ticks += 1;
        self.batch
            .drive(&self.under_way[0], self.time(), STEPS_PER_TICK);
        for (axis, width) in model.options.region.iter().enumerate() {
            for lane in 0..LANES {
                let escaped = model.tolerance[axis].is_finite()
                    && self.batch.state[axis][lane].abs() > ESCAPED * width;
                if escaped || !self.batch.state[axis][lane].is_finite() {
                    self.batch.end(lane);
                }
                if self.is_running(lane) {
                    let (low, high) = (&mut self.low[axis][lane], &mut self.high[axis][lane]);
                    *low = low.min(self.batch.low[axis][lane] + self.centres[axis][lane]);
                    *high = high.max(self.batch.high[axis][lane] + self.centres[axis][lane]);
                }
            }
        }
        moment
    }

    /// Runs until every lane has stayed in the target set or diverged, or patience runs out.
    pub fn settle(&mut self, target_set: &TargetSet) -> [Fate; LANES] {
        let mut fates = [Fate::Stalled; LANES];
        let mut stays = [0; LANES];
        for _ in 0..target_set.patience {
            self.tick();
            for (lane, (fate, stay)) in fates.iter_mut().zip(&mut stays).enumerate() {
                let mut axes = self.batch.state.iter().zip(&target_set.widths);
                *stay = if axes.all(|(x, &width)| x[lane].abs() <= width) {
                    *stay + 1
                } else {
                    0
                };
                if !self.is_running(lane) {
                    *fate = Fate::Diverged;
                } else if *stay >= target_set.stay {
                    *fate = Fate::Settled;
                }
            }
            if !fates.contains(&Fate::Stalled) {
                break;
            }
        }
        fates
    }

    /// A state that has passed its limits in a lane, and the extreme that it reached.
    pub fn breach(&self, lane: usize) -> Option<(usize, f64)> {
        (0..self.model.states.len()).find_map(|axis| {
            let (least, most) = (self.low[axis][lane], self.high[axis][lane]);
            let passes = |&x: &f64| self.model.passed_limit(axis, x).is_some();
            Some((axis, [least, most].into_iter().find(passes)?))
        })
    }
}
