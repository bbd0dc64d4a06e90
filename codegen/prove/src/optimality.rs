//! How far a continuous polynomial law is from the optimum, by the residual of the HJB equation.
//!
//! With the running cost `l`, suppose that `V' + l <= e l` under the law and `V' + l >= -e l` under any
//! input, wherever `last <= V < level`. Integrating both until `V = last` shows that the law costs at most
//! `(1 + e) / (1 - e)` times as much as any other way there.

use sga_ir::text::significant;
use sga_ir::{Function, Graph, Id, Node, Var};
use sga_model::{Timing, with_inputs};

use crate::cells::Cell;
use crate::enclosure::{Evaluator, Interval, Zonotope};
use crate::lyapunov::{LevelSet, Test, ValueFunction};
use crate::system::System;
use crate::work::{self, Budget};

/// The excesses that are tried.
const EXCESSES: [f64; 6] = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5];
/// The cost is counted until `V` is this share of the proved level: about a thousandth of the distance.
const LAST: f64 = 1e-6;
/// The region is measured in 2 to this many cells.
const MEASURE_DEPTH: usize = 14;

/// From each start with `V < level`, until `V` has fallen to `last`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CostBound {
    /// The most by which the law's cost passes the least, as a share of that.
    pub excess: f64,
    pub level: f64,
    pub last: f64,
    /// A lower bound on the share of the region that those starts are.
    pub share: f64,
}

struct Residual<'a, const W: usize> {
    /// Values that must be positive.
    parts: Evaluator<'a, W>,
    last: f64,
}

impl<const W: usize> Test<W> for Residual<'_, W> {
    fn passes(&mut self, set: &Zonotope<W>, values: Interval) -> bool {
        values.high < self.last
            || (self.parts.enclose(set))
                .is_some_and(|parts| parts.iter().all(|own| own.range.low > 0.0))
    }
}

/// The least over all inputs of an expression that is quadratic in them, if each of `curvatures` is positive.
fn least(graph: &mut Graph, mut root: Id, inputs: usize, curvatures: &mut Vec<Id>) -> Option<Id> {
    let is_smooth = |graph: &Graph, id: Id| match *graph.node(id) {
        Node::Select(condition, ..) => !graph.uses(condition).inputs,
        Node::Call(Function::Abs | Function::Signum, of) => !graph.uses(of).inputs,
        _ => true,
    };
    graph
        .reachable(&[root])
        .iter()
        .all(|&id| is_smooth(graph, id))
        .then_some(())?;
    for input in 0..inputs {
        let slope = graph.derivatives(&[root], Var::Input(input))[0];
        let curvature = graph.derivatives(&[slope], Var::Input(input))[0];
        (!graph.uses(curvature).inputs).then_some(())?;
        curvatures.push(curvature);
        let (square, twice) = (graph.mul(slope, slope), graph.times(curvature, 2.0));
        let saved = graph.div(square, twice);
        let mut others = graph.vars(Var::Input, inputs);
        others[input] = graph.integer(0);
        let lowest = graph.sub(root, saved);
        root = with_inputs(graph, &[lowest], &others)[0];
    }
    Some(root)
}

/// Values that are positive where the residual is within `allowed` times the running cost.
fn conditions(system: &System, function: &mut ValueFunction, allowed: f64) -> Option<Vec<Id>> {
    let (graph, parts) = (&mut function.graph, [function.rate, system.claim.cost]);
    let mut conditions = vec![parts[1], graph.weighted([-1.0, allowed - 1.0], &parts)];
    let any = graph.weighted([1.0, 1.0 + allowed], &parts);
    let lowest = least(graph, any, system.inputs(), &mut conditions)?;
    conditions.push(lowest);
    Some(conditions)
}

/// The tightest bound, and the one that covers most. There are none unless time is continuous, the plant
/// is affine in the inputs, and the cost is quadratic in them.
pub fn bounds<const W: usize>(
    system: &System,
    mut function: ValueFunction,
    proved: &LevelSet<W>,
    budget: &Budget,
) -> Vec<CostBound> {
    if system.claim.timing != Timing::Continuous || !system.state_constraints.is_empty() {
        return Vec::new();
    }
    let (last, mut bounds) = (significant(LAST * proved.level, 1), Vec::<CostBound>::new());
    for excess in EXCESSES {
        let Some(conditions) = conditions(system, &mut function, 0.999 * excess / (2.0 + excess))
        else {
            break;
        };
        let (parts, mut set) = (function.compile(system, &conditions), proved.clone());
        let tests = &mut work::workers(|| Residual {
            parts: Evaluator::new(&parts),
            last,
        });
        set.level = proved.verified(system, tests, budget);
        let share = if set.level > last {
            share(system, &set)
        } else {
            0.0
        };
        if share > bounds.last().map_or(0.0, |own| own.share) {
            bounds.truncate(1);
            bounds.push(CostBound {
                excess,
                level: set.level,
                last,
                share,
            });
        }
        if set.level == proved.level {
            break;
        }
    }
    bounds
}

/// Of the region, in whole percent and rounded down.
fn share<const W: usize>(system: &System, set: &LevelSet<W>) -> f64 {
    let (value, n) = (&mut Evaluator::new(&set.value), system.states.len());
    let (mut pending, mut volume) = (vec![(Cell::<W>::WHOLE, 0)], 0.0);
    while let Some((cell, depth)) = pending.pop() {
        if set.holds(value, &Zonotope::of_box(&cell.sides(&system.region))) {
            volume += cell.volume(n);
        } else if depth < MEASURE_DEPTH {
            pending.extend(cell.halves(depth % n).map(|half| (half, depth + 1)));
        }
    }
    (100.0 * volume).floor() / 100.0
}
