//! The state space: the user's states, of which some may be angles or a unit quaternion, and then
//! the last inputs if the problem has a rate option.

use sga_ir::{Function, Graph, Id, Var};

use super::data::Model;
use super::quaternion;

impl Model {
    /// The user's own states come first, and reports speak of those alone.
    pub fn own<'a, T>(&self, per_state: &'a [T]) -> &'a [T] {
        &per_state[..self.own_states.min(per_state.len())]
    }

    /// The length of what the law is given.
    pub fn law_states(&self) -> usize {
        self.own_states + self.inputs.len() * usize::from(self.options.takes_last_inputs())
    }

    /// An absolute state of the user's, with the trim for any last inputs.
    pub fn with_last_inputs(&self, state: &[f64], params: &[f64]) -> Vec<f64> {
        let last = self.values(&self.plant.setpoint[self.own_states..], params);
        [self.own(state), &last].concat()
    }

    pub fn absolute(&self, graph: &mut Graph, deviation: &[Id]) -> Vec<Id> {
        let pairs = self.plant.setpoint.iter().zip(deviation);
        pairs.map(|(&centre, &x)| graph.add(centre, x)).collect()
    }

    /// The shortest way from `centre` to any form of a state.
    pub fn deviation(&self, graph: &mut Graph, state: &[Id], centre: &[Id]) -> Vec<Id> {
        let mut state = state.to_vec();
        if let Some(axes) = self.options.quaternion {
            quaternion::normalise(graph, axes, &mut state, centre);
        }
        let along = |((&x, &centre), &wraps): ((&Id, &Id), &bool)| {
            let deviation = graph.sub(x, centre);
            match wraps {
                true => graph.call(Function::Wrap, deviation),
                false => deviation,
            }
        };
        let axes = state.iter().zip(centre).zip(&self.options.wrap);
        axes.map(along).collect()
    }

    /// The deviation with which a tick starts, from that at which the last one ended and from its inputs.
    pub fn renewed(&self, graph: &mut Graph, deviation: &[Id]) -> Vec<Id> {
        let (mut next, centre) = (deviation.to_vec(), &self.plant.setpoint);
        if let Some(axes) = self.options.quaternion {
            let mut state = self.absolute(graph, deviation);
            quaternion::normalise(graph, axes, &mut state, centre);
            for axis in axes {
                next[axis] = graph.sub(state[axis], centre[axis]);
            }
        }
        for (input, axis) in (self.own_states..self.states.len()).enumerate() {
            let applied = graph.var(Var::Input(input));
            next[axis] = graph.sub(applied, centre[axis]);
        }
        next
    }

    /// The plant that a regulator observes, which has the user's states alone.
    pub fn observed(&self) -> Self {
        let (mut model, n) = (self.clone(), self.own_states);
        let linear = &mut model.plant.linear;
        for matrix in [&mut linear.a, &mut linear.q, &mut linear.offset] {
            matrix.iter_mut().for_each(|row| row.truncate(n));
        }
        for matrix in [&mut linear.a, &mut linear.b, &mut linear.q] {
            matrix.truncate(n);
        }
        for list in [
            &mut model.setpoint,
            &mut model.tolerance,
            &mut model.options.region,
        ] {
            list.truncate(n);
        }
        model.plant.setpoint.truncate(n);
        model.dynamics.truncate(n);
        model.states.truncate(n);
        model.bounds.truncate(n);
        model.options.wrap.truncate(n);
        model
    }
}
