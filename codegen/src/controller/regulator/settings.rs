//! The numbers that a design chooses for a regulator.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use sga_ir::{Node, Var};
use sga_model::{Integrator, Model};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub integrator: Integrator,
    /// As the option, and empty without a filter.
    pub process_noise: Vec<f64>,
    /// The standard deviation by which the filter takes each actuator to err in a tick.
    #[serde(default)]
    pub input_noise: Vec<f64>,
    /// Without it, a filter is the extended one.
    #[serde(default)]
    pub steady: Option<SteadyFilter>,
    /// For each estimated parameter, the squared sensitivity of the rates and of the readings that noise
    /// alone gives rise to. The extended filter learns nothing from less.
    #[serde(default)]
    pub excitation_floors: Vec<[f64; 2]>,
    #[serde(default)]
    pub governor: Governor,
}

/// A Kalman filter whose gains were computed by the design.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SteadyFilter {
    /// The gain falls while the first guess is forgotten. The last stage lasts.
    pub stages: Vec<Stage>,
    /// What the live parameters add to it.
    pub schedule: Vec<Trend>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stage {
    pub first_tick: usize,
    /// From the readings to the estimates, by rows and in the user's units.
    pub gain: Vec<f64>,
    /// For each sensor, the innovations beyond which a reading is flagged, and skipped.
    pub gates: Vec<[f64; 2]>,
}

/// A parameter's distance from its default times the first gain, and its square times the second.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trend {
    pub param: usize,
    pub gains: [Vec<f64>; 2],
}

/// The states from which the law may be given a set-point: a share of the region, and a polyhedron.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Governor {
    pub share: f64,
    pub faces: Vec<Face>,
    /// For each target, how far outside the polyhedron the region reaches. Only beyond that does the
    /// set-point retreat.
    pub slack: Vec<f64>,
    /// For each constraint, how far inside it a set-point must stay.
    pub reserves: Vec<f64>,
}

/// `low <= level + weights * deviation <= high`
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Face {
    pub level: Level,
    pub weights: Vec<f64>,
    #[serde(with = "crate::extended_reals::pair")]
    pub ends: (f64, f64),
    /// By how much each target raises it. Zero for one that it does not hold back.
    pub slopes: Vec<f64>,
}

/// A value at the set-point.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Level {
    Zero,
    Input(usize),
    Constraint(usize),
}

impl Default for Governor {
    fn default() -> Self {
        Self {
            share: 1.0,
            faces: Vec::new(),
            slack: Vec::new(),
            reserves: Vec::new(),
        }
    }
}

impl Governor {
    /// Whether a face keeps this constraint.
    pub fn guards(&self, constraint: usize) -> bool {
        self.faces
            .iter()
            .any(|face| face.level == Level::Constraint(constraint))
    }
}

impl Settings {
    /// With the extended filter if there is any noise, and a governor that keeps to the region.
    pub fn new(integrator: Integrator, process_noise: Vec<f64>) -> Self {
        Self {
            integrator,
            process_noise,
            input_noise: Vec::new(),
            steady: None,
            excitation_floors: Vec::new(),
            governor: Governor::default(),
        }
    }

    /// The inputs whose errors in the last tick the extended filter keeps as states, since a reading shares them.
    pub(super) fn felt_inputs(&self, model: &Model) -> Vec<usize> {
        let read = model.graph.reachable(&model.readings());
        let is_read = |input: usize| {
            read.iter()
                .any(|&id| *model.graph.node(id) == Node::Var(Var::Input(input)))
        };
        let all = 0..self.input_noise.len();
        all.filter(|&input| self.input_noise[input] > 0.0 && is_read(input))
            .collect()
    }

    pub fn is_extended(&self) -> bool {
        self.steady.is_none() && !self.process_noise.is_empty()
    }
}

impl Stage {
    /// The gates, and then the gain.
    pub(super) fn numbers(&self) -> Vec<f64> {
        [self.gates.as_flattened(), &self.gain].concat()
    }
}

impl SteadyFilter {
    /// Which of a stage's numbers differ between the stages, and so are in the memory.
    pub(super) fn varying_numbers(&self) -> Vec<usize> {
        let all = Vec::from_iter(self.stages.iter().map(Stage::numbers));
        let varies = |&at: &usize| all.iter().any(|own| own[at] != all[0][at]);
        (0..all[0].len()).filter(varies).collect()
    }

    /// The lasting gain at some parameters.
    pub fn gain(&self, model: &Model, params: &[f64]) -> DMatrix<f64> {
        let mut gain = self.stages[self.stages.len() - 1].gain.clone();
        for Trend { param, gains } in &self.schedule {
            let distance = params[*param] - model.params[*param].default;
            for (at, entry) in gain.iter_mut().enumerate() {
                *entry += distance * (gains[0][at] + distance * gains[1][at]);
            }
        }
        let sensors = model.sensors.len();
        DMatrix::from_row_slice(gain.len() / sensors, sensors, &gain)
    }
}
