//! One constraint on the state, as a condition on the inputs of the coming tick.
//!
//! If the inputs move the constraint's value `y` directly, its prediction must keep the limits. If
//! they move only its rate `v`, the predicted rate `w` must let it stop in time at a deceleration `a`:
//! `(w + a h / 2)^2 / (2 a) <= limit - y - h v / 2`, with `h w` on the left once a tick is enough to stop.
//! That also keeps the limit between the ticks. If they are further from it still, `y + lag * v` takes the place of `y` until they move that directly.

use sga_ir::{Function, Graph, Id, Op, Var};
use sga_model::Model;

#[derive(Clone, Debug)]
pub struct Barrier {
    /// Its place among the model's constraints.
    pub constraint: usize,
    /// The limits, and for each the value from which margins are measured, as a rule the set-point's.
    pub limits: [f64; 2],
    pub origins: [f64; 2],
    /// The derivatives of the value that it takes to meet the inputs.
    pub relative_degree: usize,
    pub lag: f64,
    /// The factor of `v` in the distance: `h / 2`, or `h` for a discrete model.
    pub lead: f64,
    /// Whether the law acts more often than it looks ahead. Its last approach then needs more damping.
    pub is_frequent: bool,
    /// Towards each limit. It is infinite for unlimited inputs.
    pub decelerations: [f64; 2],
    /// The prediction is Euler's, plus these multiples of the states' rates.
    pub corrections: Vec<f64>,
    /// The seconds that it looks ahead, and the inputs at which rates count as unforced.
    pub period: f64,
    pub trim: Vec<f64>,
}

/// Expressions in absolute states, inputs and parameters.
#[derive(Clone, Copy)]
pub struct Signals {
    /// What must stay within the limits.
    pub value: Id,
    /// What the inputs move: that value or its rate, now and a tick ahead.
    pub steered: Id,
    pub predicted: Id,
    /// The part of the value's second derivative that comes from the constraint's curvature. It counts
    /// as braking where it helps, as it does a body that passes a pillar.
    pub curving: Id,
}

impl Barrier {
    /// Whether it bounds the value's rate, and not the value.
    pub fn brakes(&self) -> bool {
        self.relative_degree == 2
    }

    /// The derivative in time, plus some multiples of the states' rates.
    fn change(graph: &mut Graph, model: &Model, of: Id, time: f64, corrections: &[f64]) -> Id {
        let weight = |axis: usize| {
            let derivative = graph.derivatives(&[of], Var::State(axis))[0];
            let euler = graph.times(derivative, time);
            let correction = graph.float(corrections.get(axis).copied().unwrap_or(0.0));
            graph.add(euler, correction)
        };
        let weights = Vec::from_iter((0..model.states.len()).map(weight));
        graph.dot(&weights, &model.dynamics)
    }

    fn unforced_rate(&self, graph: &mut Graph, model: &Model, of: Id) -> Id {
        let rate = Self::change(graph, model, of, 1.0, &[]);
        let trim = Vec::from_iter(self.trim.iter().map(|&trim| graph.float(trim)));
        sga_model::with_inputs(graph, &[rate], &trim)[0]
    }

    /// `graph` extends the model's own.
    pub fn signals(&self, graph: &mut Graph, model: &Model) -> Signals {
        let mut value = model.constraints[self.constraint].value;
        for _ in (1..self.relative_degree).filter(|_| !self.brakes()) {
            let rate = self.unforced_rate(graph, model, value);
            value = graph.weighted([1.0, self.lag], &[value, rate]);
        }
        let (mut steered, mut curving) = (value, graph.integer(0));
        if self.brakes() {
            for axis in 0..model.states.len() {
                let [derivative, state] = [
                    graph.derivatives(&[value], Var::State(axis))[0],
                    graph.var(Var::State(axis)),
                ];
                let [turning, rate] =
                    [derivative, state].map(|of| self.unforced_rate(graph, model, of));
                let term = graph.mul(turning, rate);
                curving = graph.add(curving, term);
            }
            steered = self.unforced_rate(graph, model, value);
            value = graph.weighted([1.0, self.lead], &[value, steered]);
        }
        let written = model.constraints[self.constraint].value;
        let predicted = if graph
            .polynomial_degree(written)
            .is_some_and(|degree| degree <= 1)
        {
            let change = Self::change(graph, model, steered, self.period, &self.corrections);
            graph.add(steered, change)
        } else {
            // A curved constraint's normal may turn much within a tick, as it does near a cone's axis.
            let states = graph
                .vars(Var::State, model.states.len())
                .into_iter()
                .zip(&model.dynamics);
            let ahead = Vec::from_iter(
                states.map(|(x, &rate)| graph.weighted([1.0, self.period], &[x, rate])),
            );
            let there = sga_model::with_states(graph, &[steered], &ahead)[0];
            let correction = graph.weighted(self.corrections.iter().copied(), &model.dynamics);
            graph.add(there, correction)
        };
        Signals {
            value,
            steered,
            predicted,
            curving,
        }
    }

