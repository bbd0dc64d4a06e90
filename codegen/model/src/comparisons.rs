//! Makes the list of constraints, and checks that they leave room for the set-point.

use sga_ir::sampling::Random;
use sga_ir::text::short;
use sga_ir::{Float, Function, Graph, Id, Node, Op, Point, Tape, Var};
use sga_syntax::Locations;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::constraints::{Constraint, Source};
use super::data::Model;
use super::matrix::{with_inputs, with_states};

/// One comparison is split into at most this many smooth ones.
const MOST_PIECES: usize = 16;
/// The set-point lies on a constraint that leaves it less than this share of its size.
const CONTACT: f64 = 1e-9;
/// Inputs that have less room than this share are measured by the constraint's size instead.
const NARROW: f64 = 0.1;

pub fn list(model: &mut Model, locations: &Locations) -> Outcome<Vec<Constraint>> {
    let (graph, mut all) = (&mut model.graph, Vec::new());
    for (axis, &ends) in model.options.state_limits.iter().flatten().enumerate() {
        let value = graph.var(Var::State(axis));
        all.push(Constraint::new(graph, Source::State(axis), value, ends));
    }
    let period = model.timing.period().unwrap_or(1.0);
    for (input, (low, high)) in model.options.rate_limits.iter().flatten().enumerate() {
        let vars = [Var::Input(input), Var::State(model.own_states + input)];
        let [now, last] = vars.map(|var| graph.var(var));
        let (change, ends) = (graph.sub(now, last), (low * period, high * period));
        all.push(Constraint::new(graph, Source::Rate(input), change, ends));
    }
    all.retain(|own| own.low.is_finite() || own.high.is_finite());
    for (at, entry) in model.written.entries.iter().enumerate() {
        let difference = graph.sub(entry.lesser, entry.greater);
        let difference = without_squared_roots(graph, difference);
        let mut parts = pieces(graph, difference, true);
        parts.extend(floor(graph, difference));
        for piece in parts {
            let ends = (f64::NEG_INFINITY, 0.0);
            all.push(Constraint::new(graph, Source::Entry(at), piece, ends));
        }
    }
    all.extend(super::implied::list(model));
    for at in 0..all.len() {
        if let Err(params) = measure(model, &mut all[at]) {
            return Err(exclusion(model, &all, at, &params, locations).into());
        }
    }
    Ok(all)
}

/// `a.hypot(b).hypot(c)` becomes one root of a sum of squares.
fn without_squared_roots(graph: &mut Graph, id: Id) -> Id {
    let simplify = &mut |graph: &mut Graph, id: Id| match *graph.node(id) {
        Node::Binary(Op::Mul, a, b) if a == b => radicand(graph, a).unwrap_or(id),
        _ => id,
    };
    graph.transform(&[id], simplify)[0]
}

/// What is left of a cone such as `x.hypot(y) - z` on its axis. It follows from the cone, but a guard needs
/// it too: steering towards the axis is no way to stop before the tip.
fn floor(graph: &mut Graph, value: Id) -> Option<Id> {
    let is_norm = |id: Id| {
        radicand(graph, id).is_some() || matches!(graph.node(id), Node::Call(Function::Abs, _))
    };
    let norm = graph
        .reachable(&[value])
        .into_iter()
        .rfind(|&id| graph.uses(id).states != 0 && is_norm(id))?;
    let stand_in = Var::Input(usize::MAX);
    let [general, rest] = [graph.var(stand_in), graph.integer(0)]
        .map(|new| graph.rewrite(&[value], &|_, id| (id == norm).then_some(new))[0]);
    let factor = graph.derivatives(&[general], stand_in)[0];
    let rises = graph.is_constant(factor) && graph.constant(factor) > 0.0;
    (rises && !graph.uses(value).inputs && graph.uses(rest).states != 0).then_some(rest)
}

pub fn radicand(graph: &Graph, id: Id) -> Option<Id> {
    match *graph.node(id) {
        Node::Pow(base, exponent) if exponent == (1, 2).into() => Some(base),
        _ => None,
    }
}

