//! Runs the closed loop from many starts at once.

use std::sync::atomic::{AtomicIsize, Ordering};

use sga_runtime::support::Real;

use crate::expr::{Float, Graph, Id, LANES, Machine, Program, Var};
use crate::law::controller::Controller;
use crate::linear::lqr::Lqr;
use crate::model::Model;
use crate::simulate::run::{Accuracy, Fate, Lane, Run};
use crate::simulate::stepper::Stepper;

/// A moment of a trajectory.
#[derive(Clone, Debug)]
pub struct Moment {
    pub time: f64,
    pub deviation: Vec<f64>,
    pub input: Vec<f64>,
    pub cost: f64,
}

/// A plant with its parameters.
#[derive(Clone)]
pub struct Simulator<'a> {
    pub(crate) model: &'a Model,
    params: Vec<f64>,
    pub lqr: Lqr,
    /// The rates, then the running cost.
    pub plant: Program,
    /// LQR's value function.
    level: Program,
}

/// What ends a batch.
enum Ending<'a> {
    /// Each run's fate or stopping time, or the loss of more starts than all batches may lose.
    Judged {
        stops: &'a [f64],
        allowance: &'a AtomicIsize,
    },
    Recorded(&'a mut Recorder),
}

impl<'a> Simulator<'a> {
    pub fn new(model: &'a Model, params: &[f64], lqr: Lqr) -> Self {
        let plant = Program::new(
            &model.graph,
            &[&model.plant.rates[..], &[model.plant.cost]].concat(),
        );
        let mut graph = Graph::default();
        let states: Vec<Id> = (0..model.states.len())
            .map(|axis| graph.var(Var::State(axis)))
            .collect();
        let row = |row: nalgebra::DVectorView<f64>| {
            let entries: Vec<Id> = row.iter().map(|&entry| graph.float(entry)).collect();
            graph.dot(&entries, &states)
        };
        let rows: Vec<Id> = lqr.p.column_iter().map(row).collect();
        let level = graph.dot(&rows, &states);
        Self {
            model,
            params: params.to_vec(),
            lqr,
            plant,
            level: Program::new(&graph, &[level]),
        }
    }

    /// This plant, with the levels of its runs measured by another's value function.
    pub fn gauged_as(&self, other: &Self) -> Self {
        Self {
            level: other.level.clone(),
            ..self.clone()
        }
    }

    pub fn runs(
        &self,
        controller: &Controller,
        starts: &[Vec<f64>],
        accuracy: Accuracy,
    ) -> Vec<Run> {
        self.runs_until(
            controller,
            starts,
            &vec![f64::INFINITY; starts.len()],
            accuracy,
        )
    }

    /// Each run stops at its own time, if its fate is not known before.
    pub fn runs_until(
        &self,
        controller: &Controller,
        starts: &[Vec<f64>],
        stops: &[f64],
        accuracy: Accuracy,
    ) -> Vec<Run> {
        self.batches(
            controller,
            starts,
            stops,
            accuracy,
            &AtomicIsize::new(isize::MAX),
        )
    }

    /// `None` as soon as more than `tolerated` starts are lost, since those take longest to run.
    pub fn runs_losing_at_most(
        &self,
        tolerated: usize,
        controller: &Controller,
        starts: &[Vec<f64>],
        accuracy: Accuracy,
    ) -> Option<Vec<Run>> {
        let allowance = AtomicIsize::new(tolerated.min(starts.len()) as isize);
        let runs = self.batches(
            controller,
            starts,
            &vec![f64::INFINITY; starts.len()],
            accuracy,
            &allowance,
        );
        (allowance.into_inner() >= 0).then_some(runs)
    }

    fn batches(
        &self,
        controller: &Controller,
        starts: &[Vec<f64>],
        stops: &[f64],
        accuracy: Accuracy,
        allowance: &AtomicIsize,
    ) -> Vec<Run> {
        // The hardest starts come last in the list, and run first.
        let batches: Vec<_> = starts
            .chunks(LANES)
            .zip(stops.chunks(LANES))
            .rev()
            .collect();
        let mut runs = crate::parallel::map(&batches, |(starts, stops)| {
            self.batch(
                controller,
                starts,
                accuracy,
                Ending::Judged { stops, allowance },
            )
        });
        runs.reverse();
        runs.concat()
    }

    /// The trajectory at `count` equal intervals, up to any divergence.
    pub fn trace(
        &self,
        controller: &Controller,
        start: &[f64],
        hold: Option<f64>,
        duration: f64,
        count: usize,
    ) -> Vec<Moment> {
        let mut recorder = Recorder {
            interval: duration / count as f64,
            count,
            moments: Vec::new(),
        };
        self.batch(
            controller,
            &[start.to_vec()],
            Accuracy {
                tolerance: 1e-9,
                home: 0.0,
                patience: f64::INFINITY,
                hold,
            },
            Ending::Recorded(&mut recorder),
        );
        recorder.moments
    }

