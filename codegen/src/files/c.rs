//! The precomputed controller as C99.

use serde_json::{Value, json};

use super::{File, Origin, render};
use crate::diagnostic::Outcome;
use crate::emit::declared_in;
use crate::emit::print::{Language, Printer, declared_name};
use crate::expr::{Float, Function, Program, Var};
use crate::search::{Design, Report};

impl Origin {
    /// `NAME.h` and `NAME.c`.
    pub fn c_files(&self, report: Report) -> Outcome<Vec<File>> {
        self.require_ascii_name()?;
        let design = Design::new(&self.problem, report)?;
        let (model, law, fence) = (&design.model, &design.controller.law, design.fence());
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
                Var::Param(at) => printer.literal(design.controller.gains[at]),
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
        let declared = declared_in([&law.feedback]).into_iter();
        let declared = declared.map(|(index, derivative)| {
            let pieces = model.graph.declared[index].pieces(derivative, printer.float.epsilon());
            let rows: Vec<_> = pieces.iter().map(|piece| lines(printer, piece)).collect();
            let name = declared_name(index, derivative);
            json!({"name": name, "width": pieces[0].len(), "pieces": rows})
        });
        let visited = design.envelope.fence(model).locate;
        let code: Value = json!({
            "n": n,
            "m": m,
            "float": printer.float_type(),
            "suffix": if printer.float == Float::F32 { "f" } else { "" },
            "states": model.states.join(", "),
            "inputs": model.inputs.join(", "),
            "wraps": fence.locate.calls().any(|function| function == Function::Wrap),
            "turn": printer.literal(std::f64::consts::TAU),
            "declared": declared.collect::<Vec<_>>(),
            "locate": body(&fence.locate, "x", &[places("e", n), returned()]),
            "visited": design.hands_over_early.then(|| body(&visited, "x", &[places("e", n), returned()])),
            "pull": body(&fence.pull, "outer", &[places("e", n), places("extra", m)]),
            "feedback": body(&law.feedback, "e", &[places("u", m)]),
            "value": body(&law.value, "e", &[returned()]),
        });
        let (mut context, name) = (self.context(Some(&design)), &self.problem.name);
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
}

/// A list of numbers, a few to a line.
fn lines(printer: Printer, values: &[f64]) -> Vec<String> {
    let literals: Vec<String> = values.iter().map(|&value| printer.literal(value)).collect();
    let count = if printer.float == Float::F32 { 5 } else { 3 };
    literals.chunks(count).map(|line| line.join(", ")).collect()
}
