//! The starts that a fit learns from: fresh ones, hard ones, and the check's counterexamples.

use sga_ir::sampling::{Random, place};
use sga_model::Model;

use crate::controller::law::Controller;
use crate::verify::simulate::Start;

/// The share of a batch that replays hard starts, and how many of those are remembered.
const REPLAYED: f64 = 0.15;
const REMEMBERED: usize = 256;
/// The share of starts that are drawn in towards the set-point, and that get the default parameters.
const NEAR: f64 = 0.15;
const NOMINAL: f64 = 0.15;
/// The share that get a corner of the parameters' ranges, where the plant is least like LQR's.
const CORNER: f64 = 0.4;

/// The share that lie on or next to a start that users meet, such as hanging at rest.
const LANDMARK: f64 = 0.04;

/// With no limit on its inputs, a regulator that believes a wild reading throws its plant far out. So this share
/// of its starts lie up to so many times further out than the region.
const THROWN: (f64, f64) = (0.05, 5.0);

/// A chord lies in a box whose sides are this share of the region's.
const CHORD: f64 = 0.2;

/// A start, with its parameters as an index into the cases.
#[derive(Clone)]
pub struct Origin {
    pub case: usize,
    pub deviation: Vec<f64>,
}

pub struct TrainingSet<'a> {
    model: &'a Model,
    /// LQR for each value of the parameters, the defaults first.
    pub cases: Vec<Controller>,
    corners: Vec<usize>,
    landmarks: Vec<Vec<f64>>,
    hard: Vec<Origin>,
    counterexamples: Vec<Origin>,
    pub random: Random,
}

impl<'a> TrainingSet<'a> {
    pub fn new(model: &'a Model, cases: Vec<Controller>) -> Self {
        let is_corner = |&at: &usize| {
            let mut pairs = cases[at].operating_point.params.iter().zip(&model.params);
            pairs.all(|(&value, param)| value == param.range.0 || value == param.range.1)
        };
        Self {
            model,
            corners: (0..cases.len()).filter(is_corner).collect(),
            cases,
            landmarks: model.landmarks(),
            hard: Vec::new(),
            counterexamples: Vec::new(),
            random: Random(41),
        }
    }

    pub fn starts<'s>(&'s self, origins: &'s [Origin]) -> Vec<Start<'s>> {
        origins
            .iter()
            .map(|origin| Start::new(&origin.deviation, &self.cases[origin.case]))
            .collect()
    }

    pub fn fresh(&mut self, count: usize) -> Vec<Origin> {
        let (model, random) = (self.model, &mut self.random);
        let is_free =
            |input: usize| model.input_limits(input) == (f64::NEG_INFINITY, f64::INFINITY);
        let may_be_thrown = model.has_regulator()
            && model.constraints.is_empty()
            && (0..model.inputs.len()).all(is_free);
        let draw = |_| {
            let mut deviation = place(
                &random.towards_edges(model.states.len()),
                &model.starts.bounds,
            );
            if random.unit() < NEAR && model.starts.holds_rays() {
                let share = libm::exp2(-4.0 * random.unit());
                deviation.iter_mut().for_each(|x| *x *= share);
            }
            if may_be_thrown && random.unit() < THROWN.0 {
                let factor = libm::pow(THROWN.1, random.unit());
                deviation.iter_mut().for_each(|x| *x *= factor);
            }
            if !self.landmarks.is_empty() && random.unit() < LANDMARK {
                let share = (0.06 * random.unit() - 0.02).max(0.0);
                for (x, landmark) in deviation
                    .iter_mut()
                    .zip(&self.landmarks[random.below(self.landmarks.len())])
                {
                    *x = landmark + share * (*x - landmark);
                }
            }
            let case = match random.unit() {
                ..NOMINAL => 0,
                drawn if drawn < NOMINAL + CORNER && !self.corners.is_empty() => {
                    self.corners[random.below(self.corners.len())]
                }
                _ => random.below(self.cases.len()),
            };
            Origin {
                case,
                deviation: model.start(deviation, &self.cases[case].operating_point.params),
            }
        };
        (0..count).map(draw).collect()
    }

    /// Starts close to some of these, from a quarter of the region away down to `2^-octaves` of that.
    pub fn around(&mut self, origins: &[Origin], count: usize, octaves: f64) -> Vec<Origin> {
        let draw = |_| {
            let origin = &origins[self.random.below(origins.len())];
            let step = libm::exp2(-2.0 - octaves * self.random.unit());
            self.near(origin, step)
        };
        (0..if origins.is_empty() { 0 } else { count })
            .map(draw)
            .collect()
    }

    /// A start in a box about this one, whose sides are the share `step` of the region's.
    fn near(&mut self, origin: &Origin, step: f64) -> Origin {
        let mut deviation = origin.deviation.clone();
        for (x, &(low, high)) in deviation.iter_mut().zip(&self.model.starts.bounds) {
            *x = (*x + step * (high - low) * (self.random.unit() - 0.5))
                .clamp(low.min(*x), high.max(*x));
        }
        let params = &self.cases[origin.case].operating_point.params;
        Origin {
            case: origin.case,
            deviation: self.model.start(deviation, params),
        }
    }

    /// Fresh starts, each with another nearby.
    pub fn chords(&mut self, count: usize) -> Vec<[Origin; 2]> {
        let firsts = self.fresh(count).into_iter();
        firsts
            .map(|first| [self.near(&first, CHORD), first])
            .collect()
    }

    /// Replayed starts, and then fresh ones.
    pub fn batch(&mut self, size: usize) -> Vec<Origin> {
        let mut origins = Vec::new();
        for pool in [self.hard.clone(), self.counterexamples.clone()] {
            let count = ((REPLAYED * size as f64) as usize).min(pool.len());
            origins.extend(self.around(&pool, count, 9.0));
        }
        origins.extend(self.fresh(size - origins.len()));
        origins
    }

    pub fn add_hard(&mut self, origin: Origin) {
        match self.hard.len() {
            ..REMEMBERED => self.hard.push(origin),
            count => self.hard[self.random.below(count)] = origin,
        }
    }

    pub fn add_counterexample(&mut self, controller: Controller, deviation: Vec<f64>) -> Origin {
        let known = self
            .cases
            .iter()
            .position(|case| case.operating_point.params == controller.operating_point.params);
        let origin = Origin {
            case: known.unwrap_or(self.cases.len()),
            deviation,
        };
        self.cases.extend(known.is_none().then_some(controller));
        self.counterexamples.push(origin.clone());
        origin
    }
}
