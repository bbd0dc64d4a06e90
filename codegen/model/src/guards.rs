//! Finds where an expression has a pole, a branch point or a kink.

use sga_ir::{Function, Graph, Id, Node, Op};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Danger {
    /// Infinite where the guard is zero.
    Pole,
    /// Undefined where the guard is negative, and a kink where it only touches zero.
    Branch,
    /// As a branch point, but only the end of what is known of a declared function.
    Edge,
    Kink,
}

/// An expression whose zeros mark trouble for `culprit`.
#[derive(Clone, Copy, Debug)]
pub struct Guard {
    pub zero: Id,
    pub danger: Danger,
    pub culprit: Id,
}

pub fn of(graph: &mut Graph, roots: &[Id]) -> Vec<Guard> {
    let mut guards = Vec::new();
    for culprit in graph.reachable(roots) {
        let within = |graph: &mut Graph, a: Id, (low, high): (f64, f64), danger: Danger| {
            let [low, high] = [low, high].map(|end| graph.float(end));
            vec![(graph.sub(a, low), danger), (graph.sub(high, a), danger)]
        };
        let found = match *graph.node(culprit) {
            Node::Binary(Op::Div, _, a) | Node::Call(Function::Ln, a) => vec![(a, Danger::Pole)],
            Node::Pow(a, exponent) if *exponent.numer() < 0 => vec![(a, Danger::Pole)],
            Node::Pow(a, exponent) if !exponent.is_integer() => vec![(a, Danger::Branch)],
            Node::Call(Function::Tan, a) => vec![(graph.call(Function::Cos, a), Danger::Pole)],
            Node::Call(Function::Asin | Function::Acos, a) => {
                within(graph, a, (-1.0, 1.0), Danger::Branch)
            }
            Node::Call(Function::Abs | Function::Signum | Function::Cbrt, a) => {
                vec![(a, Danger::Kink)]
            }
            Node::Binary(Op::AtMost, a, b) if a != b => vec![(graph.sub(b, a), Danger::Kink)],
            Node::Call(Function::Declared { index, .. }, a) => {
                within(graph, a, graph.declared[index].domain(), Danger::Edge)
            }
            _ => Vec::new(),
        };
        let varying = found
            .into_iter()
            .filter(|&(zero, _)| graph.uses(zero).states != 0);
        guards.extend(varying.map(|(zero, danger)| Guard {
            zero,
            danger,
            culprit,
        }));
    }
    guards
}

/// Whether a function stays finite and bounded around a point, as it does where a branch keeps it
/// from a singularity.
pub fn is_tame(function: impl Fn(f64) -> f64, at: f64, width: f64) -> bool {
    let size = |share: f64| {
        (function(at - share * width).abs() + function(at + share * width).abs()) / 2.0
    };
    let around = size(1e-4);
    around.is_finite()
        && [0.0, 1e-10]
            .into_iter()
            .all(|share| size(share) <= 1.5 * around)
}

/// A zero of a guard.
#[derive(Clone, Copy, Debug)]
pub struct Root {
    pub at: f64,
    /// False where the guard only touches zero.
    pub crosses: bool,
}

/// The zeros from 0 outwards to `10^4 * width`, which may be negative, nearest first.
pub fn roots(guard: impl Fn(f64) -> f64, width: f64) -> impl Iterator<Item = Root> {
    let position = move |step: i32| {
        width
            * if step <= 128 {
                f64::from(step) / 32.0
            } else {
                4.0 * libm::pow(1.03, f64::from(step - 128))
            }
    };
    let mut values = [guard(position(-1)), guard(0.0), guard(position(1))];
    (0..392)
        .map_while(move |step| {
            let [before, here, after] = values;
            values = [here, after, guard(position(step + 2))];
            // Overflow and underflow end the scan: they are no zeros.
            if !here.is_finite() || (here != 0.0 && here.abs() < 1e-200) {
                return None;
            }
            Some(if here == 0.0 {
                (before != 0.0 || after != 0.0).then_some(Root {
                    at: position(step),
                    crosses: (before < 0.0) != (after < 0.0),
                })
            } else if after != 0.0 && !after.is_nan() && (here < 0.0) != (after < 0.0) {
                Some(Root {
                    at: bisect(&guard, position(step), position(step + 1)),
                    crosses: true,
                })
            } else if here.abs() <= before.abs().min(after.abs())
                && here.abs() < 0.4 * before.abs().max(after.abs())
            {
                dip(&guard, position(step - 1), position(step + 1), here)
            } else {
                None
            })
        })
        .flatten()
}

fn bisect(guard: &impl Fn(f64) -> f64, mut inner: f64, mut outer: f64) -> f64 {
    let negative = guard(inner) < 0.0;
    for _ in 0..60 {
        let middle = 0.5 * (inner + outer);
        *(if (guard(middle) < 0.0) == negative {
            &mut inner
        } else {
            &mut outer
        }) = middle;
    }
    outer
}

/// Looks for a zero at the bottom of a dip whose samples have the sign of `sample`.
fn dip(guard: &impl Fn(f64) -> f64, mut inner: f64, mut outer: f64, sample: f64) -> Option<Root> {
    let height = |x: f64| guard(x) * sample.signum();
    let (start, rim) = (inner, height(inner).min(height(outer)));
    for _ in 0..70 {
        let (near, far) = (inner + 0.4 * (outer - inner), inner + 0.6 * (outer - inner));
        if height(near) < height(far) {
            outer = far
        } else {
            inner = near
        }
    }
    match height(inner) / rim {
        depth if rim > 0.0 && depth < -1e-10 => Some(Root {
            at: bisect(guard, start, inner),
            crosses: true,
        }),
        depth if rim > 0.0 && depth < 1e-10 => Some(Root {
            at: inner,
            crosses: false,
        }),
        _ => None,
    }
}
