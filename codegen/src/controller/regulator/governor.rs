//! A reference governor. The law is good only near its set-point, so after a target jumps, the law's
//! *aim* moves towards it only as fast as the state keeps up.

use nalgebra::DMatrix;
use sga_ir::{Id, Op};
use sga_model::Model;

use super::memory::{Draft, Update};

/// A region that ends at the set-point still has this share of its width on that side.
const LEAST_ROOM: f64 = 0.25;

/// The aim leads the state by at most the share `lead` of the region.
pub fn govern(mut draft: Draft, lead: f64) -> Update {
    let (model, memory, targets) = (draft.model, draft.memory, draft.model.targets());
    let [state, wanted, last] =
        [&memory.ahead, &memory.values, &memory.aim].map(|slots| draft.read(slots));
    let mut aim = wanted.clone();
    targets.iter().for_each(|&at| aim[at] = last[at]);
    let [from, to] = [&aim, &wanted].map(|params| draft.setpoint(params));
    let [before, after] = [&from, &to].map(|centre| {
        let deviation: Vec<Id> = state
            .iter()
            .zip(centre)
            .map(|(&x, &centre)| draft.graph.sub(x, centre))
            .collect();
        draft.wrapped(&deviation)
    });
    let graph = &mut draft.graph;
    let [zero, one] = [0, 1].map(|value| graph.integer(value));
    let (mut share, mut arrives) = (one, one);
    for axis in
        (0..state.len()).filter(|&axis| from[axis] != to[axis] && model.tolerance[axis].is_finite())
    {
        let ((low, high), least) = (model.bounds[axis], LEAST_ROOM * model.options.region[axis]);
        let [low, high] = [low.min(-least), high.max(least)].map(|end| graph.float(lead * end));
        arrives = graph.if_at_most([low, after[axis]], arrives, zero);
        arrives = graph.if_at_most([after[axis], high], arrives, zero);
        let movement = graph.sub(to[axis], from[axis]);
        let end = graph.if_at_most([zero, movement], low, high);
        let room = graph.sub(before[axis], end);
        let allowed = graph.div(room, movement);
        // A state that need not move holds nothing back, wherever it is.
        let square = graph.mul(movement, movement);
        let allowed = graph.if_at_most([square, zero], one, allowed);
        share = graph.if_at_most([share, allowed], share, allowed);
    }
    let share = graph.if_at_most([zero, share], share, zero);
    let total = graph.add(share, arrives);
    let whole = graph.binary(Op::AtMost, one, total);
    for at in targets {
        let way = graph.sub(wanted[at], aim[at]);
        let partly = graph.dot(&[one, share], &[aim[at], way]);
        aim[at] = graph.select(whole, wanted[at], partly);
    }
    draft.write(&memory.aim, &aim);
    draft.finish()
}

/// On the first tick, the aim is where the state is, and the inputs under way are its trim.
pub fn prime(mut draft: Draft) -> Update {
    let (model, memory, targets) = (draft.model, draft.memory, draft.model.targets());
    let [state, mut aim] = [&memory.state, &memory.values].map(|slots| draft.read(slots));
    let deviation = |(&x, &centre): (&Id, &f64)| {
        let centre = draft.graph.float(centre);
        draft.graph.sub(x, centre)
    };
    let deviation: Vec<Id> = state.iter().zip(&model.setpoint).map(deviation).collect();
    let deviation = draft.wrapped(&deviation);
    for (&at, row) in targets
        .iter()
        .zip(nearest_targets(model, &targets).row_iter())
    {
        let (param, graph) = (&model.params[at], &mut draft.graph);
        let [low, high, default] =
            [param.range.0, param.range.1, param.default].map(|value| graph.float(value));
        let change = graph.weighted(row.iter().copied(), &deviation);
        let nearest = graph.add(default, change);
        aim[at] = graph.clamp(nearest, (low, high), default);
    }
    let trim = draft.at(&model.plant.trim, &[], &[], &aim);
    draft.write(&memory.aim, &aim);
    draft.write(&memory.sent, &trim.repeat(memory.late_ticks() + 1));
    draft.finish()
}

/// From a deviation to the change of the targets that best follows it, by the set-point's secants.
fn nearest_targets(model: &Model, targets: &[usize]) -> DMatrix<f64> {
    let (region, count) = (&model.options.region, targets.len());
    let secants = DMatrix::from_fn(region.len(), count, |axis, target| {
        let (low, high) = model.params[targets[target]].range;
        let [from, to] = [low, high].map(|end| {
            let mut params = model.defaults();
            params[targets[target]] = end;
            model.values(&model.plant.setpoint[axis..=axis], &params)[0]
        });
        (to - from) / region[axis]
    });
    let mut gram = secants.transpose() * &secants;
    // Two targets may move the same state.
    (0..count).for_each(|at| gram[(at, at)] = gram[(at, at)] * (1.0 + 1e-9) + 1e-12);
    let inverse = gram
        .try_inverse()
        .unwrap_or_else(|| DMatrix::zeros(count, count))
        * secants.transpose();
    inverse.map_with_location(|target, axis, entry| {
        let (low, high) = model.params[targets[target]].range;
        entry * (high - low) / region[axis]
    })
}
