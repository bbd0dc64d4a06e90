//! Makes a solved equilibrium follow the parameters, as a fixed number of Newton steps.

use std::f64::consts::FRAC_PI_2;

use sga_ir::{Exponent, Float, Graph, Id, Rational, Tape, Var};
use sga_syntax::Param;

use super::nearest::Root;
use super::newton::Balance;
use super::params;

/// The stages in which the parameters leave their defaults, with a step for each, and the further
/// steps at their values. The first that is accurate enough is taken.
const SCHEDULES: [(i32, usize); 8] = [
    (1, 0),
    (1, 1),
    (1, 2),
    (1, 3),
    (1, 5),
    (4, 4),
    (8, 5),
    (16, 6),
];
/// The rates that may be left, as a share of their change over the region.
const ACCURACY: f64 = 1e-8;

/// The root as expressions. `written` has the states as the user gave them, and zero for each input.
pub fn follow(
    graph: &mut Graph,
    balance: &Balance,
    root: &Root,
    written: &[Id],
    params: &[Param],
) -> Vec<Id> {
    let defaults = params::defaults(params);
    let mut start = written.to_vec();
    for unknown in &root.unknowns {
        let scale = balance
            .scales
            .get(unknown.at)
            .copied()
            .unwrap_or(unknown.unit);
        start[unknown.at] = tidy(graph, root.point[unknown.at], written[unknown.at], scale);
    }
    let error = |program: &Tape, params: &[f64]| {
        let point = program.run_on(Float::F64, params);
        balance.linearise(&point, params).residual.norm()
    };
    let allowed = ACCURACY + 2.0 * balance.linearise(&root.point, &defaults).residual.norm();
    let is_accurate = |graph: &Graph, point: &[Id]| {
        let program = Tape::new(graph, point);
        params::samples(params)
            .iter()
            .all(|values| error(&program, values) <= allowed)
            && error(
                &program,
                &sga_ir::ranges::worst(&params::ranges(params), |values| error(&program, values)),
            ) <= allowed
    };
    let mut point = start.clone();
    for (stages, further) in SCHEDULES {
        if params.is_empty() || is_accurate(graph, &point) {
            break;
        }
        point.clone_from(&start);
        for stage in (1..=stages).chain(std::iter::repeat_n(stages, further)) {
            let values = on_the_way(graph, params, Exponent::new(stage, stages));
            balance.step(
                graph,
                &mut point,
                &root.unknowns,
                &values,
                (&root.point, &defaults),
            );
        }
        // What does not move stays a constant, which keeps the plant's symmetries.
        let program = Tape::new(graph, &point);
        let samples = sga_ir::ranges::spread(&params::ranges(params)).into_iter();
        let samples: Vec<_> = samples
            .map(|params| program.run_on(Float::F64, &params))
            .collect();
        for unknown in &root.unknowns {
            let at = unknown.at;
            if samples
                .iter()
                .all(|sample| (sample[at] - root.point[at]).abs() <= 1e-11 * unknown.unit)
            {
                point[at] = start[at];
            }
        }
    }
    point
}

/// The parameters, a share of the way from their defaults. One that keeps its sign moves by equal
/// factors, since its range may span decades.
fn on_the_way(graph: &mut Graph, params: &[Param], share: Exponent) -> Vec<Id> {
    let between = |(at, param): (usize, &Param)| {
        let value = graph.var(Var::Param(at));
        let default = graph.float(param.default);
        if share.is_integer() {
            value
        } else if param.range.0 * param.range.1 > 0.0 {
            let ratio = graph.div(value, default);
            let factor = graph.pow(ratio, share);
            graph.mul(default, factor)
        } else {
            let share = f64::from(*share.numer()) / f64::from(*share.denom());
            graph.weighted([share, 1.0 - share], &[value, default])
        }
    };
    params.iter().enumerate().map(between).collect()
}

/// A solved number, exact if it is the written one or a multiple of a right angle, such as zero.
fn tidy(graph: &mut Graph, value: f64, written: Id, scale: f64) -> Id {
    let quarters = graph.exact(Rational::new(
        ((value / FRAC_PI_2).round() as i64).into(),
        2.into(),
    ));
    let pi = graph.pi();
    let angle = graph.mul(quarters, pi);
    let exact = [written, angle]
        .into_iter()
        .find(|&id| (graph.constant(id) - value).abs() <= 1e-11 * scale);
    exact.unwrap_or_else(|| graph.float(value))
}
