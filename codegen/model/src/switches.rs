//! The surfaces on which an expression changes its formula.

use std::collections::{BTreeMap, HashMap};

use sga_ir::{Function, Graph, Id, Node, Op};

/// All the branches, signs and absolute values that change where one expression passes zero.
pub struct Switch {
    pub gap: Id,
    /// Each node, and whether its own test grows with `gap`.
    members: Vec<(Id, bool)>,
}

/// Two expressions whose difference, the second less the first, is positive where `id` is.
fn difference(graph: &mut Graph, id: Id) -> (Id, Id) {
    match *graph.node(id) {
        Node::Binary(Op::Sub, a, b) => (b, a),
        Node::Neg(a) => {
            let (low, high) = difference(graph, a);
            (high, low)
        }
        _ => (graph.integer(0), id),
    }
}

/// What a node compares.
fn compared(graph: &mut Graph, id: Id) -> Option<(Id, Id)> {
    let test = match *graph.node(id) {
        Node::Call(Function::Abs | Function::Signum, a) => a,
        Node::Select(condition, ..) => match *graph.node(condition) {
            // A number is compared with itself only to tell it from NaN.
            Node::Binary(Op::AtMost, a, b) if a != b => graph.sub(b, a),
            _ => return None,
        },
        _ => return None,
    };
    let uses = graph.uses(test);
    (uses.states != 0 || uses.inputs).then(|| difference(graph, test))
}

/// The switches that depend on states or inputs.
pub fn of(graph: &mut Graph, roots: &[Id]) -> Vec<Switch> {
    let mut groups: BTreeMap<(Id, Id), Vec<(Id, bool)>> = BTreeMap::new();
    for id in graph.reachable(roots) {
        if let Some((low, high)) = compared(graph, id) {
            let aligned = graph.is_constant(low) || (low < high && !graph.is_constant(high));
            let key = if aligned { (low, high) } else { (high, low) };
            groups.entry(key).or_default().push((id, aligned));
        }
    }
    let switch = |((low, high), members)| Switch {
        gap: graph.sub(high, low),
        members,
    };
    groups.into_iter().map(switch).collect()
}

impl Switch {
    /// False if it is made of `abs`, `min` and `max` alone.
    pub fn may_jump(&self, graph: &Graph) -> bool {
        self.members.iter().any(|&(id, _)| match *graph.node(id) {
            Node::Select(condition, a, b) => !graph
                .node(condition)
                .operands()
                .all(|id| id == a || id == b),
            ref node => matches!(node, Node::Call(Function::Signum, _)),
        })
    }

    /// The formulas that hold where `gap` is positive, and where it is negative. Absolute values
    /// stay, unless they are `opened`.
    pub fn sides(&self, graph: &mut Graph, roots: &[Id], opened: bool) -> [Vec<Id>; 2] {
        [true, false].map(|positive| {
            let mut fixed = HashMap::new();
            for &(id, aligned) in &self.members {
                let holds = aligned == positive;
                let sign = graph.integer(if holds { 1 } else { -1 });
                match *graph.node(id) {
                    Node::Select(condition, ..) => {
                        fixed.insert(condition, graph.integer(holds.into()))
                    }
                    Node::Call(Function::Abs, a) if opened => fixed.insert(id, graph.mul(sign, a)),
                    Node::Call(Function::Signum, _) => fixed.insert(id, sign),
                    _ => None,
                };
            }
            graph.rewrite(roots, &|_, id| fixed.get(&id).copied())
        })
    }

    /// Puts `sign`, from -1 to 1, in the place of the sign of `gap`.
    pub fn blend(&self, graph: &mut Graph, roots: &[Id], sign: Id) -> Vec<Id> {
        let members: Vec<Id> = self.members.iter().map(|&(id, _)| id).collect();
        let [above, below] = self.sides(graph, &members, true);
        let two = graph.integer(2);
        let mut blended = HashMap::new();
        for ((&id, above), below) in members.iter().zip(above).zip(below) {
            let value = if let Node::Call(Function::Abs, _) = graph.node(id) {
                graph.mul(sign, above)
            } else {
                let sum = graph.add(above, below);
                let step = graph.sub(above, below);
                let [mean, half_step] = [sum, step].map(|twice| graph.div(twice, two));
                let swing = graph.mul(sign, half_step);
                graph.add(mean, swing)
            };
            blended.insert(id, value);
        }
        graph.rewrite(roots, &|_, id| blended.get(&id).copied())
    }
}
