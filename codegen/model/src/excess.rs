//! How far a state is from passing each constraint.

use sga_ir::{Function, Graph, Id, Tape, Var};

use super::constraints::{Constraint, LEAST_SCALE, Source};
use super::data::Model;
use super::matrix::{with_inputs, with_states};

/// All of these take a graph that extends the model's own.
impl Model {
    /// The most by which a constraint is passed at some deviations, as a share of the room that it
    /// leaves the set-point. It is at least -1, and reads the inputs.
    pub fn excess(&self, graph: &mut Graph, constraint: &Constraint, deviations: &[Vec<Id>]) -> Id {
        let centre = with_inputs(graph, &[constraint.value], &self.plant.trim);
        let centre = with_states(graph, &centre, &self.plant.setpoint)[0];
        let [zero, one] = [0, 1].map(|value| graph.integer(value));
        let ends = [constraint.low, constraint.high].into_iter().enumerate();
        let mut most = zero;
        for deviation in deviations {
            let state = self.absolute(graph, deviation);
            let value = with_states(graph, &[constraint.value], &state)[0];
            for (side, end) in ends.clone().filter(|(_, end)| end.is_finite()) {
                let origin = match constraint.units[side] {
                    Some(_) => graph.float(constraint.origins(0.0)[side]),
                    None => centre,
                };
                let end = graph.float(end);
                let [change, room] = [value, end].map(|own| graph.sub(own, origin));
                let inverse = graph.div(one, room);
                let mut share = graph.mul(change, inverse);
                if constraint.touches {
                    let [scale, least] = [self.scale(graph, deviation), graph.float(LEAST_SCALE)];
                    let [beyond, scale] = [graph.sub(share, one), graph.add(scale, least)];
                    let relative = graph.div(beyond, scale);
                    share = graph.add(one, relative);
                    let distance = self.distance(graph, deviation);
                    share = graph.if_at_most([distance, one], zero, share);
                }
                most = graph.if_at_most([share, most], most, share);
            }
        }
        graph.sub(most, one)
    }

    /// How much of the room at a constraint counts at a deviation: all of it from a region away, and
    /// none at the set-point. A margin that stayed would hold the state off a set-point on its limit.
    pub fn scale(&self, graph: &mut Graph, deviation: &[Id]) -> Id {
        let axes = Vec::from_iter((0..self.own_states).filter(|&axis| !self.is_free(axis)));
        let sizes = Vec::from_iter(
            axes.iter()
                .map(|&axis| graph.call(Function::Abs, deviation[axis])),
        );
        let sum = graph.weighted(
            axes.iter().map(|&axis| 1.0 / self.options.region[axis]),
            &sizes,
        );
        graph.saturate(sum, (f64::NEG_INFINITY, 1.0))
    }

    /// From the set-point, in tolerances.
    pub fn distance(&self, graph: &mut Graph, deviation: &[Id]) -> Id {
        let mut most = graph.integer(0);
        for (&x, tolerance) in deviation.iter().zip(&self.tolerance) {
            let size = graph.call(Function::Abs, x);
            let size = graph.times(size, 1.0 / tolerance);
            most = graph.if_at_most([size, most], most, size);
        }
        most
    }

    /// The excess of each constraint, in deviations and inputs.
    pub fn excesses(&self, graph: &mut Graph) -> Vec<Id> {
        let deviation = [graph.vars(Var::State, self.states.len())];
        let excess = |constraint| self.excess(graph, constraint, &deviation);
        self.constraints.iter().map(excess).collect()
    }

    /// Each limit or entry that the user wrote, as its smooth pieces.
    pub fn written_constraints(&self) -> impl Iterator<Item = &[Constraint]> {
        let groups = self.constraints.chunk_by(|a, b| a.source == b.source);
        groups.filter(|pieces| !matches!(pieces[0].source, Source::Implied(_)))
    }

    /// From the parameters, an absolute state and the inputs to how far each of those is from being passed,
    /// in the user's own units.
    pub fn margins(&self) -> Tape {
        let graph = &mut self.graph.clone();
        let margins = Vec::from_iter(self.written_constraints().map(|pieces| {
            let mut least = graph.float(f64::MAX);
            for (own, (end, sign)) in pieces
                .iter()
                .flat_map(|own| [(own, (own.low, 1.0)), (own, (own.high, -1.0))])
            {
                if end.is_finite() {
                    let end = graph.float(end);
                    let room = graph.weighted([sign, -sign], &[own.value, end]);
                    least = graph.if_at_most([least, room], least, room);
                }
            }
            match pieces[0].source {
                Source::Rate(_) => graph.times(least, 1.0 / self.timing.period().unwrap_or(1.0)),
                _ => least,
            }
        }));
        Tape::new(graph, &margins)
    }

    /// As a message calls it.
    pub fn describe_source(&self, source: Source) -> String {
        match source {
            Source::State(axis) => format!("`state_limits` for `{}`", self.states[axis]),
            Source::Rate(input) => format!("`rate_limits` for `{}`", self.inputs[input]),
            Source::Implied(axis) => format!("the set-point of `{}`", self.states[axis]),
            Source::Entry(at) => format!("`{}[{at}]`", self.written.name),
        }
    }
}
