//! Targets whose ranges reach beyond the limits.
//!
//! The law is designed where the region about the set-point keeps the limits. A regulator's governor
//! leads on from there, as far as an equilibrium does.

use sga_ir::ranges::{self, Range};
use sga_ir::{Float, Graph, Id, Tape, Var};

use super::data::Model;
use super::matrix::{with_inputs, with_states};

/// Of the room at the default targets, the least that the inputs keep, and the most that the region may.
const INPUT_ROOM: f64 = 0.3;
const STATE_ROOM: f64 = 0.9;
/// A run from the region may go this many times as far.
const OVERSHOOT: f64 = 2.0;
const BISECTIONS: usize = 12;

impl Model {
    /// An expression in absolute states and inputs, at the set-point and its trim.
    pub fn at_equilibrium(&self, graph: &mut Graph, value: Id) -> Id {
        let trimmed = with_inputs(graph, &[value], &self.plant.trim);
        with_states(graph, &trimmed, &self.plant.setpoint)[0]
    }

    pub fn has_unreachable_targets(&self) -> bool {
        let mut pairs = self.params.iter().zip(&self.written_ranges);
        pairs.any(|(param, &written)| param.is_live() && param.range != written)
    }

    /// The same with half of the way to each end at which a target meets a limit.
    pub fn further_from_limits(&self) -> Self {
        let mut model = self.clone();
        for (param, written) in model.params.iter_mut().zip(&self.written_ranges) {
            let halved = |end: f64, written: f64| {
                if end == written {
                    end
                } else {
                    0.5 * (end + param.default)
                }
            };
            param.range = (
                halved(param.range.0, written.0),
                halved(param.range.1, written.1),
            );
        }
        model
    }

    /// The ends of the values that a regulator takes for a parameter, as its field holds them.
    pub fn given_ends(&self, at: usize) -> [f64; 2] {
        let mut param = self.params[at].clone();
        param.range = self.written_ranges[at];
        param.live_ends()
    }

    /// The defaults, and extremes of the parameters that a regulator takes.
    pub fn written_corners(&self) -> Vec<Vec<f64>> {
        let range = |at: usize| Range {
            default: self.params[at].default,
            range: self.given_ends(at).into(),
        };
        ranges::samples(&Vec::from_iter((0..self.params.len()).map(range)))
    }
}

/// One side of a limit.
struct Limit {
    /// From the parameters to how far inside it the equilibrium is.
    room: Tape,
    /// How much of that the region takes, if it is of the states alone.
    reach: Option<f64>,
}

impl Limit {
    fn least_room(&self, ranges: &[Range]) -> f64 {
        let room = |params: &[f64]| self.room.run_on(Float::F64, params)[0];
        room(&ranges::worst(ranges, |params| -room(params)))
    }
}

fn limits(model: &Model) -> Vec<Limit> {
    let mut model = model.clone();
    let (graph, mut all) = (&mut model.graph, Vec::new());
    for (ends, kind) in [
        (&model.options.state_limits, Var::State as fn(usize) -> Var),
        (&model.options.input_limits, Var::Input),
    ] {
        for (at, &(low, high)) in ends.iter().flatten().enumerate() {
            let value = graph.var(kind(at));
            for (end, sign) in [(low, 1.0), (high, -1.0)] {
                if end.is_finite() {
                    let end = graph.float(end);
                    all.push(graph.weighted([sign, -sign], &[value, end]));
                }
            }
        }
    }
    all.extend(
        model
            .written
            .entries
            .iter()
            .map(|own| graph.sub(own.greater, own.lesser)),
    );
    let limit = |room: Id| {
        let mut graph = model.graph.clone();
        let at_rest = model.at_equilibrium(&mut graph, room);
        Limit {
            room: Tape::new(&graph, &[at_rest]),
            reach: (!graph.uses(room).inputs).then(|| model.size_of(room)),
        }
    };
    all.into_iter().map(limit).collect()
}

/// Narrows the targets' ranges if they hold set-points beyond a limit, and their defaults do not.
pub fn narrow(model: &mut Model) {
    let (targets, written) = (model.targets(), model.param_ranges());
    if targets.is_empty() || !model.has_regulator() {
        return;
    }
    // Each target keeps these shares of the way from its default to either end.
    let shrunk = |shares: &[[f64; 2]]| {
        let mut ranges = written.clone();
        for (&at, [below, above]) in targets.iter().zip(shares) {
            let Range {
                default,
                range: (low, high),
            } = &mut ranges[at];
            *low = *default * (1.0 - below) + *low * below;
            *high = *default * (1.0 - above) + *high * above;
        }
        ranges
    };
    let none = vec![[0.0; 2]; targets.len()];
    let mut passed = Vec::new();
    for limit in limits(model) {
        let usual = limit.least_room(&shrunk(&none));
        if usual > 0.0 && limit.least_room(&written) < -1e-9 * usual {
            let needed = limit.reach.map_or(INPUT_ROOM * usual, |reach| {
                (OVERSHOOT * reach).min(STATE_ROOM * usual)
            });
            passed.push((limit, needed));
        }
    }
    if passed.is_empty() {
        return;
    }
    let largest = |shares: &dyn Fn(f64) -> Vec<[f64; 2]>| {
        let fits = |share: f64| {
            let ranges = shrunk(&shares(share));
            passed
                .iter()
                .all(|(limit, needed)| limit.least_room(&ranges) >= *needed)
        };
        let bisect = |(low, high): (f64, f64), _| match 0.5 * (low + high) {
            middle if fits(middle) => (middle, high),
            middle => (low, middle),
        };
        if fits(1.0) {
            1.0
        } else {
            (0..BISECTIONS).fold((0.0, 1.0), bisect).0
        }
    };
    let alone = Vec::from_iter((0..targets.len()).map(|nth| {
        [0, 1].map(|side| {
            largest(&|share| {
                let mut shares = none.clone();
                shares[nth][side] = share;
                shares
            })
        })
    }));
    let together = |share: f64| Vec::from_iter(alone.iter().map(|own| own.map(|own| own * share)));
    let ranges = shrunk(&together(largest(&together)));
    for at in targets {
        model.params[at].range = ranges[at].range;
    }
}
