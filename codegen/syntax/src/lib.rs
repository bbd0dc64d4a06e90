//! From tokens to a [`Problem`].

// A part of `sga-codegen`, and no interface for others.
#![doc(hidden)]

mod attributes;
mod bounds;
mod constraints;
mod declared;
mod decode;
pub mod diagnostic;
mod equation;
mod find;
mod fingerprint;
mod grouping;
mod interpreter;
mod limits;
mod locate;
mod module;
mod names;
mod nesting;
mod options;
mod params;
mod plain;
mod plant;
mod problem;
mod sensors;
mod settings;
mod suggest;

pub use decode::decode;
pub use find::find;
use interpreter::Interpreter;
pub use limits::FILE_BYTES;
use module::Module;
pub use plain::plain_module;
pub use problem::*;
use proc_macro2::TokenStream;
use settings::Settings;
use syn::ext::IdentExt;

use crate::diagnostic::Outcome;

/// A problem as the macro receives it.
#[derive(Clone, Debug)]
pub struct Source {
    /// The attribute's arguments.
    pub options: TokenStream,
    /// The item, without that attribute.
    pub module: TokenStream,
}

/// Reads a problem, by running its functions on symbolic states, inputs and parameters.
pub fn parse(source: &Source) -> Outcome<Problem> {
    let mut errors = Vec::new();
    let module = Module::read(&source.module, &mut errors);
    let name = module.as_ref().map(|module| module.name.span());
    let owner = name.unwrap_or_else(proc_macro2::Span::call_site).into();
    let settings = Settings::read(&source.options, &options::FORM, owner, &mut errors);
    let Some(module) = module else {
        return Err(errors);
    };

    let mut interpreter = Interpreter::new(&module, &source.module, errors);
    declared::read(&mut interpreter, &module.declarations);
    let plant = plant::read(&mut interpreter, &module);
    let params = params::read(&mut interpreter, &module.params);
    let sensors = sensors::read(
        &mut interpreter,
        &module,
        &plant,
        settings.get("noise").is_some(),
    );
    let readings = sensors.as_ref().map_or(0, |sensors| sensors.outputs.len());
    let options = options::read(&mut interpreter, &settings, &plant, &params, readings);
    let named = settings.get("constraints");
    let constraints = named.filter(|_| !plant.states.is_empty()).and_then(|expr| {
        interpreter.attempt(|interpreter| constraints::read(interpreter, expr, &plant))
    });
    let (graph, nodes) = interpreter.finish()?;

    let (Some(dynamics), Some(cost), Some(sensors), Some(options)) =
        (plant.dynamics, plant.cost, sensors, options)
    else {
        unreachable!("a part that is missing has reported an error");
    };
    Ok(Problem {
        name: module.name.unraw().to_string(),
        states: plant.states,
        inputs: plant.inputs,
        params,
        options,
        graph,
        dynamics: dynamics.outputs,
        discrete: plant.discrete,
        cost: cost.outputs[0],
        readings: sensors.outputs,
        constraints: constraints.unwrap_or_default(),
        locations: Locations {
            module: owner,
            dynamics: dynamics.location,
            cost: cost.location,
            measure: sensors.location,
            params: module.params.iter().map(|p| p.name.span().into()).collect(),
            options: settings.locations(),
            nodes,
        },
    })
}
