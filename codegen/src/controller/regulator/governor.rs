//! A reference governor. The law's set-point, its *aim*, moves towards the target only as far as keeps
//! the deviation in a safe set: the region, or the polyhedron of [`admissible`](super::admissible).
//!
//! Each face of either allows an interval of steps, so no search is needed. Several targets take turns.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use sga_ir::{Function, Graph, Id, Op};
use sga_model::Model;

use super::goal::nearest_goal;
use super::memory::{Draft, Flag, Update};
use super::settings::{Face, Level};

/// A region that ends at the set-point still has this share of its width on that side.
const LEAST_ROOM: f64 = 0.25;
/// A step that nothing limits.
const ANY: f64 = 1e30;

/// By how much a target moves some expressions in the parameters, as a secant across its range.
pub fn secants(model: &Model, ids: &[Id], graph: &Graph, target: usize) -> Vec<f64> {
    let ((low, high), tape) = (model.params[target].range, sga_ir::Tape::new(graph, ids));
    let [from, to] = [low, high].map(|end| {
        let mut params = model.defaults();
        params[target] = end;
        tape.run_on(sga_ir::Float::F64, &params)
    });
    let secant = |(to, from): (f64, f64)| {
        if to == from {
            0.0
        } else {
            (to - from) / (high - low)
        }
    };
    to.into_iter().zip(from).map(secant).collect()
}

/// How each target moves the set-point.
pub fn movements(model: &Model) -> Vec<Vec<f64>> {
    let each = |target| secants(model, &model.plant.setpoint, &model.graph, target);
    model.targets().into_iter().map(each).collect()
}

/// The change of a target that turns an angle in `wrap` once and so changes nothing, if the inputs can
/// hold every such angle.
pub fn full_turn(model: &Model, target: usize) -> Option<f64> {
    let movement = secants(model, &model.plant.setpoint, &model.graph, target);
    let axis =
        (0..movement.len()).find(|&axis| model.options.wrap[axis] && movement[axis] != 0.0)?;
    let (turn, region) = (TAU / movement[axis].abs(), &model.options.region);
    let at = |ids: &[Id], share: f64| {
        let mut params = model.defaults();
        params[target] += share * turn;
        model.values(ids, &params)
    };
    let is_sound = (0..16).map(|step| f64::from(step) / 16.0).all(|share| {
        let mut trims = at(&model.plant.trim, share).into_iter().enumerate();
        let [before, after] = [share, share + 1.0].map(|share| at(&model.plant.setpoint, share));
        let change =
            |own: usize| (after[own] - before[own]).abs() - if own == axis { TAU } else { 0.0 };
        (0..region.len()).all(|own| change(own).abs() < 1e-6 * region[own])
            && trims.all(|(input, trim)| {
                (model.input_limits(input).0..=model.input_limits(input).1).contains(&trim)
            })
    });
    (is_sound && !model.has_unreachable_targets()).then_some(turn)
}

impl Level {
    /// In the parameters.
    pub fn expression(self, graph: &mut Graph, model: &Model) -> Id {
        match self {
            Self::Zero => graph.integer(0),
            Self::Input(input) => model.plant.trim[input],
            Self::Constraint(at) => model.at_equilibrium(graph, model.constraints[at].value),
        }
    }
}

/// A share of the region, as faces.
pub fn region_faces(model: &Model, share: f64) -> Vec<Face> {
    let (movements, n) = (movements(model), model.states.len());
    let face = |axis: usize| {
        let ((low, high), least) = (model.bounds[axis], LEAST_ROOM * model.options.region[axis]);
        Face {
            level: Level::Zero,
            weights: (0..n).map(|own| f64::from(own == axis)).collect(),
            ends: (share * low.min(-least), share * high.max(least)),
            slopes: movements.iter().map(|movement| -movement[axis]).collect(),
        }
    };
    (0..n)
        .filter(|&axis| !model.is_free(axis))
        .map(face)
        .collect()
}

/// Faces, with their values at the present aim. Each is divided by its first slope, which saves a product.
struct Set {
    faces: Vec<(Id, Face)>,
}

impl Set {
    fn new(draft: &mut Draft, faces: &[Face], aim: &[Id], deviation: &[Id]) -> Self {
        let face = |face: &Face| {
            let unit = face
                .slopes
                .iter()
                .copied()
                .find(|&slope| slope != 0.0)
                .unwrap_or(1.0);
            let level = face.level.expression(&mut draft.graph, draft.model);
            let level = draft.at(&[level], &[], &[], aim)[0];
            let graph = &mut draft.graph;
            let mut value =
                graph.weighted(face.weights.iter().map(|weight| weight / unit), deviation);
            let mut ends = [face.ends.0, face.ends.1];
            match graph.is_constant(level) {
                true => ends = ends.map(|end| end - graph.constant(level)),
                false => value = graph.weighted([1.0, 1.0 / unit], &[value, level]),
            }
            let [a, b] = ends.map(|end| end / unit);
            let slopes = face.slopes.iter().map(|slope| slope / unit).collect();
            (
                value,
                Face {
                    ends: (a.min(b), a.max(b)),
                    slopes,
                    ..face.clone()
                },
            )
        };
        Self {
            faces: faces.iter().map(face).collect(),
        }
    }

