//! Constraints that follow from the others: a state that cannot come back must not pass its set-point.

use sga_ir::sampling::{Random, stretch};
use sga_ir::{Float, Point, Tape, Var};

use super::constraints::{Constraint, Source};
use super::data::Model;

/// The rates are sampled at these multiples of the region, and of the inputs' sizes.
const REACHES: [f64; 4] = [0.01, 1.0, 10.0, 1e3];

pub fn list(model: &mut Model) -> Vec<Constraint> {
    let (rates, mut found) = (Tape::new(&model.graph, &model.plant.rates), Vec::new());
    for (axis, side) in (0..model.own_states).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
        let (low, high) = model.bounds[axis];
        let is_beyond_region = if side < 0.0 { low == 0.0 } else { high == 0.0 };
        if is_beyond_region && !model.is_free(axis) && is_one_way(model, &rates, axis, side) {
            let state = model.graph.var(Var::State(axis));
            let value = model.graph.sub(state, model.plant.setpoint[axis]);
            let ends = if side < 0.0 {
                (0.0, f64::INFINITY)
            } else {
                (f64::NEG_INFINITY, 0.0)
            };
            found.push(Constraint::new(
                &model.graph,
                Source::Implied(axis),
                value,
                ends,
            ));
        }
    }
    found
}

/// Whether the state can be on this side of its set-point, and no sample within the limits leads back from there.
fn is_one_way(model: &Model, rates: &Tape, axis: usize, side: f64) -> bool {
    let (n, params) = (model.states.len(), &model.defaults());
    let survey = model.survey(params);
    let scales = [survey.scales.states, survey.scales.inputs].concat();
    let points = Random(18).spread(scales.len(), 256);
    points
        .iter()
        .zip(REACHES.iter().cycle())
        .all(|(point, reach)| {
            let mut states = Vec::from_iter(stretch(point, &scales).iter().map(|x| reach * x));
            let changes = states.split_off(n).into_iter().enumerate();
            let inputs = &Vec::from_iter(changes.map(|(input, change)| {
                let (low, high) = model.input_limits(input);
                (survey.centre.inputs[input] + change).clamp(low, high)
            }));
            states[axis] = states[axis].copysign(side);
            let limits = model.options.state_limits.iter().flatten();
            for ((x, (low, high)), centre) in states.iter_mut().zip(limits).zip(&model.setpoint) {
                *x = x.clamp(low - centre, high - centre);
            }
            let point = Point {
                states: &states,
                inputs,
                params,
            };
            side * states[axis] > 0.0 && side * rates.run(Float::F64, point)[axis] >= 0.0
        })
}
