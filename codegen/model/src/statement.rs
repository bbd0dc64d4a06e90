//! The problem that a model was made from, so that it can be made again with other options.

use sga_ir::{Graph, Id};
use sga_syntax::diagnostic::Location;
use sga_syntax::{Locations, Options, Param, Problem};

/// A problem without its locations, which threads cannot share.
#[derive(Debug)]
pub struct Statement {
    name: String,
    states: Vec<String>,
    inputs: Vec<String>,
    params: Vec<Param>,
    options: Options,
    graph: Graph,
    dynamics: Vec<Id>,
    discrete: bool,
    cost: Id,
    readings: Vec<Id>,
}

impl Statement {
    pub fn of(problem: &Problem) -> Self {
        Self {
            name: problem.name.clone(),
            states: problem.states.clone(),
            inputs: problem.inputs.clone(),
            params: problem.params.clone(),
            options: problem.options.clone(),
            graph: problem.graph.clone(),
            dynamics: problem.dynamics.clone(),
            discrete: problem.discrete,
            cost: problem.cost,
            readings: problem.readings.clone(),
        }
    }

    pub fn problem(&self) -> Problem {
        let nowhere = Location::default();
        Problem {
            name: self.name.clone(),
            states: self.states.clone(),
            inputs: self.inputs.clone(),
            params: self.params.clone(),
            options: self.options.clone(),
            graph: self.graph.clone(),
            dynamics: self.dynamics.clone(),
            discrete: self.discrete,
            cost: self.cost,
            readings: self.readings.clone(),
            locations: Locations {
                module: nowhere,
                dynamics: nowhere,
                cost: nowhere,
                measure: nowhere,
                params: vec![nowhere; self.params.len()],
                options: Default::default(),
                nodes: Default::default(),
            },
        }
    }
}
