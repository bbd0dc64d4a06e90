//! The first guesses of the trajectory optimiser: a closed loop after some given inputs, or an outline of
//! the states that multiple shooting makes consistent.

use std::f64::consts::{PI, TAU};

use sga_ir::lanes::{lanes, set_lane};
use sga_ir::{Float, LANES, Lanes, Machine, Node, Var};
use sga_model::Tick;

use super::ilqr::{Batch, Path, Task, wrapped};
use super::sweep::Sweep;
use crate::controller::law::{Evaluator, Law};

const ZERO: Lanes = [0.0; LANES];
/// The share of the gaps that a step of multiple shooting closes, the number of such steps, and the shares of
/// the last few. Short steps keep an outline's route, where long ones fall back on the nearest.
const CLOSING: (f64, usize) = (0.16, 18);
const LAST_CLOSINGS: [f64; 3] = [0.3, 0.5, 1.0];

/// A way for the angles to go.
pub struct Winding {
    /// For each state, whether it takes the long way round.
    pub is_long: Vec<bool>,
    /// Back and forth, each further than the last.
    pub swings: usize,
    /// The ticks until it arrives.
    pub ticks: usize,
}

impl Winding {
    /// The states of so many ticks. Those that are no angles, nor their rates, go straight.
    pub fn outline(&self, tick: &Tick, start: &[f64], horizon: usize) -> Vec<f64> {
        let (model, n) = (&tick.model, start.len());
        let at = |time: usize, axis: usize| {
            let share = (time as f64 / self.ticks as f64).min(1.0);
            if !model.options.wrap[axis] {
                return start[axis] * (1.0 - share);
            }
            let goal = if self.is_long[axis] {
                TAU.copysign(start[axis])
            } else {
                0.0
            };
            let swing = libm::cos(PI * self.swings as f64 * (1.0 - share));
            start[axis] + (goal - start[axis]) * share * swing
        };
        let mut states =
            Vec::from_iter((0..(horizon + 1) * n).map(|entry| at(entry / n, entry % n)));
        for axis in (0..n).filter(|&axis| model.options.wrap[axis]) {
            if let Node::Var(Var::State(rate)) = *model.graph.node(model.dynamics[axis]) {
                for time in 1..=horizon {
                    states[time * n + rate] = (at(time + 1, axis) - at(time, axis)) / tick.period;
                }
            }
        }
        states
    }
}

impl Batch<'_> {
    #[inline(always)]
    pub fn first_guess(
        &mut self,
        warm_start: &Law,
        tasks: &[Task],
        work: (&mut Sweep, &mut [Lanes]),
    ) -> Path {
        let ([n, m, limited], horizon) = (self.sizes(), self.settings.horizon);
        let model = &self.ilqr.tick.model;
        let mut path = Path {
            points: vec![ZERO; horizon * (n + m) + n],
            excesses: vec![ZERO; horizon * limited],
            gaps: Vec::new(),
            totals: [ZERO; 3],
        };
        let mut evaluator = Evaluator::new(model, warm_start);
        let (mut projection, mut wanted) = (
            Machine::new(&self.ilqr.projection, Float::F64),
            vec![ZERO; m],
        );
        for (lane, task) in tasks.iter().enumerate() {
            projection.load(lane, &task.start.controller.operating_point.params);
            evaluator.load(lane, task.start.controller);
            set_lane(&mut path.points, lane, task.start.deviation);
        }
        // Projecting an unstable plant's optimised inputs, which pass a constraint a little, would lose it.
        let is_continued = tasks
            .iter()
            .all(|task| !task.steered && task.prefix.inputs.len() >= horizon * m);
        let (mut state, mut given) = (vec![0.0; n], vec![0.0; m]);
        self.roll_out(&mut path, |tick, x, inputs| {
            if tasks
                .iter()
                .any(|task| task.steered && task.prefix.inputs.len() <= tick * m)
            {
                evaluator.run(&wrapped(x, &model.options.wrap), inputs);
            }
            for (lane, task) in tasks.iter().enumerate() {
                state.iter_mut().zip(x).for_each(|(own, x)| *own = x[lane]);
                if task
                    .prefix
                    .steer(tick, &state, &model.options.wrap, &mut given)
                {
                    set_lane(inputs, lane, &given);
                } else if !task.steered {
                    set_lane(inputs, lane, &task.start.controller.operating_point.trim);
                }
            }
            if !is_continued {
                wanted.copy_from_slice(inputs);
                projection.run(x, &wanted, inputs);
            }
        });
        if tasks.iter().any(|task| !task.outline.is_empty()) {
            self.shoot(tasks, &mut path, work);
        }
        path
    }

    /// Puts a trajectory near its outline in each lane that has one. Each tick starts on the outline, and
    /// Gauss-Newton steps close the gaps between the ticks.
    #[inline(always)]
    fn shoot(
        &mut self,
        tasks: &[Task],
        path: &mut Path,
        (sweep, policy): (&mut Sweep, &mut [Lanes]),
    ) {
        let ([n, m, limited], horizon) = (self.sizes(), self.settings.horizon);
        for (lane, task) in tasks.iter().enumerate() {
            let trim = &task.start.controller.operating_point.trim;
            for (point, states) in path.points.chunks_mut(n + m).zip(task.outline.chunks(n)) {
                set_lane(point, lane, &[states, trim].concat()[..point.len()]);
            }
        }
        for tick in 0..horizon {
            let (x, later) = path.points[tick * (n + m)..].split_at(n);
            self.forward.run(x, &later[..m], &mut self.results);
            let ends = self.results[..n].iter().zip(&later[m..]);
            path.gaps
                .extend(ends.map(|(end, next)| lanes!(l => end[l] - next[l])));
            path.excesses[tick * limited..][..limited]
                .copy_from_slice(&self.results[n + 1..][..limited]);
        }
        // The first step knows no constraints, since its lane's cost is not yet known.
        path.totals = [ZERO; 3];
        let shoots = lanes!(l => tasks.get(l).is_some_and(|task| !task.outline.is_empty()));
        let mut trial = path.clone();
        for closing in std::iter::repeat_n(CLOSING.0, CLOSING.1).chain(LAST_CLOSINGS) {
            self.backward(path, sweep, policy);
            for (left, gap) in trial.gaps.iter_mut().zip(&path.gaps) {
                *left = gap.map(|gap| (1.0 - closing) * gap);
            }
            // A lane that is lost may have a policy of NaN, which must not spoil its own guess.
            for entry in policy.iter_mut() {
                *entry = lanes!(l => if shoots[l] { entry[l] } else { 0.0 });
            }
            self.step(path, policy, &[closing; LANES], &mut trial);
            std::mem::swap(path, &mut trial);
        }
        path.gaps.clear();
    }
}
