//! The front end, through its public functions.

// The C library is an independent yardstick here.
#![allow(clippy::disallowed_methods)]

mod declared;
mod differential;
mod files;
mod generate;
mod limits;
mod meaning;
mod options;
mod random;
mod refusals;

use sga_codegen::ir::Var;
use sga_codegen::syntax::diagnostic::{Diagnostic, Location, Outcome};
use sga_codegen::syntax::{Problem, find, parse};

const COST: &str = "fn cost([a, b]: [f64; 2], [u]: [f64; 1]) -> f64 { a * a + b * b + u * u }";

fn read(text: &str) -> Outcome<Problem> {
    parse(&find(text, None)?)
}

fn module(options: &str, items: &str) -> String {
    format!("#[sga_problem({options})] mod plant {{ {items} }}")
}

/// A plant of the states `a` and `b`, or `x`, and the input `u`, whose second rate is `body`.
fn plant(options: &str, items: &str, body: &str) -> String {
    let signature = "fn dynamics(x @ [a, b]: [f64; 2], [u]: [f64; 1]) -> [f64; 2]";
    module(
        options,
        &format!("{items} {signature} {{ [b, {{ {body} }}] }} {COST}"),
    )
}

fn with_body(items: &str, body: &str) -> String {
    plant("region = [1, 1]", items, body)
}

fn accepted(text: &str) -> Problem {
    read(text).unwrap_or_else(|errors| panic!("{text}\n{errors:#?}"))
}

fn second_rate(problem: &Problem, [a, b, u]: [f64; 3]) -> f64 {
    let value = |var| match var {
        Var::State(index) => [a, b][index].into(),
        _ => u.into(),
    };
    problem.graph.evaluate(problem.dynamics[1], &value).to_f64()
}

fn marked(text: &str, location: Location) -> &str {
    &text[location.start.byte_range().start..location.end.byte_range().end]
}

fn errors(text: &str) -> Vec<Diagnostic> {
    let start: String = text.chars().take(400).collect();
    read(text)
        .err()
        .unwrap_or_else(|| panic!("accepted: {start}"))
}

/// Checks a table whose rows are `input ~ words of the only error ~ the text that it marks`.
fn check_refusals(table: &str, problem: impl Fn(&str) -> String) {
    let mut failures = Vec::new();
    for row in table.trim().lines() {
        let [input, words, place] = row.trim().split(" ~ ").collect::<Vec<_>>()[..] else {
            panic!("malformed row: {row}");
        };
        let text = problem(input);
        let found = read(&text).err().unwrap_or_default();
        let found: Vec<_> = found
            .iter()
            .map(|e| (e.to_string(), marked(&text, e.location.unwrap())))
            .collect();
        if !matches!(&found[..], [(message, at)] if message.contains(words) && *at == place) {
            failures.push(format!("{row}\n{found:?}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