    /// How far the prediction is above what is allowed, or below it if negative. The limits are drawn
    /// towards the set-point by the share `margin`.
    pub fn violation(&self, graph: &mut Graph, signals: Signals, margin: Id) -> Id {
        let Signals {
            value,
            steered,
            predicted,
            curving,
        } = signals;
        let sides = Vec::from_iter((0..2).filter(|&side| self.limits[side].is_finite()));
        let limit = |graph: &mut Graph, side: usize| {
            let room = self.limits[side] - self.origins[side];
            if graph.is_constant(margin) {
                return graph.float(self.limits[side] - graph.constant(margin) * room);
            }
            let [limit, inset] = [graph.float(self.limits[side]), graph.times(margin, room)];
            graph.sub(limit, inset)
        };
        if !self.brakes() {
            let allowed = sides.iter().fold(predicted, |allowed, &side| {
                let limit = limit(graph, side);
                graph.if_at_most([[allowed, limit], [limit, allowed]][side], limit, allowed)
            });
            return graph.sub(predicted, allowed);
        }
        // Only the limit that it heads for matters, which saves a square root.
        let zero = graph.integer(0);
        let rises = graph.binary(Op::AtMost, zero, predicted);
        let mut by_side = |choice: &dyn Fn(&mut Graph, usize) -> Id| {
            let [low, high] = [sides[0], sides[sides.len() - 1]].map(|side| choice(graph, side));
            graph.select(rises, high, low)
        };
        let sign = |side: usize| [-1.0, 1.0][side];
        let mut distance = by_side(&|graph, side| {
            let limit = limit(graph, side);
            let [from, to] = [[limit, value], [value, limit]][side];
            graph.sub(to, from)
        });
        let deceleration = by_side(&|graph, side| {
            let forced = graph.float(self.decelerations[side]);
            if graph.is_zero(curving) {
                return forced;
            }
            let net = graph.weighted([1.0, -sign(side)], &[forced, curving]);
            graph.saturate(net, (self.decelerations[side], f64::INFINITY))
        });
        let direction = by_side(&|graph, side| graph.float(sign(side)));
        let is_bounded = sides
            .iter()
            .all(|&side| self.decelerations[side].is_finite());
        let braking = graph.times(deceleration, 0.5 * self.period);
        // Within this distance, one tick is enough to stop.
        let last = graph.times(braking, self.period);
        if self.is_frequent {
            let approach = graph.mul(direction, steered);
            let mut damping = graph.times(approach, 0.5 * self.period);
            if is_bounded {
                damping = graph.if_at_most([damping, last], damping, last);
            }
            distance = graph.sub(distance, damping);
        }
        let mut fastest = graph.times(distance, 1.0 / self.period);
        if is_bounded {
            let is_near = graph.binary(Op::AtMost, distance, last);
            // The branch not taken must stay finite, and a C compiler then needs no test for a negative argument.
            let far = graph.select(is_near, last, distance);
            let twice = graph.times(deceleration, 2.0);
            let square = graph.mul(twice, far);
            let square = graph.call(Function::Abs, square);
            let root = graph.pow(square, (1, 2).into());
            let stoppable = graph.sub(root, braking);
            fastest = graph.select(is_near, fastest, stoppable);
        }
        let speed = graph.mul(direction, predicted);
        let excess = graph.sub(speed, fastest);
        let excess = graph.saturate(excess, (0.0, f64::INFINITY));
        graph.mul(direction, excess)
    }
}
