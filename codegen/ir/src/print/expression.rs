//! A tape as nested expressions.

use super::idiom::{Term, Terms};
use super::{Notation, helpers};
use crate::{Exponent, Float, Function, Op, Step, Tape, Var};

/// A longer expression gets a name, which keeps lines readable and nesting shallow.
const LONGEST: usize = 56;

/// How tightly an expression binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Choice,
    Conjunction,
    Comparison,
    Sum,
    Product,
    Sign,
    Atom,
}

/// An intermediate value.
pub struct Named {
    pub name: String,
    pub is_condition: bool,
    pub value: String,
}

pub struct Listing {
    pub named: Vec<Named>,
    pub outputs: Vec<String>,
}

/// `is_condition` tells which outputs are conditions, and `names` counts the names in use.
pub fn listing<N: Notation>(
    notation: N,
    terms: &Terms,
    var: &dyn Fn(Var) -> String,
    is_condition: &dyn Fn(usize) -> bool,
    names: &mut usize,
) -> Listing {
    let mut printer = Printer {
        notation,
        terms,
        var,
        texts: Vec::new(),
    };
    let mut named = Vec::new();
    for (at, (term, uses)) in terms.terms.iter().zip(terms.uses()).enumerate() {
        let (mut text, mut binding) = match uses {
            0 => (String::new(), Binding::Atom),
            _ => printer.term(term),
        };
        let is_leaf = matches!(term, Term::Step(step) if !step.is_operation());
        let is_long = text.len() > LONGEST && !terms.outputs.contains(&at);
        if !is_leaf && (uses > 1 || is_long) {
            let name = format!("t{names}");
            *names += 1;
            binding = Binding::Atom;
            named.push(Named {
                value: std::mem::replace(&mut text, name.clone()),
                is_condition: term.is_condition(),
                name,
            });
        }
        printer.texts.push((text, binding));
    }
    let output = |(nth, &at): (usize, &usize)| match is_condition(nth) {
        true => printer.condition(at, Binding::Choice),
        false => printer.operand(at, Binding::Choice),
    };
    Listing {
        named,
        outputs: terms.outputs.iter().enumerate().map(output).collect(),
    }
}

struct Printer<'a, N> {
    notation: N,
    terms: &'a Terms<'a>,
    var: &'a dyn Fn(Var) -> String,
    texts: Vec<(String, Binding)>,
}

impl<N: Notation> Printer<'_, N> {
    fn operand(&self, at: usize, context: Binding) -> String {
        match &self.texts[at] {
            (text, binding) if *binding < context => format!("({text})"),
            (text, _) => text.clone(),
        }
    }

    /// A condition that has been folded is a constant, as a number is.
    fn condition(&self, at: usize, context: Binding) -> String {
        match self.terms.terms[at] {
            Term::Step(Step::Const(value)) => self.notation.truth(value.to_f64() != 0.0).into(),
            _ => self.operand(at, context),
        }
    }

    fn call(&self, name: &str, operands: &[usize]) -> (String, Binding) {
        let arguments = operands.iter().map(|&at| self.operand(at, Binding::Choice));
        let text = format!("{name}({})", Vec::from_iter(arguments).join(", "));
        (text, Binding::Atom)
    }

    fn term(&self, term: &Term) -> (String, Binding) {
        use Binding::*;
        let notation = self.notation;
        let step = match term {
            Term::Helper(name, operands) => return self.call(name, operands),
            Term::Step(step) => *step,
        };
        match step {
            Step::Const(value) => {
                let text = notation.literal(value.to_f64());
                let binding = if text.starts_with('-') { Sign } else { Atom };
                (text, binding)
            }
            Step::Load(var) => ((self.var)(var), Atom),
            Step::Neg(a) => (format!("-{}", self.operand(a, Atom)), Sign),
            Step::Binary(Op::And, a, b) => {
                let (a, b) = (
                    self.condition(a, Conjunction),
                    self.condition(b, Comparison),
                );
                (format!("{a} && {b}"), Conjunction)
            }
            Step::Binary(op, a, b) => {
                let (symbol, binding, right) = match op {
                    Op::Add => ("+", Sum, Product),
                    Op::Sub => ("-", Sum, Product),
                    Op::Mul => ("*", Product, Sign),
                    Op::Div => ("/", Product, Sign),
                    Op::AtMost | Op::And => ("<=", Comparison, Sum),
                };
                let (a, b) = (self.operand(a, binding), self.operand(b, right));
                (format!("{a} {symbol} {b}"), binding)
            }
            Step::Sqrt(a) => self.call(&notation.sqrt(), &[a]),
            Step::Powf(a, exponent) => (notation.power(&self.operand(a, Choice), exponent), Atom),
            Step::Call(function, a) => match notation.function(function) {
                Some(name) => self.call(&name, &[a]),
                None => self.call(helpers::name(function), &[a]),
            },
            Step::Bits(bits, a) => self.call(helpers::primitive(bits), &[a]),
            Step::Piecewise(table, a) => self.call(&self.terms.tape.piecewise[table].name, &[a]),
            Step::Select(condition, a, b) => {
                let condition = self.condition(condition, Conjunction);
                let [a, b] = [a, b].map(|at| self.operand(at, Sum));
                (notation.choice(&condition, &a, &b), Choice)
            }
        }
    }
}

/// The notation of [`crate::notation`]. Its constants are not rounded.
#[derive(Clone, Copy)]
struct Stored;

impl Notation for Stored {
    fn float(self) -> Float {
        Float::F64
    }

    fn literal(self, value: f64) -> String {
        format!("{value:?}")
    }

    fn truth(self, holds: bool) -> &'static str {
        if holds { "1" } else { "0" }
    }

    fn function(self, function: Function) -> Option<String> {
        Some(function.name().into())
    }

    fn sqrt(self) -> String {
        "sqrt".into()
    }

    fn power(self, base: &str, exponent: Exponent) -> String {
        format!("pow({base}, {}/{})", exponent.numer(), exponent.denom())
    }
}

/// A tape as a design file has it.
pub fn stored_lines(
    tape: &Tape,
    var: &dyn Fn(Var) -> String,
    target: &dyn Fn(usize) -> String,
) -> Vec<String> {
    let mut lines = Vec::new();
    for table in &tape.piecewise {
        for piece in &table.pieces {
            let numbers = Vec::from_iter(piece.iter().map(|&value| Stored.literal(value)));
            lines.push(format!("piece {} {}", table.name, numbers.join(" ")));
        }
    }
    let Listing { named, outputs } = listing(Stored, &Terms::plain(tape), var, &|_| false, &mut 0);
    lines.extend(
        named
            .iter()
            .map(|own| format!("let {} = {}", own.name, own.value)),
    );
    let outputs = outputs.iter().enumerate();
    lines.extend(outputs.map(|(at, value)| format!("{} = {value}", target(at))));
    lines
}
