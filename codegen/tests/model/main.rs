//! What the model makes of a problem, against closed forms.

// The C library is an independent yardstick here.
#![allow(clippy::disallowed_methods)]

mod constraints;
mod friction;
mod options;
mod setpoints;
mod surrogate;

use sga_codegen::ir::{Float, Id, Point, Tape};
use sga_codegen::model::{Model, Purpose};
use sga_codegen::syntax::{Problem, find, parse};

/// A problem from its parts. `names` is like `a, b; u`, and `params` like `k = 1.0 in 0.5..=2.0; ..`.
fn text(options: &str, names: &str, params: &str, rates: &str, cost: &str) -> String {
    let list = |names: &str| format!("[{names}]: [f64; {}]", names.split(',').count());
    let (states, inputs) = names.split_once(';').unwrap();
    let mut arguments = format!("{}, {}", list(states), list(inputs));
    let mut items = String::from("use core::f64::consts::*; use sga_runtime::interpolate;");
    if !params.is_empty() {
        let field = |param: &str| {
            let (name, rest) = param.split_once(" = ").unwrap();
            let (default, range) = rest.split_once(" in ").unwrap();
            format!("#[param(default = {default}, range = {range})] pub {name}: f64,")
        };
        let fields: String = params.split(';').map(field).collect();
        items += &format!("pub struct Params {{ {fields} }}");
        arguments += ", p: &Params";
    }
    let n = states.split(',').count();
    format!(
        "#[sga_problem({options})] mod plant {{ {items}
            fn dynamics({arguments}) -> [f64; {n}] {{ {rates} }}
            fn cost({arguments}) -> f64 {{ {cost} }}
        }}"
    )
}

fn discrete(text: &str) -> String {
    text.replace("fn dynamics", "fn next_state")
}

fn read(text: &str) -> Problem {
    parse(&find(text, None).unwrap()).unwrap_or_else(|errors| panic!("{errors:#?} in {text}"))
}

fn attempt(text: &str) -> Result<Model, String> {
    Model::new(&read(text), Purpose::Control)
        .map_err(|errors| errors.iter().map(ToString::to_string).collect())
}

#[track_caller]
fn accepted(text: &str) -> Model {
    attempt(text).unwrap_or_else(|message| panic!("{message}\nin {text}"))
}

#[track_caller]
fn refused(text: &str, expected: &str) -> String {
    let Err(message) = attempt(text) else {
        panic!("accepted: {text}");
    };
    assert!(message.contains(expected), "`{expected}` not in: {message}");
    message
}

/// The values of expressions, for the default parameters.
fn at(model: &Model, ids: &[Id], states: &[f64], inputs: &[f64]) -> Vec<f64> {
    let params = &model.defaults();
    Tape::new(&model.graph, ids).run(
        Float::F64,
        Point {
            states,
            inputs,
            params,
        },
    )
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * (1.0 + b.abs());
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(close),
        "{found:?} is not {expected:?}"
    );
}
