//! The one list of conditions on states and inputs: state limits, rate limits and the user's comparisons.

use sga_ir::{Graph, Id};

/// Where a constraint was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    /// The limits of this state, which hold between the ticks too.
    State(usize),
    /// The rate limits of this input.
    Rate(usize),
    /// An entry of the function `constraints`, or one smooth piece of it.
    Entry(usize),
    /// This state could not come back once past its set-point, like the gap ahead of a car that may not
    /// reverse. Nobody wrote that, so only the fit reads it.
    Implied(usize),
}

/// Near a set-point that lies on a constraint, an excess is relative to the distance from it, but to no
/// less than this share of the region.
pub const LEAST_SCALE: f64 = 0.2;

/// `low <= value <= high`. One end may be infinite.
#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    pub source: Source,
    /// In absolute states and inputs.
    pub value: Id,
    pub low: f64,
    pub high: f64,
    pub uses_inputs: bool,
    /// Whether the law's inputs satisfy it by construction, from any state.
    pub is_immediate: bool,
    /// For an end that leaves the set-point too little room to be a unit, the unit.
    pub units: [Option<f64>; 2],
    /// Whether it is of the states alone, and the set-point lies on it. It may then be passed within the tolerance.
    pub touches: bool,
    /// How far inside `high` the inputs are kept, as room for a regulator's errors.
    pub reserve: f64,
}

impl Constraint {
    pub fn new(graph: &Graph, source: Source, value: Id, (low, high): (f64, f64)) -> Self {
        Self {
            source,
            value,
            low,
            high,
            uses_inputs: graph.uses(value).inputs,
            is_immediate: false,
            units: [None; 2],
            touches: false,
            reserve: 0.0,
        }
    }

    /// For each side, the value at which the excess is -1, given that at the set-point.
    pub fn origins(&self, centre: f64) -> [f64; 2] {
        [
            self.units[0].map_or(centre, |unit| self.low + unit),
            self.units[1].map_or(centre, |unit| self.high - unit),
        ]
    }
}
