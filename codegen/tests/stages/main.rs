//! The stages after the front end, each against something independent.

// The C library is an independent yardstick here.
#![allow(clippy::disallowed_methods)]

mod accuracy;
mod cache;
mod oracle;
mod refusals;
mod separation;
mod wide;

use sga_codegen::syntax::{Problem, find, parse};

/// A problem from its parts. `states` and `inputs` are names separated by commas.
fn text(options: &str, states: &str, inputs: &str, rates: &str, cost: &str) -> String {
    let (n, m) = (states.split(',').count(), inputs.split(',').count());
    let arguments = format!("[{states}]: [f64; {n}], [{inputs}]: [f64; {m}]");
    format!(
        "#[sga_problem({options})] mod plant {{
            #[holonomic(equation = x * d2y + dy + x * y, initial = [1.0, 0.0])]
            fn j0(x: f64) -> f64;
            fn dynamics({arguments}) -> [f64; {n}] {{ {rates} }}
            fn cost({arguments}) -> f64 {{ {cost} }}
        }}"
    )
}

fn read(text: &str) -> Problem {
    parse(&find(text, None).unwrap()).unwrap_or_else(|errors| panic!("{errors:#?} in {text}"))
}
