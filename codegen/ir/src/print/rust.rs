//! How Rust spells things.

use super::{Language, Notation, Signature, helpers};
use crate::program::{Role, Shape, Variable};
use crate::tape::real;
use crate::{Exponent, Float, Function, elementary};

/// The code needs the runtime's trait `Float`.
#[derive(Clone, Copy)]
pub struct Rust {
    pub float: Float,
    /// Whether it prints tapes that are no part of a program, whose sine in `f64` is `libm`'s.
    pub bare_tapes: bool,
}

impl Notation for Rust {
    fn float(self) -> Float {
        self.float
    }

    fn literal(self, value: f64) -> String {
        let name = self.float.name();
        match self.float.round(value) {
            value if value.is_nan() => format!("{name}::NAN"),
            f64::INFINITY => format!("{name}::INFINITY"),
            f64::NEG_INFINITY => format!("-{name}::INFINITY"),
            value if self.float == Float::F32 => format!("{:?}", value as f32),
            value => format!("{value:?}"),
        }
    }

    fn truth(self, holds: bool) -> &'static str {
        if holds { "true" } else { "false" }
    }

    fn choice(self, condition: &str, then: &str, otherwise: &str) -> String {
        format!("if {condition} {{ {then} }} else {{ {otherwise} }}")
    }

    fn function(self, function: Function) -> Option<String> {
        let is_libm = self.bare_tapes && self.float == Float::F64 && function != Function::Wrap;
        match function {
            Function::Abs | Function::Signum => {
                Some(format!("{}::{}", self.float.name(), function.name()))
            }
            _ if !is_libm && elementary::definition(function, self.float).is_some() => None,
            _ => Some(format!("Float::{}", function.name())),
        }
    }

    fn sqrt(self) -> String {
        format!("<{} as Float>::sqrt", self.float.name())
    }

    fn power(self, base: &str, exponent: Exponent) -> String {
        let name = match self.float {
            Float::F32 => helpers::POWER,
            Float::F64 => "Float::powf",
        };
        format!("{name}({base}, {})", self.literal(real(exponent)))
    }
}

impl Language for Rust {
    const MEMORY: &'static str = "memory.";
    const HELPERS: &'static [(&'static str, &'static str)] = &[
        (
            "within",
            "fn within(x: REAL, bound: REAL) -> bool { x.abs() <= bound }",
        ),
        (
            "between",
            "fn between(x: REAL, low: REAL, high: REAL) -> bool { low <= x && x <= high }",
        ),
        (
            "clamp",
            "fn clamp(x: REAL, low: REAL, high: REAL, if_nan: REAL) -> REAL {
            let capped = if x <= high { x } else { high };
            let floored = if x <= high { low } else { if_nan };
            if low <= x { capped } else { floored }
        }",
        ),
        (
            "larger",
            "fn larger(a: REAL, b: REAL) -> REAL { if a <= b { b } else { a } }",
        ),
        (
            "smaller",
            "fn smaller(a: REAL, b: REAL) -> REAL { if a <= b { a } else { b } }",
        ),
        (
            "nearest_whole",
            "fn nearest_whole(x: REAL) -> REAL { (x + ROUNDER) - ROUNDER }",
        ),
        (
            "minus_one_to",
            "fn minus_one_to(whole: f32) -> f32 { f32::from_bits((whole + ROUNDER).to_bits() << 31 | 0x3f80_0000) }",
        ),
        (
            "two_to",
            "fn two_to(whole: f32) -> f32 { f32::from_bits((whole + ROUNDER).to_bits().wrapping_add(127) << 23) }",
        ),
        (
            "exponent_of",
            "fn exponent_of(x: f32) -> f32 { (x.to_bits() >> 23 & 0xff) as f32 - 127.0 }",
        ),
    ];

    fn type_name(self, is_condition: bool) -> &'static str {
        if is_condition {
            "bool"
        } else {
            self.float.name()
        }
    }

    fn constant(self, name: &str, is_condition: bool, value: &str) -> String {
        format!("let {name}: {} = {value};", self.type_name(is_condition))
    }

    fn declaration(self, variable: &Variable) -> String {
        let first = match variable.shape {
            Shape::Number => "0.0".into(),
            Shape::Condition => "false".into(),
            Shape::Array(length) => format!("[0.0; {length}]"),
        };
        format!("let mut {} = {first};", self.parameter(variable))
    }

    fn table(self, name: &str, values: &[f64]) -> Vec<String> {
        let head = format!(
            "static {}: [{}; {}] = [",
            name.to_uppercase(),
            self.float.name(),
            values.len()
        );
        [vec![head], self.lines(values), vec!["];".into()]].concat()
    }

    fn table_entry(self, entry: &str) -> String {
        let (name, index) = entry.split_once('[').unwrap_or_default();
        format!("{}[{index}", name.to_uppercase())
    }

    fn if_head(self, condition: &str) -> String {
        format!("if {condition} {{")
    }

    fn for_head(self, counter: &str, count: usize, _: bool) -> String {
        format!("for {counter} in 0..{count} {{")
    }

    fn parameter(
        self,
        Variable {
            name, role, shape, ..
        }: &Variable,
    ) -> String {
        let kind = self.type_name(*shape == Shape::Condition);
        match (shape, role) {
            (Shape::Array(length), Role::Input) => format!("{name}: &[{kind}; {length}]"),
            (Shape::Array(length), Role::Output) => format!("{name}: &mut [{kind}; {length}]"),
            (Shape::Array(length), _) => format!("{name}: [{kind}; {length}]"),
            _ => format!("{name}: {kind}"),
        }
    }

    fn memory_parameter(self, is_written: bool) -> String {
        format!("memory: {}", self.reference("Memory", is_written))
    }

    fn reference(self, array: &str, is_written: bool) -> String {
        format!("&{}{array}", if is_written { "mut " } else { "" })
    }

    fn ignore(self, _: &str) -> Option<String> {
        None
    }

    fn function_head(self, signature: &Signature) -> Vec<String> {
        let Signature {
            name,
            doc,
            arguments,
            result,
            is_const,
        } = signature;
        let qualifier = if *is_const { "const " } else { "" };
        let result = result.map_or(String::new(), |result| format!(" -> {result}"));
        let head = format!(
            "{VISIBLE} {qualifier}fn {name}({}){result} {{",
            arguments.join(", ")
        );
        let doc = (!doc.is_empty()).then(|| format!("/// {doc}"));
        doc.into_iter().chain([head]).collect()
    }

    fn specialise(self, source: &str) -> String {
        let rounder = self.literal(1.5 / self.float.epsilon());
        format!(
            "{VISIBLE} {}",
            source
                .replace("REAL", self.float.name())
                .replace("ROUNDER", &rounder)
        )
    }

    fn piecewise(self, _: usize, width: usize) -> String {
        let float = self.float.name();
        format!(
            "let pieces = PIECES.as_chunks::<{width}>().0;
            match pieces.get(pieces.partition_point(|piece| piece[1] < x)) {{
                Some([low, _, centre, terms @ ..]) if *low <= x => terms.iter().fold(0.0, |sum, term| sum * (x - centre) + term),
                _ => {float}::NAN,
            }}"
        )
    }
}

/// The sizes and the gains become constants only once all is inlined.
const VISIBLE: &str = "#[inline(always)] pub(super)";
