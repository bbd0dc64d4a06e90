//! Runs the function that the option `constraints` names, and takes its comparisons apart.

use sga_ir::{Graph, Id, Node, Op};
use syn::Expr;

use super::interpreter::{Flow, Interpreter, Kind, Truth, Value, refuse};
use super::locate::locate;
use super::options::spelling;
use super::plant::{Plant, argument_types, call, check_sizes};
use super::{Comparison, Constraints, limits};

pub fn read<'a>(
    interpreter: &mut Interpreter<'a>,
    expr: &'a Expr,
    plant: &Plant,
) -> Flow<Constraints> {
    let Some(name) = spelling(expr) else {
        return refuse(
            locate(expr),
            "`constraints` takes the name of a function",
            "write `constraints = allowed`, and put the comparisons in `fn allowed(x: [f64; N], u: [f64; M]) -> [bool; K]`",
        );
    };
    let form = &format!(
        "write `fn {name}(x: [f64; N], u: [f64; M]) -> [bool; K]`, with `p: &Params` last if needed"
    );
    let function = interpreter.entry_point(&name, form, locate(expr))?;
    let at = function.signature.ident.span();
    let types = argument_types(interpreter, function.signature, 2, form)?;
    let sizes = check_sizes(&name, &types[..2], plant, form)?;
    let result = call(interpreter, function, &sizes, types.get(2), form)?;
    let Some(entries) = result.items(&Kind::Array) else {
        return refuse(at, format!("`{name}` returns no array"), form);
    };
    if entries.len() > limits::CONSTRAINTS {
        let cause = format!(
            "{} constraints pass the limit of {}",
            entries.len(),
            limits::CONSTRAINTS
        );
        return refuse(at, cause, "leave out those that the others imply");
    }
    let entry = |(index, entry): (usize, &Value)| {
        let fix = match entry {
            Value::Bool(Truth::Varying(id)) => match comparison(&interpreter.graph, *id) {
                Some(comparison) => return Ok(comparison),
                None => {
                    "write one `<=` or `>=` in each entry. All entries must hold, so `a && b` is two of them. For `a <= 0.0 || b <= 0.0`, write `a.min(b) <= 0.0`"
                }
            },
            Value::Bool(Truth::Known(_)) => {
                "it must depend on a state, an input or a parameter: remove it"
            }
            _ => "write it like `ud.hypot(uq) <= 230.0`, and return `[bool; K]`",
        };
        refuse(at, format!("`{name}[{index}]` is no comparison"), fix)
    };
    let entries = entries.iter().enumerate().map(entry).collect::<Flow<_>>()?;
    Ok(Constraints { name, entries })
}

/// A strict comparison counts as the other kind, since the design keeps a margin.
fn comparison(graph: &Graph, truth: Id) -> Option<Comparison> {
    let &Node::Select(test, then, otherwise) = graph.node(truth) else {
        return None;
    };
    let &Node::Binary(Op::AtMost, a, b) = graph.node(test) else {
        return None;
    };
    // A number is compared with itself only to tell it from NaN.
    if a == b {
        return comparison(graph, then).filter(|_| graph.is_zero(otherwise));
    }
    let (lesser, greater) = if graph.is_zero(then) { (b, a) } else { (a, b) };
    (graph.is_constant(then) && graph.is_constant(otherwise))
        .then_some(Comparison { lesser, greater })
}
