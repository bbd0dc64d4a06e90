//! Prints a program as Rust or as C, with the same operations in the same order.

mod c;
mod estimate;
mod expression;
mod helpers;
mod idiom;
mod procedure;
mod rust;

pub use c::C;
pub use estimate::{Estimate, Processor};
pub use expression::{Listing, stored_lines};
pub use procedure::{Source, source};
pub use rust::Rust;

use crate::program::Variable;
use crate::{Exponent, Float, Function};

/// A function's heading.
pub struct Signature<'a> {
    pub name: &'a str,
    pub doc: &'a str,
    /// Already spelled.
    pub arguments: Vec<String>,
    pub result: Option<&'static str>,
    /// Whether it only moves values, so that it can run while the firmware is compiled.
    pub is_const: bool,
}

/// How a language spells expressions.
pub trait Notation: Copy {
    fn float(self) -> Float;

    /// The shortest literal that reads back as the same float.
    fn literal(self, value: f64) -> String;

    fn truth(self, holds: bool) -> &'static str;

    fn choice(self, condition: &str, then: &str, otherwise: &str) -> String {
        format!("{condition} ? {then} : {otherwise}")
    }

    /// The name to call a function by, or `None` for that of its definition.
    fn function(self, function: Function) -> Option<String>;

    fn sqrt(self) -> String;

    fn power(self, base: &str, exponent: Exponent) -> String;

    /// The outputs of a tape, and the values that they share. `var` spells each variable.
    fn listing(self, tape: &crate::Tape, var: &dyn Fn(crate::Var) -> String) -> Listing {
        expression::listing(self, &idiom::Terms::new(tape), var, &|_| false, &mut 0)
    }
}

/// How a language spells statements. What to print, and in which order, is not its concern.
pub trait Language: Notation {
    /// How to reach a part of the memory.
    const MEMORY: &'static str;
    /// The source of each helper that has no definition, after those that it calls. `REAL` stands
    /// for the float type.
    const HELPERS: &'static [(&'static str, &'static str)];

    fn type_name(self, is_condition: bool) -> &'static str;

    fn constant(self, name: &str, is_condition: bool, value: &str) -> String;

    fn declaration(self, variable: &Variable) -> String;

    fn table(self, name: &str, values: &[f64]) -> Vec<String>;

    fn table_entry(self, entry: &str) -> String;

    fn if_head(self, condition: &str) -> String;

    fn for_head(self, counter: &str, count: usize, is_inner: bool) -> String;

    fn parameter(self, variable: &Variable) -> String;

    fn memory_parameter(self, is_written: bool) -> String;

    /// Hands over an array that the caller owns.
    fn reference(self, array: &str, is_written: bool) -> String;

    fn ignore(self, name: &str) -> Option<String>;

    fn function_head(self, signature: &Signature) -> Vec<String>;

    /// A helper's source for this float type.
    fn specialise(self, source: &str) -> String;

    /// The body of a function of `x` that reads the table `pieces`, whose rows have this width.
    fn piecewise(self, rows: usize, width: usize) -> String;

    /// A list of numbers, a few to a line.
    fn lines(self, values: &[f64]) -> Vec<String> {
        let literals = Vec::from_iter(values.iter().map(|&value| self.literal(value)));
        let count = if self.float() == Float::F32 { 5 } else { 3 };
        let lines = literals.chunks(count);
        lines
            .map(|line| format!("    {},", line.join(", ")))
            .collect()
    }
}

/// Text that cannot end the comment that it stands in, in either language.
pub fn comment(text: &str) -> String {
    let plain = text.replace(|c: char| c.is_control() || c == '\\', " ");
    plain
        .replace("*/", "* /")
        .replace("/*", "/ *")
        .replace("??", "? ?")
}