/// Expressions of which `id` is the largest, or else the least. So a hexagon that is written with
/// `abs` and `max` becomes six half-planes.
fn pieces(graph: &mut Graph, id: Id, largest: bool) -> Vec<Id> {
    let found = match *graph.node(id) {
        _ if graph.is_constant(id) => vec![id],
        Node::Neg(a) => (pieces(graph, a, !largest).iter())
            .map(|&own| graph.neg(own))
            .collect(),
        Node::Call(Function::Abs, a) if largest => {
            let opposite = graph.neg(a);
            [pieces(graph, a, true), pieces(graph, opposite, true)].concat()
        }
        Node::Select(test, then, otherwise) => match *graph.node(test) {
            Node::Binary(Op::AtMost, a, b)
                if [then, otherwise] == if largest { [b, a] } else { [a, b] } =>
            {
                [pieces(graph, a, largest), pieces(graph, b, largest)].concat()
            }
            _ => vec![id],
        },
        Node::Binary(op, a, b) => {
            let keeps = |factor: Id| {
                graph
                    .is_constant(factor)
                    .then(|| graph.constant(factor) > 0.0)
            };
            let orders = match op {
                Op::Add => Some([true, true]),
                Op::Sub => Some([true, false]),
                Op::Mul => keeps(a).or(keeps(b)).map(|keeps| [keeps; 2]),
                Op::Div => keeps(b).map(|keeps| [keeps; 2]),
                _ => None,
            };
            let Some(orders) = orders else {
                return vec![id];
            };
            let left = pieces(graph, a, largest == orders[0]);
            let right = pieces(graph, b, largest == orders[1]);
            let pairs = left
                .iter()
                .flat_map(|&a| right.iter().map(move |&b| (a, b)));
            pairs.map(|(a, b)| graph.binary(op, a, b)).collect()
        }
        _ => vec![id],
    };
    if found.len() <= MOST_PIECES {
        found
    } else {
        vec![id]
    }
}

impl Model {
    /// The most that an expression in absolute values differs from its value at rest, across the region.
    pub(super) fn size_of(&self, value: Id) -> f64 {
        let mut graph = self.graph.clone();
        let change = self.change_of(&mut graph, value);
        let sizes = self
            .survey(&self.defaults())
            .sizes(&Tape::new(&graph, &[change]));
        Some(sizes[0])
            .filter(|size| size.is_normal())
            .unwrap_or(1.0)
    }

    fn change_of(&self, graph: &mut Graph, value: Id) -> Id {
        let deviation = graph.vars(Var::State, self.states.len());
        let state = self.absolute(graph, &deviation);
        let (here, rest) = (
            with_states(graph, &[value], &state)[0],
            self.at_rest(graph, value),
        );
        graph.sub(here, rest)
    }

    fn at_rest(&self, graph: &mut Graph, value: Id) -> Id {
        let trimmed = with_inputs(graph, &[value], &self.plant.trim);
        with_states(graph, &trimmed, &self.plant.setpoint)[0]
    }
}

