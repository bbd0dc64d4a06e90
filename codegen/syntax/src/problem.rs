//! What the front end hands on: the user's problem as expressions, with its options.

use std::collections::HashMap;

use sga_ir::basis::Basis;
use sga_ir::{Float, Graph, Id};

use crate::diagnostic::Location;

/// The attribute's options. Unless said otherwise, a list has one entry for each state or input.
#[derive(Clone, Debug)]
pub struct Options {
    /// Half-widths.
    pub region: Vec<f64>,
    /// The absolute ends of each entry of the region that is given as a range.
    pub ranges: Vec<Option<(f64, f64)>>,
    pub degree: Option<usize>,
    pub float: Float,
    pub basis: Option<Vec<Basis>>,
    pub scale: Option<Vec<f64>>,
    /// Expressions in the parameters, so that `PI` stays exact too.
    pub setpoint: Option<Vec<Id>>,
    /// Whether each entry of the set-point is a guess, from which the state is solved for.
    pub about: Vec<bool>,
    /// Lower and upper limit; either may be infinite.
    pub input_limits: Option<Vec<(f64, f64)>>,
    /// Absolute bounds that no trajectory may pass; either may be infinite.
    pub state_limits: Option<Vec<(f64, f64)>>,
    pub soft_limits: Vec<Option<SoftLimit>>,
    /// The least and the most that each input may change in a second; either may be infinite.
    pub rate_limits: Option<Vec<(f64, f64)>>,
    pub rate_weights: Option<Vec<f64>>,
    /// The states that make a unit quaternion, its scalar part first.
    pub quaternion: Option<[usize; 4]>,
    /// Half-widths of the target set.
    pub tolerance: Option<Vec<f64>>,
    pub sample_time: Option<f64>,
    /// Whether each state is an angle.
    pub wrap: Vec<bool>,
    /// The standard deviation of each reading.
    pub noise: Option<Vec<f64>>,
    /// How far each state, and then each estimated parameter, wanders from the model in a second.
    pub process_noise: Option<Vec<f64>>,
    /// From a measurement until its input acts.
    pub delay: Option<f64>,
    /// The least that the loop must bear at all inputs at once: degrees, and a factor.
    pub phase_margin: Option<f64>,
    pub gain_margin: Option<f64>,
    /// Not written by the user: a loop that fails its check is kept, so that the failure can be simulated.
    pub keeps_refused: bool,
    /// The most that a control step may take.
    pub operations: Option<usize>,
    /// The design file that the controller is read from, relative to the problem's own.
    pub design: Option<String>,
}

impl Options {
    /// Whether the law takes the last inputs too.
    pub fn takes_last_inputs(&self) -> bool {
        self.rate_limits.is_some() || self.rate_weights.is_some()
    }
}

/// Ends that a state may pass, for `weight * excess^2` more running cost.
#[derive(Clone, Copy, Debug)]
pub struct SoftLimit {
    pub ends: (f64, f64),
    pub weight: f64,
}

/// `lesser <= greater`, in absolute states and inputs.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    pub lesser: Id,
    pub greater: Id,
}

/// The function that the option `constraints` names.
#[derive(Clone, Debug, Default)]
pub struct Constraints {
    pub name: String,
    pub entries: Vec<Comparison>,
}

impl Constraints {
    pub fn sides(&self) -> Vec<Id> {
        let sides = self.entries.iter().map(|own| [own.lesser, own.greater]);
        sides.flatten().collect()
    }
}

/// How the controller learns of a parameter's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// By a solve.
    Retuned,
    /// At any tick.
    Live,
    /// From the filter, at every tick.
    Estimated,
    /// It never does: the controller of the default must serve the whole range.
    Uncertain,
}

/// A field of `Params`.
#[derive(Clone, Debug)]
pub struct Param {
    /// As written, with any `r#`.
    pub name: String,
    pub role: Role,
    pub float: Float,
    pub default: f64,
    pub range: (f64, f64),
}

impl Param {
    pub fn is_live(&self) -> bool {
        matches!(self.role, Role::Live | Role::Estimated)
    }

    /// The ends of the values that it may take without a solve, as its field holds them.
    pub fn live_ends(&self) -> [f64; 2] {
        let ends = if self.is_live() {
            self.range.into()
        } else {
            [self.default; 2]
        };
        ends.map(|end| self.float.round(end))
    }

    /// The name without any `r#`.
    pub fn bare_name(&self) -> &str {
        self.name.trim_start_matches("r#")
    }
}

/// Where things were written, for the errors of later stages.
#[derive(Clone, Debug)]
pub struct Locations {
    pub module: Location,
    /// The name of `fn dynamics` or `fn next_state`.
    pub dynamics: Location,
    /// The name of `fn cost`.
    pub cost: Location,
    /// The name of `fn measure`, or else the module.
    pub measure: Location,
    pub params: Vec<Location>,
    /// Each option that was given, by name.
    pub options: HashMap<&'static str, Location>,
    /// The first expression that gave rise to a node.
    pub nodes: HashMap<Id, Location>,
}

impl Locations {
    /// Where an option was given, or else the module.
    pub fn option(&self, name: &str) -> Location {
        self.options.get(name).copied().unwrap_or(self.module)
    }
}

/// A problem, read and checked for form.
#[derive(Clone, Debug)]
pub struct Problem {
    /// The module's name, without any `r#`.
    pub name: String,
    /// The user's names, distinct; `x[0]` where there is none.
    pub states: Vec<String>,
    pub inputs: Vec<String>,
    pub params: Vec<Param>,
    pub options: Options,
    pub graph: Graph,
    /// The rate of each state, or else its next value, in absolute states and inputs.
    pub dynamics: Vec<Id>,
    /// Whether `dynamics` holds next values, and `cost` is paid once a step.
    pub discrete: bool,
    /// The running cost, in deviations.
    pub cost: Id,
    /// What the sensors read, in absolute states and inputs. Without `noise` it is the state.
    pub readings: Vec<Id>,
    pub constraints: Constraints,
    pub locations: Locations,
}

impl Problem {
    /// The length of what the law is given: the state, and then any last inputs.
    pub fn law_states(&self) -> usize {
        self.states.len() + self.inputs.len() * usize::from(self.options.takes_last_inputs())
    }
}
