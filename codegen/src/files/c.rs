//! The precomputed controller as C99.

use serde_json::{Value, json};

use super::disk::File;
use super::origin::{Origin, render};
use crate::cache::Cache;
use crate::diagnostic::Outcome;
use crate::emit::declared_in;
use crate::emit::print::{Language, Printer, declared_name};
use crate::expr::{Float, Function, Program, Var};
use crate::law::{Layer, Network};
use crate::refusal::Report;

/// `NAME.h` and `NAME.c`.
pub fn c_files(origin: &Origin, cache: &Cache, report: Report) -> Outcome<Vec<File>> {
    let design = origin.design_for_export(cache, report)?;
    let (model, feedback, outer) = (
        &design.model,
        &design.deployed.law.feedback,
        design.outer_law(),
    );
    let printer = Printer {
        language: Language::C,
        float: model.options.float,
    };
    let (n, m) = (model.states.len(), model.inputs.len());
    let places = |array: &str, count: usize| {
        (0..count)
            .map(|at| format!("{array}[{at}] ="))
            .collect::<Vec<_>>()
    };
    // A function's statements, which end by handing each output to its target.
    let body = |program: &Program, states: &str, targets: &[Vec<String>]| {
        let listing = printer.print(program, &|var| match var {
            Var::State(at) => format!("{states}[{at}]"),
            Var::Input(at) => format!("extra[{at}]"),
            Var::Param(at) => printer.literal(design.deployed.precomputed.gains[at]),
        });
        let ends = targets
            .concat()
            .into_iter()
            .zip(listing.outputs)
            .map(|(target, output)| format!("{target} {output};"));
        listing
            .statements
            .into_iter()
            .chain(ends)
            .collect::<Vec<String>>()
    };
    let returned = || vec!["return".to_owned()];
    let declared = declared_in([&feedback.inputs]).into_iter();
    let declared = declared.map(|(index, derivative)| {
        let pieces = model.graph.declared[index].pieces(derivative, printer.float.epsilon());
        let rows: Vec<_> = pieces.iter().map(|piece| lines(printer, piece)).collect();
        let name = declared_name(index, derivative);
        json!({"name": name, "width": pieces[0].len(), "pieces": rows})
    });
    let visited = design.recipe.envelope.outer_law(model).locate;
    let fitted = design.deployed.law.fitted.as_ref().map(|fitted| {
        let networks = [
            ("policy", &fitted.fit.policy),
            ("log_value", &fitted.fit.value),
        ];
        json!({
            "count": fitted.fit.policy.inputs(),
            "gate": body(&fitted.gate, "outer", &[places("e", n), returned()]),
            "features": body(&fitted.features, "e", &[places("f", fitted.fit.policy.inputs())]),
            "inputs": body(&fitted.inputs, "e", &[places("u", m)]),
            "value": body(&fitted.value, "e", &[returned()]),
            "networks": networks.map(|(name, network)| describe(name, network)),
        })
    });
    let code: Value = json!({
        "n": n,
        "m": m,
        "float": printer.float_type(),
        "suffix": if printer.float == Float::F32 { "f" } else { "" },
        "states": model.states.join(", "),
        "inputs": model.inputs.join(", "),
        "wraps": outer.locate.calls().any(|function| function == Function::Wrap),
        "turn": printer.literal(std::f64::consts::TAU),
        "declared": declared.collect::<Vec<_>>(),
        "locate": body(&outer.locate, "x", &[places("e", n), returned()]),
        "visited": design.recipe.handover.is_some().then(|| body(&visited, "x", &[places("e", n), returned()])),
        "fitted": fitted,
        "pull": body(&outer.pull, "outer", &[places("e", n), places("extra", m)]),
        "feedback": body(&feedback.inputs, "e", &[places("u", m)]),
        "value": body(&feedback.value, "e", &[returned()]),
    });
    let (mut context, name) = (origin.context(Some(&design)), &origin.problem.name);
    context.insert("c", &code);
    Ok(vec![
        render(
            format!("{name}.h"),
            include_str!("templates/controller.h.tera"),
            &context,
        ),
        render(
            format!("{name}.c"),
            include_str!("templates/controller.c.tera"),
            &context,
        ),
    ])
}

fn describe(name: &str, network: &Network) -> Value {
    let printer = Printer {
        language: Language::C,
        float: Float::F32,
    };
    let layer = |layer: &Layer| {
        let numbers: Vec<f64> = layer.rows().flatten().collect();
        json!({"inputs": layer.inputs(), "outputs": layer.outputs(), "lines": lines(printer, &numbers)})
    };
    json!({"name": name, "layers": Value::from_iter(network.layers.iter().map(layer))})
}

/// A list of numbers, a few to a line.
fn lines(printer: Printer, values: &[f64]) -> Vec<String> {
    let literals: Vec<String> = values.iter().map(|&value| printer.literal(value)).collect();
    let count = if printer.float == Float::F32 { 5 } else { 3 };
    literals.chunks(count).map(|line| line.join(", ")).collect()
}
