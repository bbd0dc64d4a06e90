//! Which readings are believed.
//!
//! A reading is skipped if its innovation is far beyond both its gate and the last two innovations of
//! that sensor. So one or two wild readings never count, while a real change does by the third.

use std::f64::consts::TAU;

use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Function, Graph, Id, Node, Point, Tape, Var};
use sga_model::{Model, Sensor};

use super::memory::{Draft, Flag};

/// A reading is unexplained beyond this many standard deviations of its innovation.
pub const GATE: f64 = 8.0;
/// The same on the first tick, where one of them is a whole region.
pub const FIRST_GATE: f64 = 4.0;
/// In so many first ticks, an unexplained reading may as well show that those before it were wild.
pub const YOUNG: usize = 3;
/// How many times the last two innovations the next may be. A push makes them grow.
const GROWTH: f64 = 4.0;

/// The verdicts on one tick's readings.
pub struct Screen {
    pub readings: Vec<Id>,
    sizes: Vec<Id>,
    missing: Id,
    unexplained: Id,
}

impl Screen {
    /// A quaternion that is read whole gets the sign that is nearer `prior`.
    pub fn new(draft: &mut Draft, prior: &[Id]) -> Self {
        let (model, mut readings) = (draft.model, draft.read(&draft.memory.readings));
        let graph = &mut draft.graph;
        let zero = graph.integer(0);
        let sensor_of = |axis: usize| {
            let is_own = |own: &Sensor| *graph.node(own.reading) == Node::Var(Var::State(axis));
            Some((model.sensors.iter().position(is_own)?, prior[axis]))
        };
        let axes = model.options.quaternion.into_iter().flatten();
        if let Some(pairs) = axes.map(sensor_of).collect::<Option<Vec<_>>>() {
            let (read, known): (Vec<Id>, Vec<Id>) = pairs
                .iter()
                .map(|&(at, known)| (readings[at], known))
                .unzip();
            let along = graph.dot(&read, &known);
            for (at, _) in pairs {
                let opposite = graph.neg(readings[at]);
                readings[at] = graph.if_at_most([along, zero], opposite, readings[at]);
            }
        }
        Self {
            readings,
            sizes: Vec::new(),
            missing: zero,
            unexplained: zero,
        }
    }

    /// A reading less what was expected, modulo any turn.
    pub fn innovation(&self, graph: &mut Graph, model: &Model, at: usize, expected: Id) -> Id {
        let error = graph.sub(self.readings[at], expected);
        let Some(turn) = model.sensors[at].turn else {
            return error;
        };
        let angle = graph.times(error, TAU / turn);
        let angle = graph.call(Function::Wrap, angle);
        graph.times(angle, turn / TAU)
    }

    /// `believed` if the next sensor's reading counts, and otherwise `skipped`.
    pub fn judge(
        &mut self,
        draft: &mut Draft,
        innovation: Id,
        [flagged, allowed]: [Id; 2],
        [believed, skipped]: [Id; 2],
    ) -> Id {
        let (model, memory, at) = (draft.model, draft.memory, self.sizes.len());
        let [last, earlier] = [1, 2].map(|age| draft.read(&memory.innovations(age))[at]);
        let graph = &mut draft.graph;
        let [one, largest] = [1.0, model.options.float.largest()].map(|value| graph.float(value));
        let is_present = [graph.call(Function::Abs, self.readings[at]), largest];
        let size = graph.call(Function::Abs, innovation);
        let usual = graph.if_at_most([last, earlier], last, earlier);
        let allowed = graph.weighted([1.0, GROWTH], &[allowed, usual]);
        let unexplained = graph.if_at_most([size, flagged], self.unexplained, one);
        self.unexplained = graph.if_at_most(is_present, unexplained, self.unexplained);
        self.missing = graph.if_at_most(is_present, self.missing, one);
        self.sizes.push(graph.if_at_most(is_present, size, last));
        let chosen = graph.if_at_most([size, allowed], believed, skipped);
        graph.if_at_most(is_present, chosen, skipped)
    }

    pub fn finish(self, draft: &mut Draft) {
        draft.write(&draft.memory.innovations(0), &self.sizes);
        draft.set_flag(Flag::Missing, self.missing);
        draft.set_flag(Flag::Unexplained, self.unexplained);
    }
}

/// An innovation within many times what its sensor spans, so that garbage throws the estimate only so
/// far. NaN counts as the most.
pub fn bounded(graph: &mut Graph, model: &Model, sensor: &Sensor, innovation: Id) -> Id {
    let program = Tape::new(&model.graph, &[sensor.reading]);
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    let (samples, n) = (model.param_samples(), model.states.len());
    for (point, params) in Random(2).spread(n, 64).iter().zip(samples.iter().cycle()) {
        let [mut states, inputs] =
            [&model.plant.setpoint, &model.plant.trim].map(|ids| model.values(ids, params));
        let deviation = place(point, &model.bounds);
        states
            .iter_mut()
            .zip(deviation)
            .for_each(|(x, deviation)| *x += deviation);
        let point = Point {
            states: &states,
            inputs: &inputs,
            params,
        };
        let reading = program.run(Float::F64, point)[0];
        (low, high) = (low.min(reading), high.max(reading));
    }
    let most = 10.0 * (GATE * sensor.noise + high - low);
    let [low, high] = [-most, most].map(|end| graph.float(end));
    graph.clamp(innovation, (low, high), high)
}
