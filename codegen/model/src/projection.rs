//! The last step of every law: it brings the inputs within the constraints that involve them.
//!
//! A demand is drawn along the straight line to the anchor, as far as the first constraint that this
//! line meets. That point has a closed form for half-planes, ellipses and cones, and is bisected for
//! anything else. So the result satisfies them all whenever the anchor does, convex or not.

use sga_ir::{Float, Function, Graph, Id, Node, Op, Tape, Var};

use super::comparisons::radicand;
use super::constraints::{Constraint, Source};
use super::data::Model;
use super::degree;
use super::matrix::{with_inputs, with_states};

const BISECTIONS: usize = 10;
/// The room that is left for rounding, in units of the float type's precision. A cone's axial input leaves
/// this many times more, since the others start from there.
const ROUNDINGS: f64 = 200.0;
const AXIAL_MARGIN: f64 = 10.0;

/// An input's last value, and its longest steps down and up.
type Steps = (Id, [Option<Id>; 2]);

/// The line from the anchor to a demand.
struct Ray {
    from: Vec<Id>,
    way: Vec<Id>,
    /// The share of the anchor's depth that is kept as room for rounding.
    margin: f64,
}

/// All of these take a graph that extends the model's own, and give expressions in absolute states.
impl Model {
    /// Whether more than `input_limits` restricts the inputs.
    pub fn has_projection(&self) -> bool {
        self.constraints.iter().any(|own| own.uses_inputs)
    }

    /// Inputs within all that restricts them, from some within their limits.
    pub fn project(&self, graph: &mut Graph) -> Vec<Id> {
        let mut inputs = self.within_comparisons(graph);
        for group in self.groups(graph) {
            let is_alone = !self
                .constraints
                .iter()
                .any(|own| own.is_projected() && involves(graph, own.value, &group));
            let limited = Vec::from_iter(
                group
                    .iter()
                    .filter_map(|&input| Some((input, self.steps(graph, input)?))),
            );
            if is_alone {
                for (input, (last, steps)) in limited {
                    inputs[input] = clamp_step(graph, inputs[input], last, steps);
                }
            } else if !limited.is_empty() {
                self.slow_together(graph, &mut inputs, &group, &limited);
            }
        }
        if self
            .constraints
            .iter()
            .any(|own| matches!(own.source, Source::Rate(_)) && !own.is_immediate)
        {
            // The last inputs may no longer be allowed, and a comparison goes first.
            let limited = (0..inputs.len())
                .map(|input| graph.saturate(inputs[input], self.input_limits(input)));
            let limited = Vec::from_iter(limited);
            let again = self.drawn_in(graph, 0.5);
            inputs = with_inputs(graph, &again, &limited);
        }
        inputs
    }

    /// The same without the rate limits.
    fn within_comparisons(&self, graph: &mut Graph) -> Vec<Id> {
        self.drawn_in(graph, 1.0)
    }

    /// From the parameters, a deviation and any inputs to inputs within their limits and the comparisons,
    /// and with `rated` within the rate limits too.
    pub fn projection(&self, rated: bool) -> Tape {
        let graph = &mut self.graph.clone();
        let allowed = if rated {
            self.project(graph)
        } else {
            self.within_comparisons(graph)
        };
        let wanted = graph
            .vars(Var::Input, self.inputs.len())
            .into_iter()
            .enumerate();
        let limited =
            Vec::from_iter(wanted.map(|(at, input)| graph.saturate(input, self.input_limits(at))));
        let allowed = with_inputs(graph, &allowed, &limited);
        let deviation = graph.vars(Var::State, self.states.len());
        let state = self.absolute(graph, &deviation);
        let allowed = with_states(graph, &allowed, &state);
        Tape::new(graph, &allowed)
    }

