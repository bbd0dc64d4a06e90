//! Moves the inputs just enough that every barrier and every input limit holds.
//!
//! Each condition is linearised in the inputs, and a violated one is projected on. Later projections
//! stay in its plane, as in an active-set method, so coupled inputs keep several limits at once.

use std::cmp::Reverse;

use sga_ir::{Function, Graph, Id, Op, Var};
use sga_model::Model;

use super::barrier::{Barrier, Signals};
use super::gains::Layout;
use super::limits::{constrain, constrain_finally, finite_or, limit};

/// A condition with less than this share of its gradient left free depends on the active ones.
const DEPENDENT: f64 = 0.01;

#[derive(Clone, Debug, Default)]
pub struct Guard {
    pub barriers: Vec<Barrier>,
    /// For each constraint, room for the prediction's error, as a share of the limits' distance.
    pub margins: Vec<f64>,
}

/// A barrier at the present state: its prediction is `predicted + gradient * (u - wanted)`.
struct Row<'a> {
    barrier: &'a Barrier,
    signals: Signals,
    gradient: Vec<Id>,
}

/// The inputs on their way, and the directions in which they may still move.
struct Projection {
    inputs: Vec<Id>,
    /// The squares of the inputs' scales.
    metric: Vec<f64>,
    /// By rows. `None` if every barrier has one input, so that each is a plain clamp.
    free: Option<Vec<Vec<Id>>>,
}

impl Guard {
    /// The inputs to apply. `graph` extends the model's own, and reads the gains as its parameters.
    pub fn inputs(
        &self,
        graph: &mut Graph,
        model: &Model,
        deviation: &[Id],
        wanted: &[Id],
        scales: &[f64],
    ) -> Vec<Id> {
        let m = wanted.len();
        let mut inputs = wanted.to_vec();
        if !self.barriers.is_empty() {
            let saturate = |input: usize| graph.saturate(wanted[input], model.input_limits(input));
            let limited = Vec::from_iter((0..m).map(saturate));
            let first = constrain(graph, model, deviation, &limited);
            let projected = self.project(graph, model, deviation, &first, scales);
            // Far from the region the plant's rates may be no numbers.
            let finite = |input: usize| finite_or(graph, model, projected[input], first[input]);
            inputs = Vec::from_iter((0..m).map(finite));
            inputs = graph.with_reciprocals(&inputs);
        }
        let limited = |input: usize| {
            let trim = graph.var(Var::Param(Layout(model).trim(input)));
            limit(graph, model, input, inputs[input], trim)
        };
        let inputs = Vec::from_iter((0..m).map(limited));
        constrain_finally(graph, model, deviation, &inputs)
    }

