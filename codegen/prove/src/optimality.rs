//! How far a continuous polynomial law is from the optimum, by the residual of the HJB equation.
//!
//! With the running cost `l`, suppose that `V' + l <= e l` under the law and `V' + l >= -e l` under any
//! input, wherever `last <= V < level`. Integrating both until `V = last` shows that the law costs at most
//! `(1 + e) / (1 - e)` times as much as any other way there.

use sga_ir::{Function, Graph, Id, Node, Var};
use sga_model::{Timing, with_inputs};

use crate::cells::Cell;
use crate::enclosure::{Evaluator, Form, Interval, ROUNDING, Zonotope};
use crate::lyapunov::{LevelSet, Test, ValueFunction};
use crate::system::System;
use crate::work::{self, Budget};

/// The excesses that are tried, each with a residual `e` that is a little less than it allows.
const EXCESSES: [(f64, f64); 2] = [(0.01, 0.00497), (0.1, 0.0476)];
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
    /// `V' + l` and `l` under the law, the least of each over all inputs, and then what must be positive.
    parts: Evaluator<'a, W>,
    allowed: f64,
    last: f64,
}

impl<const W: usize> Test<W> for Residual<'_, W> {
    fn passes(&mut self, set: &Zonotope<W>, values: Interval) -> bool {
        values.high < self.last
            || self.parts.enclose(set).is_some_and(|parts| {
                let extents = set.extents();
                let holds = |sign: f64, [residual, cost]: [&Form<W>; 2]| {
                    let mut room = Form::blend(self.allowed, cost, sign, residual);
                    room.radius += ROUNDING * (cost.size(&extents) + residual.size(&extents));
                    set.range(&room, &extents).low >= 0.0
                };
                holds(-1.0, [&parts[0].form, &parts[1].form])
                    && holds(1.0, [&parts[2].form, &parts[3].form])
                    && parts[3..].iter().all(|own| own.range.low > 0.0)
            })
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

/// None unless time is continuous, the plant is affine in the inputs, and the cost quadratic in them.
pub fn bounds<const W: usize>(
    system: &System,
    mut function: ValueFunction,
    proved: &LevelSet<W>,
    budget: &Budget,
) -> Vec<CostBound> {
    let (claim, graph, mut curvatures) = (system.claim, &mut function.graph, Vec::new());
    if claim.timing != Timing::Continuous
        || !system.state_constraints.is_empty()
        || proved.level <= 0.0
    {
        return Vec::new();
    }
    let residual = graph.add(function.rate, claim.cost);
    let [Some(lowest), Some(cheapest)] =
        [residual, claim.cost].map(|root| least(graph, root, system.inputs(), &mut curvatures))
    else {
        return Vec::new();
    };
    let parts = function.compile(
        system,
        &[vec![residual, claim.cost, lowest, cheapest], curvatures].concat(),
    );
    let last = LAST * proved.level;
    let mut bounds = Vec::from_iter(EXCESSES.map(|(excess, allowed)| {
        let tests = &mut work::workers(|| Residual {
            parts: Evaluator::new(&parts),
            allowed,
            last,
        });
        let mut set = proved.clone();
        set.level = proved.verified(system, tests, budget);
        CostBound {
            excess,
            level: set.level,
            last,
            share: share(system, &set),
        }
    }));
    bounds.retain(|own| own.share > 0.0 && own.level > last);
    bounds.dedup_by(|wider, tighter| wider.share <= tighter.share);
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
