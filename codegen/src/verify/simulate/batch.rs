//! Closed loops side by side, each with its own start, controller and clock.

use sga_ir::lanes::{lanes, merge, set_lane, vectorised};
use sga_ir::{LANES, Lanes, Tape};
use sga_model::{Model, Timing};
use sga_runtime::support::Real;

use super::closed_loop::{Attempt, ClosedLoop, combine};
use super::explicit::Explicit;
use super::implicit::Implicit;
use super::monitor::Monitor;
use super::pace::{COASTING_TOLERANCE, Pace};
use super::run::{Accuracy, Start};
use crate::controller::law::{Controller, Law};

pub struct Batch<'a> {
    model: &'a Model,
    accuracy: Accuracy,
    pub field: ClosedLoop<'a>,
    explicit: Explicit,
    implicit: Implicit,
    /// The deviations, and then the cost so far.
    pub state: Vec<Lanes>,
    derivative: Vec<Lanes>,
    /// Whether some lane's derivative is out of date.
    stale: bool,
    /// Below these sizes, errors are absolute.
    floors: Vec<Lanes>,
    /// The extremes of each deviation since they were last reset, between the steps too.
    pub low: Vec<Lanes>,
    pub high: Vec<Lanes>,
    turns: Vec<Lanes>,
    pub monitor: Option<Monitor>,
    /// `None` for an idle lane.
    pub paces: [Option<Pace>; LANES],
    pub until: Lanes,
    nudges: [&'a [f64]; LANES],
    loaded: [Option<&'a Controller>; LANES],
}

impl<'a> Batch<'a> {
    pub fn new(model: &'a Model, plant: &'a Tape, law: &'a Law, accuracy: Accuracy) -> Self {
        let n = model.states.len();
        let zeros = |count: usize| vec![[0.0; LANES]; count];
        Self {
            model,
            accuracy,
            field: ClosedLoop::new(model, plant, law),
            explicit: Explicit::new(n + 1),
            implicit: Implicit::new(n + 1),
            state: zeros(n + 1),
            derivative: zeros(n + 1),
            stale: true,
            floors: zeros(n + 1),
            low: zeros(n),
            high: zeros(n),
            turns: zeros(n),
            monitor: None,
            paces: Default::default(),
            until: [0.0; LANES],
            nudges: [&[]; LANES],
            loaded: [None; LANES],
        }
    }

    /// Starts a run, and returns its start with the angles wrapped.
    pub fn begin(&mut self, lane: usize, start: Start<'a>, may_coast: bool) -> Vec<f64> {
        let (model, lqr) = (self.model, &start.controller.operating_point.lqr);
        if self.loaded[lane].is_none_or(|loaded| !std::ptr::eq(loaded, start.controller)) {
            self.load(lane, start.controller);
        }
        if let Some(monitor) = &mut self.monitor {
            monitor.forget(lane);
        }
        // A law of the last inputs needs every tick.
        let may_coast = may_coast && !model.options.takes_last_inputs();
        let deviation = self.place(lane, start.deviation);
        let (n, region) = (deviation.len(), &model.options.region);
        let size = size(model, &deviation);
        for (axis, width) in region.iter().enumerate() {
            self.floors[axis][lane] = (size * width).min(1e3 * model.tolerance[axis]);
        }
        self.state[n][lane] = 0.0;
        self.floors[n][lane] = lqr.value(&deviation) + 1e-3 * size * size * lqr.typical(region).0;
        let period = model.timing.period().filter(|_| self.accuracy.holds);
        self.paces[lane] = Some(Pace::new(lqr.rates, period, may_coast));
        self.until[lane] = start.until;
        self.nudges[lane] = start.nudge;
        self.stale = true;
        deviation
    }

    pub fn load(&mut self, lane: usize, controller: &'a Controller) {
        self.field.load(lane, controller);
        if let Some(monitor) = &mut self.monitor {
            monitor.load(lane, &controller.operating_point.params);
        }
        self.loaded[lane] = Some(controller);
    }

    /// Moves a lane, and returns its deviation with the angles wrapped.
    pub fn place(&mut self, lane: usize, deviation: &[f64]) -> Vec<f64> {
        let axes = deviation.iter().zip(&self.model.options.wrap);
        let deviation: Vec<f64> = axes
            .map(|(&x, &wraps)| if wraps { x.wrap() } else { x })
            .collect();
        for vectors in [&mut self.state, &mut self.low, &mut self.high] {
            set_lane(vectors, lane, &deviation);
        }
        self.stale = true;
        deviation
    }

    /// Holds these inputs until a time. A lane that needs more than `steps` for that ends.
    pub fn drive(&mut self, inputs: &[Lanes], until: f64, steps: usize) {
        self.field.inputs.copy_from_slice(inputs);
        self.until = [until; LANES];
        self.stale = true;
        for _ in 0..steps {
            if !(0..LANES).any(|lane| self.is_moving(lane)) {
                return;
            }
            self.advance();
        }
        for lane in 0..LANES {
            if self.is_moving(lane) {
                self.end(lane);
            }
        }
    }

    fn is_moving(&self, lane: usize) -> bool {
        matches!(&self.paces[lane], Some(pace) if pace.time < self.until[lane] * (1.0 - 1e-14))
    }

    /// About what a lane's run should cost.
    pub fn cost_scale(&self, lane: usize) -> f64 {
        self.floors[self.low.len()][lane]
    }

    /// An idle lane at rest cannot slow the others with overflows.
    pub fn end(&mut self, lane: usize) {
        self.paces[lane] = None;
        self.state.iter_mut().for_each(|x| x[lane] = 0.0);
        self.stale = true;
    }

    /// Computes the inputs that are due.
    pub fn sample(&mut self) {
        let mut due = [false; LANES];
        for (lane, pace) in self.paces.iter_mut().enumerate() {
            let axes = self.state.iter().zip(self.field.region);
            due[lane] = pace
                .as_mut()
                .is_some_and(|pace| pace.tick(axes.map(|(x, width)| x[lane] / width)));
            let flows = pace.as_ref().is_some_and(Pace::flows);
            self.stale |= due[lane] || flows != self.field.flowing[lane];
            self.field.flowing[lane] = flows;
        }
        let flowing = self.field.flowing;
        let acting = lanes!(l => due[l] || flowing[l]);
        if let Some(monitor) = &mut self.monitor {
            let had = lanes!(l => self.paces[l].as_ref().is_some_and(|pace| pace.time > 0.0));
            self.stale |= monitor.renew(&mut self.state, &self.field.inputs, [acting, had]);
            self.stale |= monitor.reads_inputs && flowing.contains(&true);
        }
        if std::mem::take(&mut self.stale) {
            self.field.sample(&self.state, due);
            for (lane, nudge) in self.nudges.iter_mut().enumerate() {
                for (input, change) in self.field.inputs.iter_mut().zip(std::mem::take(nudge)) {
                    input[lane] += change;
                }
            }
            self.field.rates(&self.state, &mut self.derivative);
        }
        if let Some(monitor) = &mut self.monitor {
            monitor.watch(&self.state, Some(&self.field.inputs), &acting);
        }
    }

    /// Tries one step in every lane.
    pub fn advance(&mut self) {
        self.sample();
        vectorised(
            #[inline(always)]
            || self.step(),
        );
    }

    #[inline(always)]
    fn step(&mut self) {
        let discrete = self.accuracy.holds && matches!(self.model.timing, Timing::Discrete(_));
        let mut h = [0.0; LANES];
        let [mut explicit, mut implicit] = [[false; LANES]; 2];
        for (lane, pace) in self.paces.iter().enumerate() {
            if let (Some(pace), true) = (pace, self.is_moving(lane)) {
                h[lane] = pace.propose(self.until[lane], discrete);
                implicit[lane] = pace.is_implicit();
                explicit[lane] = !implicit[lane];
            }
        }
        if discrete {
            let attempt = &mut self.explicit.attempt;
            combine(
                &mut attempt.state,
                Some(&self.state),
                &[1.0],
                &self.derivative,
                &h,
            );
            attempt.error.fill([0.0; LANES]);
            attempt.stiffness = [0.0; LANES];
            self.stale = true;
        } else if explicit.contains(&true) {
            self.explicit
                .attempt(&mut self.field, &self.state, &self.derivative, &h);
        }
        if implicit.contains(&true) {
            self.implicit
                .attempt(&mut self.field, &self.state, &self.derivative, &h);
            self.explicit
                .attempt
                .merge(&self.implicit.attempt, &implicit);
        }
        let (errors, mut stands) = (self.errors(), [false; LANES]);
        for (lane, pace) in self.paces.iter_mut().enumerate() {
            if let (Some(pace), true) = (pace, explicit[lane] || implicit[lane]) {
                stands[lane] =
                    pace.review(h[lane], errors[lane], self.explicit.attempt.stiffness[lane]);
            }
        }
        // The derivatives of a stiff step say little of its path, and a discrete one has no path.
        self.accept(
            &stands,
            &lanes!(l => if explicit[l] && !discrete { h[l] } else { 0.0 }),
        );
    }

    /// Each lane's error, as a multiple of its tolerance.
    #[inline(always)]
    fn errors(&self) -> Lanes {
        let (attempt, mut squares) = (&self.explicit.attempt, [0.0; LANES]);
        for ((error, floor), x) in attempt.error.iter().zip(&self.floors).zip(&self.state) {
            let share = lanes!(l => error[l] / (floor[l] + x[l].abs()));
            squares = lanes!(l => squares[l] + share[l] * share[l]);
        }
        let mut errors = lanes!(l => squares[l].sqrt() / self.accuracy.tolerance);
        for (lane, pace) in self.paces.iter().enumerate() {
            if pace.as_ref().is_some_and(Pace::coasts) {
                let norm = |vector: &[Lanes]| {
                    let axes = vector.iter().zip(self.field.region);
                    axes.map(|(x, width)| (x[lane] / width).abs()).sum::<f64>()
                };
                errors[lane] =
                    norm(&attempt.error) / (COASTING_TOLERANCE * norm(&self.state) + 1e-12);
            }
        }
        errors
    }

    /// Takes the steps that stand. A state that turns round within `h` does so on a cubic.
    #[inline(always)]
    fn accept(&mut self, stands: &[bool; LANES], h: &Lanes) {
        let Attempt {
            state, derivative, ..
        } = &mut self.explicit.attempt;
        for (axis, &wraps) in self.model.options.wrap.iter().enumerate() {
            if wraps {
                let wrapped = lanes!(l => state[axis][l].wrap());
                self.stale |= wrapped != state[axis];
                state[axis] = wrapped;
            }
            let (from, to) = (&self.state[axis], &state[axis]);
            let first = lanes!(l => h[l] * self.derivative[axis][l]);
            let last = lanes!(l => h[l] * derivative[axis][l]);
            let turn = lanes!(l => {
                let (t, rise) = (first[l] / (first[l] - last[l]), to[l] - from[l]);
                let bulge = (1.0 - t) * (first[l] - rise) - t * (last[l] - rise);
                let turns = first[l] * last[l] < 0.0 && (!wraps || rise.abs() < 1.0);
                if turns { from[l] + t * (rise + (1.0 - t) * bulge) } else { to[l] }
            });
            let (low, high) = (&mut self.low[axis], &mut self.high[axis]);
            for x in [to, &turn] {
                *low = lanes!(l => if stands[l] & (x[l] < low[l]) { x[l] } else { low[l] });
                *high = lanes!(l => if stands[l] & (x[l] > high[l]) { x[l] } else { high[l] });
            }
            self.turns[axis] = turn;
        }
        if let Some(monitor) = &mut self.monitor {
            monitor.watch(state, None, stands);
            monitor.watch(&self.turns, None, stands);
        }
        merge(&mut self.state, state, stands);
        merge(&mut self.derivative, derivative, stands);
    }
}

/// A start's distance from the set-point, in regions.
pub fn size(model: &Model, deviation: &[f64]) -> f64 {
    let watched = (0..deviation.len()).filter(|&axis| !model.is_free(axis));
    let shares = watched.map(|axis| deviation[axis].abs() / model.options.region[axis]);
    shares.fold(1e-6, f64::max)
}
