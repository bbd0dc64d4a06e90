//! Runs the closed loop from many starts at once.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use sga_ir::lanes::{get_lane, lanes};
use sga_ir::{Float, Id, LANES, Lanes, Machine, Point, Tape, Var};
use sga_model::{Model, Tick, with_states, wrapped_cost};

use super::batch::Batch;
use super::judge::{Judge, Reading};
use super::monitor::Monitor;
use super::run::{Accuracy, Run, Start};
use crate::controller::law::{Controller, Law, OperatingPoint};
use crate::parallel;

/// A trace of more ticks than this may coast through calm ones.
const TRACED_TICKS: f64 = 5e5;
const TRACED_STEPS: usize = 20_000_000;
/// A trace ends this many regions away.
const TRACED_REACH: f64 = 1e7;

/// A moment of a trajectory.
#[derive(Clone, Debug)]
pub struct Moment {
    pub time: f64,
    pub deviation: Vec<f64>,
    pub input: Vec<f64>,
    pub cost: f64,
}

pub struct Simulator<'a> {
    pub model: &'a Model,
    /// The default parameters.
    pub nominal: Arc<OperatingPoint>,
    /// The rates, then the running cost.
    pub plant: Tape,
    /// What the sensors read, without noise.
    pub readings: Tape,
    /// The value function of the nominal LQR.
    level: Tape,
    pub(super) monitor: Option<Monitor>,
    landmarks: OnceLock<Vec<Vec<f64>>>,
    steps: AtomicUsize,
}

/// The starts that all threads draw from, and what has become of them.
struct Queue<'a> {
    starts: &'a [Start<'a>],
    taken: AtomicUsize,
    runs: Vec<OnceLock<Run>>,
    lost: AtomicUsize,
    tolerated: usize,
}

impl<'a> Simulator<'a> {
    pub fn new(model: &'a Model, nominal: Arc<OperatingPoint>) -> Self {
        let mut graph = model.graph.clone();
        let cost = wrapped_cost(&mut graph, model);
        let states = graph.vars(Var::State, model.states.len());
        let level = graph.quadratic_form(nominal.lqr.p.as_slice(), &states);
        let centres = states.iter().zip(&model.plant.setpoint);
        let absolute: Vec<Id> = centres.map(|(&x, &centre)| graph.add(x, centre)).collect();
        let readings = with_states(&mut graph, &model.readings(), &absolute);
        Self {
            model,
            readings: Tape::new(&graph, &readings),
            nominal,
            plant: Tape::new(&graph, &[&model.plant.rates[..], &[cost]].concat()),
            level: Tape::new(&graph, &[level]),
            monitor: Monitor::new(model),
            landmarks: OnceLock::new(),
            steps: AtomicUsize::new(0),
        }
    }

    /// A tick by fixed steps that suit the loop under LQR. `None` if it is too stiff for those.
    pub fn tick(&self) -> Option<Tick> {
        let rates = self.nominal.lqr.rates;
        let (projection, params) = (self.model.projection(true), &self.nominal.params);
        let lqr = |states: &[f64]| {
            let inputs = &self.nominal.linear_inputs(self.model, states);
            projection.run(
                Float::F64,
                Point {
                    states,
                    inputs,
                    params,
                },
            )
        };
        Tick::new(self.model, rates.slowest, rates.fastest, &lqr)
    }

    pub fn landmarks(&self) -> &[Vec<f64>] {
        self.landmarks.get_or_init(|| self.model.landmarks())
    }

    /// The steps of all runs returned so far. Unlike a clock, this is the same on every machine.
    pub fn steps(&self) -> usize {
        self.steps.load(Ordering::Relaxed)
    }

    pub fn runs(&self, law: &Law, starts: &[Start], accuracy: Accuracy) -> Vec<Run> {
        self.runs_losing_at_most(usize::MAX, law, starts, accuracy)
            .unwrap_or_default()
    }

    /// `None` as soon as more than `tolerated` starts are lost, since those take longest to run.
    pub fn runs_losing_at_most(
        &self,
        tolerated: usize,
        law: &Law,
        starts: &[Start],
        accuracy: Accuracy,
    ) -> Option<Vec<Run>> {
        let queue = Queue {
            starts,
            taken: AtomicUsize::new(0),
            runs: starts.iter().map(|_| OnceLock::new()).collect(),
            lost: AtomicUsize::new(0),
            tolerated,
        };
        parallel::share(starts.len().div_ceil(LANES), || {
            self.serve(&queue, law, accuracy)
        });
        if queue.lost.into_inner() > tolerated {
            return None;
        }
        let runs: Vec<Run> = queue
            .runs
            .into_iter()
            .filter_map(OnceLock::into_inner)
            .collect();
        self.steps
            .fetch_add(runs.iter().map(|run| run.steps).sum(), Ordering::Relaxed);
        Some(runs)
    }

