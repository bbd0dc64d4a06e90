//! The starts: the part of the region's box that keeps the hard limits, and where a quaternion has length 1.

use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Point, Tape};
use sga_syntax::Locations;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::constraints::Source;
use super::data::Model;
use super::matrix::{with_inputs, with_states};
use super::region::Cut;

/// Samples of the box, and how many of the allowed ones are kept.
const SAMPLES: usize = 2048;
const KEPT: usize = 32;

impl Model {
    /// A point of the box if that is a start, and otherwise one on the edge of the starts.
    pub fn start(&self, deviation: Vec<f64>, params: &[f64]) -> Vec<f64> {
        let Some(cut) = &self.starts.cut else {
            return deviation;
        };
        let setpoint = cut.setpoint.run_on(Float::F64, params);
        let allowed = |point: &[f64]| self.allowed(cut, point, (&setpoint, params));
        if let Some(start) = allowed(&deviation) {
            return start;
        }
        let distance = |other: &Vec<f64>| -> f64 {
            let axes = other.iter().zip(&deviation).zip(&self.options.region);
            axes.map(|((a, b), width)| ((a - b) / width).powi(2)).sum()
        };
        let mut inner = Vec::from_iter(cut.inner.iter().map(|own| (distance(own), own)));
        inner.sort_by(|a, b| a.0.total_cmp(&b.0));
        let inside = inner.into_iter().find_map(|(_, own)| allowed(own));
        let (mut inside, mut outside) = (
            inside.unwrap_or(vec![0.0; deviation.len()]),
            deviation.clone(),
        );
        for _ in 0..12 {
            let middle = Vec::from_iter(inside.iter().zip(&outside).map(|(a, b)| 0.5 * (a + b)));
            match allowed(&middle) {
                Some(start) => inside = start,
                None => outside = middle,
            }
        }
        inside
    }

    /// The start at a point of the cube -1..1.
    pub fn start_at(&self, point: &[f64], params: &[f64]) -> Vec<f64> {
        self.start(place(point, &self.starts.bounds), params)
    }

    /// The point within the state limits, with a quaternion's largest component solved for, if that is a start.
    fn allowed(
        &self,
        cut: &Cut,
        point: &[f64],
        (setpoint, params): (&[f64], &[f64]),
    ) -> Option<Vec<f64>> {
        let mut states = point.to_vec();
        for (axis, (low, high)) in self.options.state_limits.iter().flatten().enumerate() {
            states[axis] = states[axis].clamp(low - setpoint[axis], high - setpoint[axis]);
        }
        if let Some(axes) = self.options.quaternion {
            let size = |&axis: &usize| setpoint[axis].abs();
            let solved = axes
                .into_iter()
                .max_by(|a, b| size(a).total_cmp(&size(b)))?;
            let others = axes.into_iter().filter(|&axis| axis != solved);
            let square: f64 = others
                .map(|axis| (setpoint[axis] + states[axis]).powi(2))
                .sum();
            states[solved] = (1.0 - square).sqrt().copysign(setpoint[solved]) - setpoint[solved];
            let (low, high) = self.starts.bounds[solved];
            if !(low..=high).contains(&states[solved]) {
                return None;
            }
        }
        let values = cut.values.run(
            Float::F64,
            Point {
                states: &states,
                inputs: &[],
                params,
            },
        );
        values.iter().all(|&value| value <= 0.0).then_some(states)
    }
}

/// Cuts the model's box of starts by its constraints.
pub fn cut(model: &mut Model, locations: &Locations) -> Outcome<()> {
    let mut graph = model.graph.clone();
    let moves = |axis: usize| graph.uses(model.plant.setpoint[axis]).params;
    let is_cut = model.options.quaternion.is_some()
        || model.constraints.iter().any(|own| match own.source {
            Source::State(axis) => moves(axis),
            Source::Entry(_) => !own.is_immediate,
            Source::Rate(_) | Source::Implied(_) => false,
        });
    if !is_cut {
        return Ok(());
    }
    let cutting = model
        .constraints
        .iter()
        .filter(|own| !own.is_immediate && matches!(own.source, Source::Entry(_)));
    let values = Vec::from_iter(cutting.map(|own| own.value));
    let deviation = graph.vars(sga_ir::Var::State, model.states.len());
    let state = model.absolute(&mut graph, &deviation);
    let values = with_inputs(&mut graph, &values, &model.anchor);
    let values = with_states(&mut graph, &values, &state);
    let mut cut = Cut {
        setpoint: Tape::new(&graph, &model.plant.setpoint),
        values: Tape::new(&graph, &values),
        inner: Vec::new(),
    };
    let (mut is_smaller, defaults) = (false, model.defaults());
    let points = Random(17).spread(model.states.len(), SAMPLES);
    for params in model.param_samples() {
        let setpoint = model.values(&model.plant.setpoint, &params);
        let count = if params == defaults { SAMPLES } else { 64 };
        for point in points[..count]
            .iter()
            .map(|point| place(point, &model.starts.bounds))
        {
            let start = model.allowed(&cut, &point, (&setpoint, &params));
            let values = cut.values.run(
                Float::F64,
                Point {
                    states: &point,
                    inputs: &[],
                    params: &params,
                },
            );
            let mut limits = model
                .options
                .state_limits
                .iter()
                .flatten()
                .zip(&point)
                .zip(&setpoint);
            is_smaller |= values.iter().any(|&value| value > 0.0)
                || limits.any(|((&(low, high), x), centre)| !(low..=high).contains(&(x + centre)));
            cut.inner.extend(start.filter(|_| params == defaults));
        }
    }
    if cut.inner.is_empty() {
        let (message, help) = match model.options.quaternion {
            Some(_) if !is_smaller => (
                "the region holds no quaternion of length 1",
                "widen it for the quaternion's largest component, which follows from the other three",
            ),
            _ => (
                "the constraints exclude the whole region, or each other",
                "they take absolute values, and all must hold at once: check the direction of each comparison",
            ),
        };
        return Err(Diagnostic::new(locations.option("region"), message)
            .help(help)
            .into());
    }
    cut.inner.truncate(KEPT);
    model.starts.cut = Some(cut);
    if is_smaller {
        model.notes.push(
            "The starts are the part of the region that keeps the hard limits and the constraints."
                .into(),
        );
    }
    Ok(())
}
