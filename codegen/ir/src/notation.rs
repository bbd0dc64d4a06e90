//! An assignment as lines of text, which is how design files store it.
//!
//! ```text
//! piece NAME NUMBER ..     the next piece of a tabulated function
//! let NAME = EXPRESSION    an intermediate value
//! PLACE = EXPRESSION       an output
//! ```
//!
//! An expression has C's `+ - * / <= && ?:`, and calls. A place is `name`, `name[3]`, or in a loop
//! `name[3 + 2 * i]`.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::elementary::Bits;
use crate::print::stored_lines;
use crate::program::{Assignment, COUNTERS, Place};
use crate::{Exponent, Function, Op, Piecewise, Step, Tape, Var};

type Kind = fn(usize) -> Var;

/// Of brackets. The writer stays far below it.
const DEEPEST: usize = 100;
/// The arrays that stand for a tape's states, inputs and parameters.
const VARIABLES: [(&str, Kind); 3] = [("x", Var::State), ("u", Var::Input), ("p", Var::Param)];
/// From the loosest.
const LEVELS: [&[(&str, Op)]; 4] = [
    &[("&&", Op::And)],
    &[("<=", Op::AtMost)],
    &[("+", Op::Add), ("-", Op::Sub)],
    &[("*", Op::Mul), ("/", Op::Div)],
];

pub fn is_name(text: &str) -> bool {
    let is_part = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    text.starts_with(|c: char| c.is_ascii_lowercase()) && text.chars().all(is_part)
}

/// One of [`crate::elementary`]'s, whose inputs are the names that it reads, in that order.
pub fn definition(text: &str) -> Tape {
    let lines = text.lines().filter(|line| !line.trim().is_empty());
    let parsed = parse(lines, &Bits::ALL);
    parsed.expect("the definitions are tested").tape
}

#[derive(Default)]
struct Parser<'a> {
    rest: &'a str,
    primitives: &'a [Bits],
    names: HashMap<&'a str, usize>,
    loads: HashMap<Place, usize>,
    reads: Vec<Place>,
    targets: Vec<Place>,
    tape: Tape,
    depth: usize,
}

fn parse<'a>(
    lines: impl Iterator<Item = &'a str>,
    primitives: &'a [Bits],
) -> Result<Assignment, String> {
    let mut parser = Parser {
        primitives,
        ..Parser::default()
    };
    for line in lines {
        parser.rest = line.trim();
        let whole = parser.line().filter(|()| parser.rest.is_empty());
        whole.ok_or_else(|| format!("{line:?} is no statement"))?;
    }
    Ok(Assignment {
        reads: parser.reads,
        tape: parser.tape,
        targets: parser.targets,
    })
}

impl<'a> Parser<'a> {
    fn line(&mut self) -> Option<()> {
        if self.eat("piece ") {
            return self.piece();
        }
        let is_named = self.eat("let ");
        let name = self.name()?;
        let place = self.place(name)?;
        self.expect("=")?;
        let value = self.expression()?;
        if is_named {
            self.names.insert(name, value);
        } else {
            self.targets.push(place);
            self.tape.outputs.push(value);
        }
        Some(())
    }

    fn piece(&mut self) -> Option<()> {
        let name = self.name()?;
        let numbers = std::mem::take(&mut self.rest).split(' ');
        let piece: Vec<f64> = numbers.map(|n| n.parse().ok()).collect::<Option<_>>()?;
        let functions = &mut self.tape.piecewise;
        if functions.last().is_none_or(|last| last.name != name) {
            functions.push(Arc::new(Piecewise {
                name: name.into(),
                pieces: Vec::new(),
            }));
        }
        let pieces = &mut Arc::get_mut(functions.last_mut()?)?.pieces;
        let fits = piece.len() > 3 && pieces.iter().all(|other| other.len() == piece.len());
        fits.then(|| pieces.push(piece))
    }

    fn eat(&mut self, token: &str) -> bool {
        self.expect(token).is_some()
    }

    fn expect(&mut self, token: &str) -> Option<()> {
        self.rest = self.rest.strip_prefix(token)?.trim_start();
        Some(())
    }

