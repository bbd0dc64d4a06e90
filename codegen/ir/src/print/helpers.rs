//! The small functions that printed expressions call. Only those in use are printed.

use std::collections::BTreeSet;

use super::{Language, Notation, Signature};
use crate::elementary::{self, Bits};
use crate::program::{Role, Shape, Variable};
use crate::{Function, Piecewise, Tape};

pub const POWER: &str = "raise_to";

/// Each after those that it calls. The names are none of the C library's.
const DEFINED: [(Function, &str); 14] = [
    (Function::Signum, "signum"),
    (Function::Wrap, "wrap"),
    (Function::Sin, "sine"),
    (Function::Cos, "cosine"),
    (Function::Tan, "tangent"),
    (Function::Exp, "exponential"),
    (Function::Ln, "logarithm"),
    (Function::Sinh, "hyperbolic_sine"),
    (Function::Cosh, "hyperbolic_cosine"),
    (Function::Tanh, "hyperbolic_tangent"),
    (Function::Atan, "arc_tangent"),
    (Function::Asin, "arc_sine"),
    (Function::Acos, "arc_cosine"),
    (Function::Cbrt, "cube_root"),
];

pub fn name(function: Function) -> &'static str {
    let found = DEFINED.iter().find(|(own, _)| *own == function);
    found.expect("declared functions have been tabulated").1
}

pub fn primitive(bits: Bits) -> &'static str {
    match bits {
        Bits::Round => "nearest_whole",
        Bits::Alternate => "minus_one_to",
        Bits::Exp2 => "two_to",
        Bits::Log2 => "exponent_of",
    }
}

pub fn is_helper<L: Language>(word: &str) -> bool {
    let mut names = (DEFINED.iter().map(|own| own.1)).chain(L::HELPERS.iter().map(|own| own.0));
    word == POWER || word.starts_with("declared_") || names.any(|name| name == word)
}

/// The source of all that `code` calls, directly or not. `tapes` hold its tabulated functions.
pub fn needed<L: Language>(language: L, code: &str, tapes: &[&Tape]) -> String {
    let mut called = BTreeSet::from_iter(calls(code));
    let mut sources = Vec::new();
    let mut offer = |name: &str, source: &dyn Fn() -> String| {
        if called.contains(name) {
            let source = source();
            called.extend(calls(&source));
            called.remove(name);
            sources.push(source);
        }
    };
    for table in tapes.iter().flat_map(|tape| &tape.piecewise) {
        offer(&table.name, &|| tabulated(language, table));
    }
    offer(POWER, &|| defined(language, POWER, elementary::power()));
    for (function, name) in DEFINED.into_iter().rev() {
        if let Some(definition) = elementary::definition(function, language.float()) {
            offer(name, &|| defined(language, name, definition));
        }
    }
    for (name, source) in L::HELPERS.iter().rev() {
        offer(name, &|| language.specialise(source));
    }
    sources
        .iter()
        .rev()
        .map(|source| format!("{source}\n\n"))
        .collect()
}

/// The names that stand before a bracket, and after no path.
fn calls(code: &str) -> impl Iterator<Item = String> {
    code.split('(').filter_map(|before| {
        let is_part = |c: char| c.is_ascii_alphanumeric() || "_:.".contains(c);
        before.rsplit(|c| !is_part(c)).next().map(String::from)
    })
}

fn function<L: Language>(
    language: L,
    name: &str,
    doc: &str,
    arity: usize,
    body: Vec<String>,
) -> String {
    let argument =
        |name: &&str| language.parameter(&Variable::new(name, Role::Input, Shape::Number));
    let mut lines = language.function_head(&Signature {
        name,
        doc,
        arguments: ARGUMENTS[..arity].iter().map(argument).collect(),
        result: Some(language.type_name(false)),
        is_const: false,
    });
    lines.extend(body.iter().map(|line| format!("    {line}")));
    lines.join("\n") + "\n}"
}

const ARGUMENTS: [&str; 2] = ["x", "exponent"];

fn defined<L: Language>(language: L, name: &str, definition: &Tape) -> String {
    let listing = Notation::listing(language, definition, &|var| ARGUMENTS[var.index()].into());
    let named = listing.named.iter();
    let mut body =
        Vec::from_iter(named.map(|own| language.constant(&own.name, own.is_condition, &own.value)));
    body.push(format!("return {};", listing.outputs[0]));
    function(language, name, "", 1 + usize::from(name == POWER), body)
}

fn tabulated<L: Language>(language: L, table: &Piecewise) -> String {
    let mut body = language.table("pieces", &table.pieces.concat());
    let search = language.piecewise(table.pieces.len(), table.pieces[0].len());
    body.extend(search.lines().map(String::from));
    let doc =
        "Each piece holds its ends, its centre, and its coefficients from the highest power down.";
    function(language, &table.name, doc, 1, body)
}