    fn project(
        &self,
        graph: &mut Graph,
        model: &Model,
        deviation: &[Id],
        wanted: &[Id],
        scales: &[f64],
    ) -> Vec<Id> {
        let m = wanted.len();
        let row = |barrier| Row::new(graph, model, barrier, deviation, wanted);
        let mut rows = Vec::from_iter(self.barriers.iter().map(row));
        let moved = |row: &Row| {
            row.gradient
                .iter()
                .filter(|&&id| !graph.is_zero(id))
                .count()
        };
        let coupled = rows.iter().filter(|row| moved(row) > 1).count();
        let is_coupled = coupled > 0;
        // Where barriers conflict, the last one wins, and a direct one is the sooner passed. One that has
        // a single input leaves no choice, so the others work around it.
        rows.sort_by_key(|row| (Reverse(row.barrier.relative_degree), moved(row) > 1));
        let mut diagonal = |i: usize, size: f64| -> Vec<Id> {
            (0..m)
                .map(|j| graph.float(size * f64::from(i == j)))
                .collect()
        };
        let axes = Vec::from_iter((0..m).map(|i| diagonal(i, 1.0)));
        let metric = Vec::from_iter(scales.iter().map(|scale| scale * scale));
        let free = is_coupled.then(|| (0..m).map(|i| diagonal(i, metric[i])).collect());
        let mut projection = Projection {
            inputs: wanted.to_vec(),
            free: None,
            metric,
        };
        // A later projection may violate what held before, or hold a plane that it should have left.
        let passes = if coupled > 1 { 2 } else { 1 };
        for _ in 0..passes {
            projection.free.clone_from(&free);
            for row in &rows {
                let pairs = projection.inputs.iter().zip(wanted);
                let changes = Vec::from_iter(pairs.map(|(&now, &first)| match now == first {
                    true => graph.integer(0),
                    false => graph.sub(now, first),
                }));
                let change = graph.dot(&row.gradient, &changes);
                let signals = Signals {
                    predicted: graph.add(row.signals.predicted, change),
                    ..row.signals
                };
                let mut margin = graph.float(self.margins[row.barrier.constraint]);
                if model.constraints[row.barrier.constraint].touches {
                    let scale = model.scale(graph, deviation);
                    margin = graph.mul(margin, scale);
                }
                let violation = row.barrier.violation(graph, signals, margin);
                projection.remove(graph, violation, &row.gradient);
            }
            for (input, axis) in axes.iter().enumerate().filter(|_| is_coupled) {
                let now = projection.inputs[input];
                let allowed = graph.saturate(now, model.input_limits(input));
                if allowed != now {
                    let violation = graph.sub(now, allowed);
                    projection.remove(graph, violation, axis);
                }
            }
        }
        projection.inputs
    }
}

impl<'a> Row<'a> {
    fn new(
        graph: &mut Graph,
        model: &Model,
        barrier: &'a Barrier,
        deviation: &[Id],
        wanted: &[Id],
    ) -> Self {
        let signals = barrier.signals(graph, model);
        let mut roots = vec![
            signals.value,
            signals.steered,
            signals.predicted,
            signals.curving,
        ];
        for input in 0..wanted.len() {
            roots.extend(graph.derivatives(&[signals.predicted], Var::Input(input)));
        }
        let mut roots = Layout(model).adopt(graph, &roots, deviation, wanted);
        Self {
            barrier,
            gradient: roots.split_off(4),
            signals: Signals {
                value: roots[0],
                steered: roots[1],
                predicted: roots[2],
                curving: roots[3],
            },
        }
    }
}

impl Projection {
    /// Lowers a linear function of the inputs by `violation`, and unless that is zero holds it there.
    fn remove(&mut self, graph: &mut Graph, violation: Id, gradient: &[Id]) {
        let zero = graph.integer(0);
        let scaled = gradient.iter().zip(&self.metric);
        let mut direction = Vec::from_iter(scaled.map(|(&entry, &size)| graph.times(entry, size)));
        let mut held = vec![zero; gradient.len()];
        if let Some(free) = &self.free {
            let along = Vec::from_iter(free.iter().map(|row| graph.dot(row, gradient)));
            let [whole, left] = [&direction, &along].map(|way| graph.dot(way, gradient));
            let least = graph.times(whole, DEPENDENT);
            let depends = graph.binary(Op::AtMost, left, least);
            let size = graph.call(Function::Abs, violation);
            let holds = graph.binary(Op::AtMost, size, zero);
            for (input, along) in along.into_iter().enumerate() {
                direction[input] = graph.select(depends, direction[input], along);
                let independent = graph.select(depends, zero, along);
                held[input] = graph.select(holds, zero, independent);
            }
        }
        let effect = graph.dot(&direction, gradient);
        // Where the inputs have no effect, they stay as they are.
        let [one, tiny] = [1.0, 1e-30].map(|value| graph.float(value));
        let effect = graph.add(effect, tiny);
        let inverse = graph.div(one, effect);
        for (input, direction) in direction.into_iter().enumerate() {
            let rate = graph.mul(direction, inverse);
            let change = graph.mul(violation, rate);
            self.inputs[input] = graph.sub(self.inputs[input], change);
            for (row, &held) in self.free.iter_mut().flatten().zip(&held) {
                let lost = graph.mul(held, rate);
                row[input] = graph.sub(row[input], lost);
            }
        }
    }
}