    /// `caution` is the share of the usual margin.
    fn drawn_in(&self, graph: &mut Graph, caution: f64) -> Vec<Id> {
        let wanted = graph.vars(Var::Input, self.inputs.len());
        let mut inputs = wanted.clone();
        for group in self.groups(graph) {
            let own = self
                .constraints
                .iter()
                .filter(|own| own.is_projected() && involves(graph, own.value, &group));
            let own = Vec::from_iter(own);
            if own.is_empty() {
                continue;
            }
            // The input along a cone's axis goes first, so that too much tilt costs no lift.
            let is_axial = |input: usize| own.iter().any(|own| is_axis(graph, own.value, input));
            let (axial, others): (Vec<usize>, Vec<usize>) =
                group.iter().partition(|&&input| is_axial(input));
            let mut from = self.anchor.clone();
            for (moved, room) in [(axial, AXIAL_MARGIN), (others, 1.0)] {
                let way = |input: usize| match moved.contains(&input) {
                    true => graph.sub(wanted[input], from[input]),
                    false => graph.integer(0),
                };
                let ray = Ray {
                    way: (0..wanted.len()).map(way).collect(),
                    from: from.clone(),
                    margin: caution * room * ROUNDINGS * self.epsilon(),
                };
                let share = ray.allowed_share(graph, &own);
                let (point, one) = (ray.at(graph, share), graph.integer(1));
                for input in moved {
                    inputs[input] = graph.if_at_most([one, share], wanted[input], point[input]);
                    from[input] = inputs[input];
                }
            }
        }
        inputs
    }

    fn epsilon(&self) -> f64 {
        match self.options.float {
            Float::F32 => f32::EPSILON.into(),
            // The plant's own constants may have been rounded a few times.
            Float::F64 => 100.0 * f64::EPSILON,
        }
    }

    /// Inputs that no comparison joins are drawn in apart.
    fn groups(&self, graph: &Graph) -> Vec<Vec<usize>> {
        let mut groups = Vec::from_iter((0..self.inputs.len()).map(|input| vec![input]));
        for constraint in self.constraints.iter().filter(|own| own.is_projected()) {
            let joined = groups.extract_if(.., |group| involves(graph, constraint.value, group));
            let joined = joined.flatten().collect();
            groups.push(joined);
        }
        groups
    }

    /// The steps are shortened by the rounding of the last value and of the trim.
    fn steps(&self, graph: &mut Graph, input: usize) -> Option<Steps> {
        let rate = self
            .constraints
            .iter()
            .find(|own| own.source == Source::Rate(input))?;
        let last = graph.var(Var::State(self.own_states + input));
        let sizes = [last, self.plant.trim[input]].map(|own| graph.call(Function::Abs, own));
        let rounding = graph.weighted([2.0 * self.epsilon(); 2], &sizes);
        let steps = [-rate.low, rate.high].map(|step| {
            step.is_finite().then(|| {
                let step = graph.float(step * (1.0 - 8.0 * self.epsilon()));
                graph.sub(step, rounding)
            })
        });
        Some((last, steps))
    }

    /// Moves from the last inputs straight towards the new ones, which keeps any convex constraint.
    fn slow_together(
        &self,
        graph: &mut Graph,
        inputs: &mut [Id],
        group: &[usize],
        limited: &[(usize, Steps)],
    ) {
        let one = graph.integer(1);
        let mut slowing = one;
        for &(input, (last, steps)) in limited {
            let changes = [
                graph.sub(last, inputs[input]),
                graph.sub(inputs[input], last),
            ];
            for (change, step) in changes.into_iter().zip(steps) {
                let needed = step.map_or(one, |step| graph.div(change, step));
                slowing = graph.if_at_most([needed, slowing], slowing, needed);
            }
        }
        for &input in group {
            let last = graph.var(Var::State(self.own_states + input));
            let change = graph.sub(inputs[input], last);
            let change = graph.div(change, slowing);
            let slowed = graph.add(last, change);
            inputs[input] = graph.if_at_most([slowing, one], inputs[input], slowed);
        }
    }
}