    /// A name or an unsigned number.
    fn word(&mut self) -> &'a str {
        let bytes = self.rest.as_bytes();
        let is_number = bytes.first().is_some_and(u8::is_ascii_digit);
        let mut end = 0;
        while end < bytes.len()
            && (matches!(bytes[end], b'a'..=b'z' | b'0'..=b'9' | b'_' | b'.' | b'N')
                || (is_number && bytes[end] == b'-' && bytes[end - 1] == b'e'))
        {
            end += 1;
        }
        let (word, rest) = self.rest.split_at(end);
        self.rest = rest.trim_start();
        word
    }

    fn name(&mut self) -> Option<&'a str> {
        Some(self.word()).filter(|word| is_name(word))
    }

    fn place(&mut self, name: &str) -> Option<Place> {
        let mut place = Place::new(name, 0);
        if self.eat("[") {
            place.offset = self.word().parse().ok()?;
            while self.eat("+") {
                place.strides.push(self.word().parse().ok()?);
                self.expect("*")?;
                self.expect(COUNTERS.get(place.strides.len() - 1)?)?;
            }
            self.expect("]")?;
        }
        Some(place)
    }

    fn expression(&mut self) -> Option<usize> {
        self.depth = Some(self.depth + 1).filter(|&depth| depth < DEEPEST)?;
        let mut value = self.binary(0)?;
        if self.eat("?") {
            let then = self.expression()?;
            self.expect(":")?;
            let otherwise = self.expression()?;
            value = self.tape.push(Step::Select(value, then, otherwise));
        }
        self.depth -= 1;
        Some(value)
    }

    fn binary(&mut self, level: usize) -> Option<usize> {
        let Some(operators) = LEVELS.get(level) else {
            return self.signed();
        };
        let mut left = self.binary(level + 1)?;
        while let Some(&(_, op)) = operators.iter().find(|(symbol, _)| self.eat(symbol)) {
            let right = self.binary(level + 1)?;
            left = self.tape.push(Step::Binary(op, left, right));
        }
        Some(left)
    }

    fn signed(&mut self) -> Option<usize> {
        let is_negative = self.eat("-");
        let value = if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            inner
        } else {
            let word = self.word();
            if let Ok(number) = word.parse::<f64>() {
                let number = if is_negative { -number } else { number };
                return Some(self.tape.push(Step::Const(number.into())));
            }
            self.named(Some(word).filter(|word| is_name(word))?)?
        };
        Some(match is_negative {
            true => self.tape.push(Step::Neg(value)),
            false => value,
        })
    }

    fn named(&mut self, name: &str) -> Option<usize> {
        if self.eat("(") {
            let step = self.call(name)?;
            self.expect(")")?;
            return Some(self.tape.push(step));
        }
        if let Some(&value) = self.names.get(name) {
            return Some(value);
        }
        let place = self.place(name)?;
        Some(*self.loads.entry(place).or_insert_with_key(|place| {
            self.reads.push(place.clone());
            self.tape.push(Step::Load(Var::Input(self.reads.len() - 1)))
        }))
    }

    fn call(&mut self, name: &str) -> Option<Step> {
        let a = self.expression()?;
        if name == "pow" {
            self.expect(",")?;
            let sign = if self.eat("-") { -1 } else { 1 };
            let top: i32 = self.word().parse().ok()?;
            self.expect("/")?;
            let bottom = self.word().parse().ok().filter(|&bottom| bottom > 0)?;
            return Some(Step::Powf(a, Exponent::new(sign * top, bottom)));
        }
        let function = Function::NAMED.into_iter().find(|own| own.name() == name);
        let bits = self.primitives.iter().find(|own| own.name() == name);
        let table = self.tape.piecewise.iter().position(|own| own.name == name);
        (function.map(|function| Step::Call(function, a)))
            .or(bits.map(|&bits| Step::Bits(bits, a)))
            .or(table.map(|table| Step::Piecewise(table, a)))
            .or((name == "sqrt").then_some(Step::Sqrt(a)))
    }
}

fn spelled(place: &Place) -> String {
    let moves = place.strides.iter().zip(COUNTERS);
    let moves = moves.map(|(stride, counter)| format!(" + {stride} * {counter}"));
    format!(
        "{}[{}{}]",
        place.name,
        place.offset,
        String::from_iter(moves)
    )
}

impl Serialize for Assignment {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let read = |var: Var| spelled(&self.reads[var.index()]);
        stored_lines(&self.tape, &read, &|at| spelled(&self.targets[at])).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Assignment {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let lines = Vec::<String>::deserialize(deserializer)?;
        parse(lines.iter().map(String::as_str), &[]).map_err(de::Error::custom)
    }
}

/// Its declared functions must have been tabulated.
impl Serialize for Tape {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let read = |var: Var| {
            let found = VARIABLES.iter().find(|(_, kind)| kind(var.index()) == var);
            format!("{}[{}]", found.map_or("", |found| found.0), var.index())
        };
        stored_lines(self, &read, &|at| format!("y[{at}]")).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Tape {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Assignment {
            reads, mut tape, ..
        } = Assignment::deserialize(deserializer)?;
        for step in &mut tape.steps {
            if let Step::Load(var) = step {
                let place = &reads[var.index()];
                let found = VARIABLES.iter().find(|(name, _)| *name == place.name);
                let (_, kind) = found.ok_or_else(|| de::Error::custom("an unknown variable"))?;
                *var = kind(place.offset);
            }
        }
        Ok(tape)
    }
}
