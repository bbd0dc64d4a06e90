//! How an expression depends on the inputs.

use std::collections::HashMap;

use sga_ir::{Graph, Id, Node, Op};

/// Whether each root is written as a polynomial of at most this degree in the inputs.
pub fn is_at_most(graph: &Graph, roots: &[Id], limit: u32) -> bool {
    let mut degree: HashMap<Id, u32> = HashMap::new();
    graph.reachable(roots).into_iter().all(|id| {
        let found = match *graph.node(id) {
            _ if !graph.uses(id).inputs => 0,
            Node::Var(_) => 1,
            Node::Neg(a) => degree[&a],
            Node::Binary(Op::Add | Op::Sub, a, b) => degree[&a].max(degree[&b]),
            Node::Binary(Op::Mul, a, b) => degree[&a] + degree[&b],
            Node::Binary(Op::Div, a, b) if degree[&b] == 0 => degree[&a],
            Node::Select(condition, a, b) if degree[&condition] == 0 => degree[&a].max(degree[&b]),
            Node::Pow(a, exponent) if exponent.is_integer() && *exponent.numer() > 0 => {
                degree[&a].saturating_mul(exponent.numer().unsigned_abs())
            }
            _ => u32::MAX,
        };
        degree.insert(id, found);
        found <= limit
    })
}