fn involves(graph: &Graph, value: Id, inputs: &[usize]) -> bool {
    let is_own =
        |id: Id| matches!(graph.node(id), Node::Var(Var::Input(at)) if inputs.contains(at));
    graph.reachable(&[value]).into_iter().any(is_own)
}

/// Whether the value is a cone, and the input lies outside its root.
fn is_axis(graph: &Graph, value: Id, input: usize) -> bool {
    let roots = graph
        .reachable(&[value])
        .into_iter()
        .filter(|&id| graph.uses(id).inputs && radicand(graph, id).is_some());
    let inside = roots
        .map(|root| involves(graph, root, &[input]))
        .reduce(|a, b| a || b);
    inside == Some(false) && involves(graph, value, &[input])
}

fn clamp_step(graph: &mut Graph, mut input: Id, last: Id, [down, up]: [Option<Id>; 2]) -> Id {
    if let Some(down) = down {
        let low = graph.sub(last, down);
        input = graph.if_at_most([input, low], low, input);
    }
    if let Some(up) = up {
        let high = graph.add(last, up);
        input = graph.if_at_most([high, input], high, input);
    }
    input
}

impl Ray {
    fn at(&self, graph: &mut Graph, share: Id) -> Vec<Id> {
        let one = graph.integer(1);
        let pairs = self.from.iter().zip(&self.way);
        pairs
            .map(|(&from, &way)| graph.dot(&[one, share], &[from, way]))
            .collect()
    }

    /// How far along it all these constraints hold, from 0 to 1.
    fn allowed_share(&self, graph: &mut Graph, constraints: &[&Constraint]) -> Id {
        let [zero, one] = [0, 1].map(|value| graph.integer(value));
        let (mut share, mut others) = (one, Vec::new());
        for constraint in constraints {
            let reserve = graph.float(constraint.reserve);
            let value = graph.add(constraint.value, reserve);
            let own = match quadratic(graph, constraint.value, reserve) {
                Some(form) => self.first_root(graph, form),
                None => {
                    others.push(value);
                    one
                }
            };
            share = graph.if_at_most([share, own], share, own);
            if !constraint.is_immediate {
                let first = with_inputs(graph, &[value], &self.from)[0];
                share = graph.if_at_most([first, zero], share, zero);
            }
        }
        if !others.is_empty() {
            share = self.bisect(graph, &others, share);
        }
        // NaN gives the anchor.
        let size = graph.call(Function::Abs, share);
        graph.if_at_most([size, one], share, zero)
    }

    /// The first zero of `a t^2 + b t + c`, where `c` is not positive, or 1 if none comes before.
    fn first_root(&self, graph: &mut Graph, form: Id) -> Id {
        let m = self.from.len();
        let along = Var::Input(2 * m);
        let generic = Self {
            from: graph.vars(Var::Input, m),
            way: graph.vars(Var::Input, 2 * m).split_off(m),
            margin: 0.0,
        };
        let t = graph.var(along);
        let point = generic.at(graph, t);
        let c = with_inputs(graph, &[form], &point)[0];
        let b = graph.derivatives(&[c], along)[0];
        let twice_a = graph.derivatives(&[b], along)[0];
        let [zero, one] = [0, 1].map(|value| graph.integer(value));
        let known = [&self.from[..], &self.way, &[zero]].concat();
        let [c, b, twice_a] = [c, b, twice_a].map(|own| with_inputs(graph, &[own], &known)[0]);
        let depth = graph.times(c, self.margin - 1.0);
        let mut rise = b;
        if !graph.is_zero(twice_a) {
            let [square, product] = [graph.mul(b, b), graph.mul(twice_a, depth)];
            let discriminant = graph.weighted([1.0, 2.0], &[square, product]);
            let positive = graph.saturate(discriminant, (1e-30, f64::INFINITY));
            let positive = graph.call(Function::Abs, positive);
            let root = graph.pow(positive, (1, 2).into());
            let mean = graph.weighted([0.5, 0.5], &[b, root]);
            rise = graph.if_at_most([discriminant, zero], zero, mean);
        }
        // The branch not taken must stay finite, or its derivative would spoil the other's.
        let is_inside = graph.binary(Op::AtMost, rise, depth);
        let divisor = graph.select(is_inside, one, rise);
        let root = graph.div(depth, divisor);
        graph.select(is_inside, one, root)
    }