    /// The least and the most step of one target that the faces which it moves allow.
    fn steps(&self, graph: &mut Graph, target: usize) -> [Id; 2] {
        let mut steps = [None, None];
        for (value, face) in self
            .faces
            .iter()
            .filter(|(_, face)| face.slopes[target] != 0.0)
        {
            let slope = face.slopes[target];
            let (value, [a, b]) = (
                graph.times(*value, 1.0 / slope),
                [face.ends.0 / slope, face.ends.1 / slope],
            );
            for (side, end) in [a.min(b), a.max(b)]
                .into_iter()
                .enumerate()
                .filter(|(_, end)| end.is_finite())
            {
                let end = graph.float(end);
                let step = graph.sub(end, value);
                steps[side] = Some(
                    steps[side].map_or(step, |known| [larger, smaller][side](graph, step, known)),
                );
            }
        }
        [0, 1].map(|side| steps[side].unwrap_or(graph.float([-ANY, ANY][side])))
    }

    /// Whether those steps exist, and the faces that the target does not move hold.
    fn allows(&self, graph: &mut Graph, target: usize, [low, high]: [Id; 2]) -> Id {
        let mut all = graph.binary(Op::AtMost, low, high);
        for &(value, ref face) in self
            .faces
            .iter()
            .filter(|(_, face)| face.slopes[target] == 0.0)
        {
            let [low, high] = [face.ends.0, face.ends.1].map(|end| graph.float(end));
            let holds = if face.ends.0 == -face.ends.1 {
                let size = graph.call(Function::Abs, value);
                graph.binary(Op::AtMost, size, high)
            } else {
                graph.between(value, low, high)
            };
            all = graph.binary(Op::And, all, holds);
        }
        all
    }

    fn follow(&mut self, graph: &mut Graph, target: usize, step: Id) {
        for (value, face) in &mut self.faces {
            *value = graph.weighted([1.0, face.slopes[target]], &[*value, step]);
        }
    }
}

fn larger(graph: &mut Graph, a: Id, b: Id) -> Id {
    graph.if_at_most([a, b], b, a)
}

fn smaller(graph: &mut Graph, a: Id, b: Id) -> Id {
    graph.if_at_most([b, a], b, a)
}

/// A change of a target within half a turn.
fn short_way(graph: &mut Graph, change: Id, turn: f64) -> Id {
    let angle = graph.times(change, TAU / turn);
    let angle = graph.call(Function::Wrap, angle);
    graph.times(angle, turn / TAU)
}

pub fn govern(mut draft: Draft) -> Update {
    let (model, memory, targets) = (draft.model, draft.memory, draft.model.targets());
    let governor = &draft.settings.governor;
    let [state, wanted, last, mut room] =
        [&memory.ahead, &memory.values, &memory.aim, &memory.room].map(|slots| draft.read(slots));
    let (goal, limited) = nearest_goal(&mut draft.graph, model, &governor.reserves, &wanted);
    draft.set_flag(Flag::Limited, limited);
    let mut aim = wanted;
    targets.iter().for_each(|&at| aim[at] = last[at]);
    let centre = draft.setpoint(&aim);
    let deviation = model.deviation(&mut draft.graph, &state, &centre);
    let [mut region, mut polyhedron] = [&region_faces(model, governor.share), &governor.faces]
        .map(|faces| Set::new(&mut draft, faces, &aim, &deviation));
    let graph = &mut draft.graph;
    let zero = graph.integer(0);
    for (nth, &at) in targets.iter().enumerate() {
        let mut steps = region.steps(graph, nth);
        if model.has_unreachable_targets() {
            // The region was checked only where it is within the limits.
            let ends = model.params[at].live_ends().map(|end| graph.float(end));
            let [least, most] = ends.map(|end| graph.sub(end, aim[at]));
            steps = [
                larger(graph, steps[0], least),
                smaller(graph, steps[1], most),
            ];
        }
        let is_in_region = region.allows(graph, nth, steps);
        // With no safe step, the aim stays: it was safe when it was set.
        let [mut low, mut high] = steps.map(|end| graph.select(is_in_region, end, zero));
        if let Some(&slack) = governor.slack.get(nth) {
            let [least, most] = polyhedron.steps(graph, nth);
            let exists = graph.binary(Op::AtMost, least, most);
            let wider = [
                smaller(graph, least, steps[0]),
                larger(graph, most, steps[1]),
            ];
            let [least, most] = [(wider[0], least), (wider[1], most)]
                .map(|(wider, own)| graph.select(is_in_region, wider, own));
            [low, high] = [
                graph.select(exists, least, low),
                graph.select(exists, most, high),
            ];
            // An end that asks for a retreat does so only beyond the slack.
            let eased = [(low, (0.0, slack)), (high, (-slack, 0.0))].map(|(end, slack)| {
                let eased = graph.saturate(end, slack);
                graph.sub(end, eased)
            });
            [low, high] = eased;
        }
        let turn = full_turn(model, at);
        let way = graph.sub(goal[at], aim[at]);
        let way = turn.map_or(way, |turn| short_way(graph, way, turn));
        // A step needs the consent of two ticks, so that no one reading can cause it.
        let [now, before] = [[low, high], [room[2 * nth], room[2 * nth + 1]]].map(|[low, high]| {
            let least = larger(graph, way, low);
            smaller(graph, least, high)
        });
        let (least, most) = (smaller(graph, now, before), larger(graph, now, before));
        let step = larger(graph, least, zero);
        let step = smaller(graph, step, most);
        (room[2 * nth], room[2 * nth + 1]) = (graph.sub(low, step), graph.sub(high, step));
        region.follow(graph, nth, step);
        polyhedron.follow(graph, nth, step);

        let (moved, [low, high]) = (graph.add(aim[at], step), model.given_ends(at));
        let moved = match turn {
            Some(turn) => {
                let middle = graph.float(0.5 * (low + high));
                let offset = graph.sub(moved, middle);
                let offset = short_way(graph, offset, turn);
                graph.add(middle, offset)
            }
            None => graph.saturate(moved, (low, high)),
        };
        let left = graph.sub(way, step);
        let left = graph.call(Function::Abs, left);
        let moved = graph.if_at_most([left, zero], goal[at], moved);
        // A state that is no number moves nothing.
        let (size, any) = (graph.call(Function::Abs, step), graph.float(ANY));
        aim[at] = graph.if_at_most([size, any], moved, aim[at]);
    }
    draft.write(&memory.aim, &aim);
    draft.write(&memory.room, &room);
    draft.finish()
}