/// Sets a constraint's units. The error holds parameters for which it excludes the set-point.
fn measure(model: &mut Model, constraint: &mut Constraint) -> Result<(), Vec<f64>> {
    let (size, mut graph) = (model.size_of(constraint.value), model.graph.clone());
    let rest = model.at_rest(&mut graph, constraint.value);
    let rest = Tape::new(&graph, &[rest]);
    for (side, (end, sign)) in [(constraint.low, 1.0), (constraint.high, -1.0)]
        .into_iter()
        .enumerate()
    {
        let room = |params: &[f64]| match rest.run_on(Float::F64, params)[0] {
            value if value.is_nan() => f64::NEG_INFINITY,
            value => sign * (value - end),
        };
        let params = sga_ir::ranges::worst(&model.param_ranges(), |params| -room(params));
        if room(&params) < -CONTACT * size {
            return Err(params);
        }
        let least = match constraint.source {
            Source::Entry(_) if constraint.uses_inputs => NARROW,
            _ => CONTACT,
        };
        constraint.units[side] = (room(&params) <= least * size).then_some(size);
    }
    constraint.touches = constraint.units != [None; 2] && !constraint.uses_inputs;
    // A cone's tip gets a derivative, at a distance that no float type can tell.
    let lift = model.graph.float((1e-9 * size).powi(2));
    let rounded = &mut |graph: &mut Graph, id: Id| match radicand(graph, id) {
        Some(square) if graph.uses(square).states != 0 || graph.uses(square).inputs => {
            let square = graph.add(square, lift);
            graph.pow(square, (1, 2).into())
        }
        _ => id,
    };
    constraint.value = model.graph.transform(&[constraint.value], rounded)[0];
    Ok(())
}

/// Why the constraint `at` does not hold at the set-point.
fn exclusion(
    model: &Model,
    all: &[Constraint],
    at: usize,
    params: &[f64],
    locations: &Locations,
) -> Diagnostic {
    let (constraint, when) = (&all[at], model.describe_params(params));
    let [setpoint, trim] =
        [&model.plant.setpoint, &model.plant.trim].map(|ids| model.values(ids, params));
    if let Source::State(axis) = constraint.source {
        let [low, high, centre] = [constraint.low, constraint.high, setpoint[axis]].map(short);
        let name = &model.states[axis];
        let message =
            format!("the limits of `{name}`, {low}..={high}, exclude its set-point {centre}{when}");
        return Diagnostic::new(locations.option("state_limits"), message).help(
            "the limits are absolute values, not deviations: widen them, or move the set-point",
        );
    }
    let (location, name) = (
        locations.option("constraints"),
        model.describe_source(constraint.source),
    );
    if let Some(other) = contradiction(model, all, at, (&setpoint, params)) {
        let other = model.describe_source(all[other].source);
        let message = format!(
            "{name} and {other} exclude each other{when}: no states and inputs were found that satisfy both"
        );
        return Diagnostic::new(location, message)
            .help("all constraints must hold at once: check the direction of each comparison");
    }
    let mut place = model.describe_place(&setpoint);
    if constraint.uses_inputs {
        place += &format!(
            ", with the trim {}",
            sga_ir::text::assignments(&model.inputs, &trim)
        );
    }
    Diagnostic::new(
        location,
        format!("{name} excludes the set-point {place}{when}"),
    )
    .help("constraints take absolute values, not deviations: relax it, or move the set-point")
}

/// Another constraint that holds at no sample where this one does, though there are such samples.
fn contradiction(
    model: &Model,
    all: &[Constraint],
    at: usize,
    (setpoint, params): (&[f64], &[f64]),
) -> Option<usize> {
    let tape = Tape::new(
        &model.graph,
        &Vec::from_iter(all.iter().map(|own| own.value)),
    );
    let (survey, mut random) = (model.survey(params), Random(16));
    let mut sample = |_| {
        let mut near = |centres: &[f64], scales: &[f64]| {
            let pairs = centres.iter().zip(scales);
            Vec::from_iter(pairs.map(|(centre, scale)| {
                centre + scale * random.normal() * libm::exp2(16.0 * random.unit() - 6.0)
            }))
        };
        let states = &near(setpoint, &survey.scales.states);
        let inputs = &near(&survey.centre.inputs, &survey.scales.inputs);
        let values = tape.run(
            Float::F64,
            Point {
                states,
                inputs,
                params,
            },
        );
        Vec::from_iter(
            values
                .iter()
                .zip(all)
                .map(|(value, own)| (own.low..=own.high).contains(value)),
        )
    };
    let allowed = Vec::from_iter((0..20_000).map(&mut sample).filter(|holds| holds[at]));
    (0..all.len()).find(|&other| !allowed.is_empty() && allowed.iter().all(|holds| !holds[other]))
}