    /// A share up to `most` at which all these values are negative.
    fn bisect(&self, graph: &mut Graph, values: &[Id], most: Id) -> Id {
        let [zero, one] = [0, 1].map(|value| graph.integer(value));
        let firsts = with_inputs(graph, values, &self.from);
        // It is 1 at the anchor, and 0 on the edge.
        let room = |graph: &mut Graph, share: Id| {
            let point = self.at(graph, share);
            let mut least = one;
            for (value, &first) in with_inputs(graph, values, &point).into_iter().zip(&firsts) {
                let own = graph.div(value, first);
                let size = graph.call(Function::Abs, own);
                let vast = graph.float(1e30);
                let outside = graph.neg(vast);
                let own = graph.if_at_most([size, vast], own, outside);
                least = graph.if_at_most([least, own], least, own);
            }
            least
        };
        let [margin, half_margin] = [1.0, 0.5].map(|share| graph.float(share * self.margin));
        let whole = room(graph, most);
        let (mut inside, mut outside) = ([zero, one], [most, whole]);
        for _ in 0..BISECTIONS {
            let share = graph.weighted([0.5, 0.5], &[inside[0], outside[0]]);
            let middle = [share, room(graph, share)];
            let holds = graph.binary(Op::AtMost, margin, middle[1]);
            inside = [0, 1].map(|at| graph.select(holds, middle[at], inside[at]));
            outside = [0, 1].map(|at| graph.select(holds, outside[at], middle[at]));
        }
        // A last secant step makes the result follow the demand smoothly.
        let [width, drop, left] = [
            (outside[0], inside[0]),
            (inside[1], outside[1]),
            (inside[1], margin),
        ]
        .map(|(a, b)| graph.sub(a, b));
        let drop = graph.saturate(drop, (self.margin, f64::INFINITY));
        let part = graph.div(left, drop);
        let part = graph.saturate(part, (0.0, 1.0));
        let secant = graph.dot(&[one, part], &[inside[0], width]);
        let found = room(graph, secant);
        let share = graph.if_at_most([half_margin, found], secant, inside[0]);
        graph.if_at_most([margin, whole], most, share)
    }
}

/// A polynomial of degree two in the inputs that is first zero where `value + reserve` is. A cone is squared.
fn quadratic(graph: &mut Graph, value: Id, reserve: Id) -> Option<Id> {
    if degree::is_at_most(graph, &[value], 2) {
        return Some(graph.add(value, reserve));
    }
    let root = graph
        .reachable(&[value])
        .into_iter()
        .rfind(|&id| graph.uses(id).inputs && radicand(graph, id).is_some())?;
    let square = radicand(graph, root)?;
    // The value must be `factor * root + rest`, where the factor is a positive constant.
    let stand_in = Var::Input(usize::MAX);
    let [symbol, zero] = [graph.var(stand_in), graph.integer(0)];
    let [general, rest] =
        [symbol, zero].map(|new| graph.rewrite(&[value], &|_, id| (id == root).then_some(new))[0]);
    let factor = graph.derivatives(&[general], stand_in)[0];
    let is_cone = degree::is_at_most(graph, &[general], 1)
        && degree::is_at_most(graph, &[square], 2)
        && graph.constant(factor) > 0.0;
    is_cone.then(|| {
        let rest = graph.add(rest, reserve);
        let [weight, bound] = [factor, rest].map(|own| graph.mul(own, own));
        let square = graph.mul(weight, square);
        graph.sub(square, bound)
    })
}