/// Whether no tick has ended yet, and none has had to start again.
pub fn is_very_first(draft: &mut Draft) -> Id {
    let memory = draft.memory;
    let counts =
        [&memory.age, &memory.retries, &memory.restarted()].map(|slots| draft.read(slots)[0]);
    let (retries, zero) = (draft.graph.times(counts[1], 2.0), draft.graph.integer(0));
    let sum = [counts[0], counts[2]]
        .into_iter()
        .fold(retries, |sum, count| draft.graph.add(sum, count));
    draft.graph.binary(Op::AtMost, sum, zero)
}

/// On the first tick the aim is where the state is. On the very first, the inputs under way are its trim.
pub fn prime(mut draft: Draft) -> Update {
    let (model, memory, targets) = (draft.model, draft.memory, draft.model.targets());
    let [state, mut aim, sent] =
        [&memory.state, &memory.values, &memory.sent].map(|slots| draft.read(slots));
    let is_very_first = is_very_first(&mut draft);
    let centre = Vec::from_iter(model.setpoint.iter().map(|&own| draft.graph.float(own)));
    let deviation = model.deviation(&mut draft.graph, &state, &centre);
    for (&at, row) in targets.iter().zip(nearest_targets(model).row_iter()) {
        let (param, graph) = (&model.params[at], &mut draft.graph);
        let [low, high, default] =
            [param.range.0, param.range.1, param.default].map(|own| graph.float(own));
        let change = graph.weighted(row.iter().copied(), &deviation);
        let nearest = graph.add(default, change);
        aim[at] = graph.clamp(nearest, (low, high), default);
    }
    let trim = draft
        .at(&model.plant.trim, &[], &[], &aim)
        .repeat(memory.late_ticks() + 1);
    let graph = &mut draft.graph;
    let sent = trim
        .into_iter()
        .zip(sent)
        .map(|(trim, sent)| graph.select(is_very_first, trim, sent));
    let sent = Vec::from_iter(sent);
    let room = [-ANY, ANY]
        .map(|end| graph.float(end))
        .repeat(targets.len());
    draft.write(&memory.aim, &aim);
    draft.write(&memory.sent, &sent);
    draft.write(&memory.room, &room);
    draft.finish()
}

/// From a deviation of the user's states to the change of the targets that best follows it.
fn nearest_targets(model: &Model) -> DMatrix<f64> {
    let (region, movements) = (model.own(&model.options.region), movements(model));
    let count = movements.len();
    let secants = DMatrix::from_fn(region.len(), count, |axis, nth| {
        movements[nth][axis] / region[axis]
    });
    let mut gram = secants.transpose() * &secants;
    // Two targets may move the same state.
    (0..count).for_each(|at| gram[(at, at)] = gram[(at, at)] * (1.0 + 1e-9) + 1e-30);
    let inverse = gram
        .try_inverse()
        .unwrap_or_else(|| DMatrix::zeros(count, count));
    (inverse * secants.transpose()).map_with_location(|_, axis, entry| entry / region[axis])
}
