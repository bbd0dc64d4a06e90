//! The *gains*: all that a law reads and that does not depend on the state. The precomputed
//! controller and a retuned one differ in these alone.

use std::collections::HashMap;

use sga_ir::{Graph, Id, Node, Op, Var};
use sga_model::Model;

/// The start of the list of gains: the law's Jacobian at the set-point by rows, the trim input, the
/// parameters, and the set-point if that follows them.
#[derive(Clone, Copy)]
pub struct Layout<'a>(pub &'a Model);

impl Layout<'_> {
    fn setpoint_moves(self) -> bool {
        let model = self.0;
        model
            .plant
            .setpoint
            .iter()
            .any(|&id| model.graph.uses(id).params)
    }

    /// These gains, as expressions in the model's graph.
    pub(super) fn leading(self, graph: &mut Graph, jacobian: &[Vec<Id>]) -> Vec<Id> {
        let plant = &self.0.plant;
        let setpoint = if self.setpoint_moves() {
            &plant.setpoint[..]
        } else {
            &[]
        };
        [
            &jacobian.concat(),
            &plant.trim,
            &graph.vars(Var::Param, self.0.params.len())[..],
            setpoint,
        ]
        .concat()
    }

    pub fn jacobian(self, graph: &mut Graph, input: usize) -> Vec<Id> {
        let n = self.0.states.len();
        (0..n)
            .map(|axis| graph.var(Var::Param(input * n + axis)))
            .collect()
    }

    pub fn trim(self, input: usize) -> usize {
        self.0.states.len() * self.0.inputs.len() + input
    }

    pub fn param(self, at: usize) -> usize {
        self.trim(self.0.inputs.len()) + at
    }

    /// Expressions of the model, in absolute states and the parameters, in terms of a deviation and the gains.
    pub fn adopt(
        self,
        graph: &mut Graph,
        roots: &[Id],
        deviation: &[Id],
        inputs: &[Id],
    ) -> Vec<Id> {
        let states = Vec::from_iter(deviation.iter().enumerate().map(|(axis, &x)| {
            let centre = self.setpoint(graph, axis);
            graph.add(centre, x)
        }));
        let params = (0..self.0.params.len()).map(|at| graph.var(Var::Param(self.param(at))));
        let params = Vec::from_iter(params);
        graph.substitute(roots, &|var| {
            Some(match var {
                Var::State(axis) => states[axis],
                Var::Input(input) => inputs[input],
                Var::Param(at) => params[at],
            })
        })
    }

    pub(super) fn setpoint(self, graph: &mut Graph, axis: usize) -> Id {
        if self.setpoint_moves() {
            graph.var(Var::Param(self.param(self.0.params.len()) + axis))
        } else {
            graph.float(self.0.setpoint[axis])
        }
    }
}

/// Replaces each largest expression in the solution alone by a gain, which it adds to `gains`.
pub fn hoist(graph: &mut Graph, roots: &[Id], gains: &mut Vec<Id>) -> Vec<Id> {
    let varies = |graph: &Graph, id: Id| graph.uses(id).states != 0 || graph.uses(id).inputs;
    let users = graph
        .reachable(roots)
        .into_iter()
        .filter(|&id| varies(graph, id));
    let operands = users
        .flat_map(|id| graph.node(id).operands())
        .chain(roots.iter().copied());
    let fixed: Vec<Id> = operands
        .filter(|&id| graph.uses(id).params && !varies(graph, id))
        .collect();
    let mut slots: HashMap<Id, Id> = HashMap::new();
    for id in fixed {
        slots.entry(id).or_insert_with(|| {
            let gain = graph.var(Var::Param(gains.len()));
            if !matches!(graph.node(id), Node::Binary(Op::AtMost | Op::And, ..)) {
                gains.push(id);
                return gain;
            }
            // A gain is a number, so a condition is stored as 1 or 0.
            let [zero, one] = [0, 1].map(|value| graph.integer(value));
            gains.push(graph.select(id, one, zero));
            graph.binary(Op::AtMost, one, gain)
        });
    }
    graph.rewrite(roots, &|_: &Node, id| slots.get(&id).copied())
}