    /// A lane that is done takes the next start. No run depends on its neighbours, so the results
    /// do not depend on the number of threads.
    fn serve(&self, queue: &Queue, law: &Law, accuracy: Accuracy) {
        let mut batch = Batch::new(self.model, &self.plant, law, accuracy);
        batch.monitor.clone_from(&self.monitor);
        let mut gauge = Machine::new(&self.level, Float::F64);
        let mut judges: [Option<(usize, Judge)>; LANES] = Default::default();
        let mut drained = false;
        while queue.lost.load(Ordering::Relaxed) <= queue.tolerated {
            for (lane, judge) in judges.iter_mut().enumerate() {
                if judge.is_none() && !drained {
                    // The hardest starts come last in the list, and run first.
                    let taken = queue.taken.fetch_add(1, Ordering::Relaxed);
                    *judge = queue.starts.len().checked_sub(taken + 1).map(|at| {
                        let wrapped = batch.begin(lane, queue.starts[at], true);
                        (
                            at,
                            Judge::new(self.model, accuracy, lane, queue.starts[at], wrapped),
                        )
                    });
                    drained = judge.is_none();
                }
            }
            if judges.iter().all(Option::is_none) {
                return;
            }
            batch.advance();
            let mut level = [[0.0; LANES]];
            gauge.run(&batch.state, &[], &mut level);
            let [distance, away] = self.distances(&batch.state);
            for (lane, slot) in judges.iter_mut().enumerate() {
                let Some((at, judge)) = slot else { continue };
                let reading = Reading {
                    distance: distance[lane],
                    away: away[lane],
                    level: level[0][lane],
                };
                if let Some(run) = judge.follow(&mut batch, reading) {
                    queue
                        .lost
                        .fetch_add(usize::from(!run.settled()), Ordering::Relaxed);
                    queue.runs[*at].get_or_init(|| run);
                    batch.end(lane);
                    *slot = None;
                }
            }
        }
    }

    /// In regions and in tolerances. A free state is at no distance, and NaN is infinitely far.
    fn distances(&self, state: &[Lanes]) -> [Lanes; 2] {
        let mut most = [[0.0; LANES]; 2];
        let axes = state
            .iter()
            .zip(&self.model.options.region)
            .zip(&self.model.tolerance);
        for ((x, width), tolerance) in axes.filter(|(_, tolerance)| tolerance.is_finite()) {
            let size = lanes!(l => if x[l].is_nan() { f64::INFINITY } else { x[l].abs() });
            for (most, unit) in most.iter_mut().zip([1.0 / width, 1.0 / tolerance]) {
                *most =
                    lanes!(l => if size[l] * unit > most[l] { size[l] * unit } else { most[l] });
            }
        }
        most
    }

    /// The trajectory from an absolute state at `count` intervals, up to any divergence. Each stage has
    /// its first time and its controller. The moments deviate from the model's own set-point.
    pub fn trace(
        &self,
        law: &Law,
        state: &[f64],
        stages: &[(f64, &Controller)],
        interval: f64,
        count: usize,
    ) -> Vec<Moment> {
        let accuracy = Accuracy {
            tolerance: if law.float() == Float::F32 {
                1e-7
            } else {
                1e-9
            },
            settled_share: 0.0,
            patient: true,
            holds: true,
        };
        let long = (self.model.timing.period())
            .is_some_and(|period| interval * count as f64 > TRACED_TICKS * period);
        let (n, mut controller) = (state.len(), stages[0].1);
        let deviation = controller.operating_point.deviation(state);
        let mut batch = Batch::new(self.model, &self.plant, law, accuracy);
        batch.monitor.clone_from(&self.monitor);
        batch.begin(0, Start::new(&deviation, controller), long);
        let mut stages = stages[1..].iter().peekable();
        let mut moments = Vec::new();
        while let Some(pace) = batch.paces[0].as_ref().filter(|_| moments.len() <= count) {
            if pace.is_stuck()
                || pace.steps > TRACED_STEPS
                || self.distances(&batch.state)[0][0] > TRACED_REACH
            {
                break;
            }
            let time = moments.len() as f64 * interval;
            let change = stages.peek().map_or(f64::INFINITY, |next| next.0);
            batch.until[0] = time.min(change);
            if pace.time < batch.until[0] - 1e-9 * interval {
                batch.advance();
                continue;
            }
            let state = controller
                .operating_point
                .absolute(&get_lane(&batch.state[..n], 0));
            if let Some(&(_, next)) = stages.next_if(|_| change <= time) {
                controller = next;
                batch.load(0, controller);
                batch.place(0, &controller.operating_point.deviation(&state));
                continue;
            }
            batch.sample();
            let shifts = controller
                .operating_point
                .setpoint
                .iter()
                .zip(&self.model.setpoint);
            moments.push(Moment {
                time,
                deviation: batch
                    .state
                    .iter()
                    .zip(shifts)
                    .map(|(x, (own, usual))| x[0] + (own - usual))
                    .collect(),
                input: get_lane(&batch.field.inputs, 0),
                cost: batch.state[n][0],
            });
        }
        moments
    }
}
