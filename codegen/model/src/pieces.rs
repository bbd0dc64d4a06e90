//! Writes the branches of the smooth surrogate so that they separate by states.

use sga_ir::{Float, Function, Graph, Id, Node, Op, Rational, Tape};

use super::guards;
use super::matrix::at_setpoint;
use super::smooth::Fidelity;

/// `scales` are the sizes of the states. The expressions hold no inputs.
pub fn arrange(graph: &mut Graph, roots: &[Id], scales: &[f64], fidelity: Fidelity) -> Vec<Id> {
    let local = fidelity != Fidelity::Close;
    graph.transform(roots, &mut |graph, id| match graph.node(id).clone() {
        _ if graph.uses(id).states == 0 => id,
        Node::Select(condition, a, b) if local || is_distant(graph, condition, scales) => {
            let condition = at_setpoint(graph, &[condition])[0];
            weighted(graph, condition, a, b)
        }
        Node::Select(condition, a, b) => weighted(graph, condition, a, b),
        Node::Call(function @ (Function::Abs | Function::Signum), a) if local => {
            let centre = at_setpoint(graph, &[a])[0];
            let sign = graph.call(Function::Signum, centre);
            if function == Function::Abs {
                graph.mul(sign, a)
            } else {
                sign
            }
        }
        // Without the branches that kept its argument positive, a root is safe only as its tangent.
        Node::Pow(base, exponent) if local && !exponent.is_integer() => {
            let centre = at_setpoint(graph, &[base])[0];
            let height = graph.pow(centre, exponent);
            let ratio = graph.div(base, centre);
            let one = graph.integer(1);
            let growth = graph.sub(ratio, one);
            let exponent = graph.exact(Rational::new(
                (*exponent.numer()).into(),
                (*exponent.denom()).into(),
            ));
            let factor = graph.dot(&[one, exponent], &[one, growth]);
            graph.mul(height, factor)
        }
        _ => id,
    })
}

/// Whether a condition on one state holds or fails as far out as any weight reaches.
fn is_distant(graph: &mut Graph, condition: Id, scales: &[f64]) -> bool {
    let uses = graph.uses(condition);
    let Node::Binary(Op::AtMost, a, b) = *graph.node(condition) else {
        return false;
    };
    if uses.params || uses.partial || !uses.states.is_power_of_two() {
        return false;
    }
    let gap = graph.sub(b, a);
    let program = Tape::new(graph, &[gap]);
    let width = scales[uses.states.trailing_zeros() as usize];
    let gap = |x| program.run_at(Float::F64, x, &[]);
    [-width, width]
        .into_iter()
        .all(|side| guards::roots(gap, side).next().is_none())
}

/// A select whose branches hold other states than its condition becomes a step times those.
fn weighted(graph: &mut Graph, condition: Id, a: Id, b: Id) -> Id {
    let whole = graph.select(condition, a, b);
    let tested = graph.uses(condition).states;
    if graph.is_constant(condition) || graph.uses(whole).states == tested || tested.count_ones() > 1
    {
        return whole;
    }
    let [one, zero] = [1, 0].map(|value| graph.integer(value));
    let step = graph.select(condition, one, zero);
    let change = graph.sub(a, b);
    let change = graph.mul(step, change);
    graph.add(b, change)
}