    fn batch(
        &self,
        controller: &Controller,
        starts: &[Vec<f64>],
        accuracy: Accuracy,
        ending: Ending,
    ) -> Vec<Run> {
        let (model, n, unlimited) = (
            self.model,
            self.model.states.len(),
            AtomicIsize::new(isize::MAX),
        );
        let (stops, allowance, mut recorder) = match ending {
            Ending::Judged { stops, allowance } => (stops, allowance, None),
            Ending::Recorded(recorder) => (&[f64::INFINITY][..], &unlimited, Some(recorder)),
        };
        let column = |axis: usize| {
            std::array::from_fn(|lane| {
                starts
                    .get(lane)
                    .and_then(|start| start.get(axis))
                    .map_or(0.0, |x| *x)
            })
        };
        let plant = Machine::new(&self.plant, Float::F64, &self.params);
        let mut stepper = Stepper::new(
            controller.evaluator(&model.setpoint),
            plant,
            (0..=n).map(column).collect(),
            model.inputs.len(),
        );
        let (mut gauge, mut levels) = (Machine::new(&self.level, Float::F64, &[]), [[0.0; LANES]]);
        gauge.run(&stepper.state, &[], &mut levels);
        let mut lanes: Vec<Lane> = starts
            .iter()
            .zip(levels[0])
            .map(|(start, level)| self.lane(start, level))
            .collect();
        let (mut due, held) = ([true; LANES], accuracy.hold.is_some());
        let (mut h, mut accepted) = ([0.0; LANES], [false; LANES]);
        while lanes.iter().any(|lane| lane.active) && allowance.load(Ordering::Relaxed) >= 0 {
            if due.contains(&true) || recorder.is_some() {
                stepper.sample(if held { due } else { [true; LANES] });
            }
            let mut longest = f64::INFINITY;
            if let Some(recorder) = &mut recorder {
                let Some(rest) = recorder.observe(lanes[0].run.time, &stepper) else {
                    break;
                };
                longest = rest;
            }
            for (at, lane) in lanes.iter_mut().enumerate() {
                if due[at] {
                    lane.until_sample = accuracy.hold.unwrap_or(f64::INFINITY);
                }
                h[at] = if lane.active {
                    lane.step
                        .min(lane.until_sample)
                        .min(longest)
                        .min(stops[at] - lane.run.time)
                } else {
                    0.0
                };
            }
            stepper.attempt(&h, held);
            for (at, lane) in lanes.iter_mut().enumerate() {
                accepted[at] =
                    lane.active && self.control_step(lane, at, h[at], &stepper, accuracy.tolerance);
            }
            stepper.accept(accepted);
            due = [false; LANES];
            for axis in (0..n).filter(|&axis| model.options.wrap[axis]) {
                let wrapped = stepper.state[axis].map(Real::wrap);
                (0..LANES)
                    .for_each(|at| due[at] |= !held && wrapped[at] != stepper.state[axis][at]);
                stepper.state[axis] = wrapped;
            }
            gauge.run(&stepper.state, &[], &mut levels);
            for (at, lane) in lanes.iter_mut().enumerate().filter(|(_, lane)| lane.active) {
                due[at] |= lane.until_sample <= 1e-9 * h[at];
                let stopped = (lane.run.time >= stops[at] * (1.0 - 1e-12)).then_some(Fate::Stopped);
                if let Some(fate) = self
                    .judge(
                        lane,
                        at,
                        &stepper.state,
                        levels[0][at],
                        accuracy,
                        recorder.is_some(),
                    )
                    .or(stopped)
                {
                    lane.active = false;
                    lane.run.fate = fate;
                    allowance.fetch_sub(isize::from(fate != Fate::Settled), Ordering::Relaxed);
                    lane.run.end = stepper.state[..n].iter().map(|x| x[at]).collect();
                    lane.run.cost = stepper.state[n][at]
                        + if fate == Fate::Settled {
                            levels[0][at]
                        } else {
                            0.0
                        };
                    // An idle lane at rest cannot slow the others with overflows.
                    stepper.state.iter_mut().for_each(|x| x[at] = 0.0);
                    due[at] = fate == Fate::Diverged;
                }
            }
        }
        lanes.into_iter().map(|lane| lane.run).collect()
    }
}

/// Keeps the first lane at equal intervals.
struct Recorder {
    interval: f64,
    count: usize,
    moments: Vec<Moment>,
}

impl Recorder {
    /// The time to the next moment, or `None` after the last.
    fn observe(&mut self, time: f64, stepper: &Stepper) -> Option<f64> {
        let next = self.moments.len() as f64 * self.interval;
        if time >= next - 1e-9 * self.interval {
            let mut deviation: Vec<f64> = stepper.state.iter().map(|x| x[0]).collect();
            let (cost, input) = (
                deviation.pop()?,
                stepper.inputs.iter().map(|u| u[0]).collect(),
            );
            self.moments.push(Moment {
                time: next,
                deviation,
                input,
                cost,
            });
        }
        let taken = self.moments.len();
        (taken <= self.count).then_some(taken as f64 * self.interval - time)
    }
}
