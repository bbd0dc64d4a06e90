//! A true plant that differs from the model that a controller was designed for.

use sga_ir::{Id, Var};
use sga_syntax::Problem;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::build::{add_sticking, in_rates};
use super::data::Model;
use super::matrix::with_states;
use super::timing::Timing;

pub struct Truth<'a> {
    pub problem: &'a Problem,
    /// For each of its parameters, a value that the controller is not told of. Otherwise it follows
    /// the model's parameter of that name, or has its default.
    pub secrets: Vec<Option<f64>>,
}

impl Truth<'_> {
    /// The model with these rates, and with these readings if the truth has `noise`.
    pub fn in_place_of(&self, model: &Model) -> Outcome<Model> {
        self.check(model)?;
        let (problem, mut model) = (&in_rates(self.problem, model.timing), model.clone());
        let (n, graph) = (model.own_states, &mut model.graph);
        let value = |(param, secret): (&sga_syntax::Param, &Option<f64>)| match (
            secret,
            model.params.iter().position(|own| own.name == param.name),
        ) {
            (None, Some(at)) => graph.var(Var::Param(at)),
            _ => graph.float(secret.unwrap_or(param.default)),
        };
        let params: Vec<Id> = problem
            .params
            .iter()
            .zip(&self.secrets)
            .map(value)
            .collect();
        let (states, inputs) = (
            graph.vars(Var::State, n),
            graph.vars(Var::Input, model.inputs.len()),
        );
        let roots = [&problem.dynamics[..], &problem.readings].concat();
        let copies = graph.import(&problem.graph, &roots, &|var| match var {
            Var::State(at) => states[at],
            Var::Input(at) => inputs[at],
            Var::Param(at) => params[at],
        });
        let centres = states.iter().zip(&model.plant.setpoint);
        let absolute: Vec<Id> = centres.map(|(&x, &centre)| graph.add(x, centre)).collect();
        model.plant.rates[..n].copy_from_slice(&with_states(graph, &copies[..n], &absolute));
        for ((sensor, &reading), &noise) in model
            .sensors
            .iter_mut()
            .zip(&copies[n..])
            .zip(problem.options.noise.iter().flatten())
        {
            sensor.reading = reading;
            sensor.noise = noise;
        }
        if !problem.discrete {
            add_sticking(&mut model, problem)?;
        }
        Ok(model)
    }

    fn check(&self, model: &Model) -> Result<(), Diagnostic> {
        let problem = self.problem;
        let readings = problem
            .options
            .noise
            .as_ref()
            .map_or(model.sensors.len(), Vec::len);
        let counts = [
            ("states", problem.states.len(), model.own_states),
            ("inputs", problem.inputs.len(), model.inputs.len()),
            ("readings", readings, model.sensors.len()),
        ];
        let message = match counts
            .into_iter()
            .find(|(_, found, wanted)| found != wanted)
        {
            Some((noun, found, wanted)) => {
                format!("the true plant's {noun} number {found}, and the model's {wanted}")
            }
            None if problem.discrete != matches!(model.timing, Timing::Discrete(_)) => {
                "one of the true plant and the model has `dynamics`, and the other `next_state`"
                    .into()
            }
            None => return Ok(()),
        };
        Err(Diagnostic::unlocated(message)
            .help("copy the problem's file, and change its equations or constants"))
    }
}
