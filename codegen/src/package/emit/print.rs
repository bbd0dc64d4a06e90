//! Prints a [`Tape`] as Rust or as C, with the same operations in the same order.

use sga_ir::{Float, Function, Op, Step, Tape, Var};

/// A longer expression gets a name, which keeps lines readable and nesting shallow.
const LONGEST: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Rust,
    #[cfg_attr(not(feature = "files"), allow(dead_code))]
    C,
}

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

/// Statements that define intermediate values, and an expression for each output.
pub struct Listing {
    pub statements: Vec<String>,
    pub outputs: Vec<String>,
}

#[derive(Clone, Copy)]
pub struct Printer {
    pub language: Language,
    pub float: Float,
}

impl Printer {
    /// The shortest literal that reads back as the same float.
    pub fn literal(self, value: f64) -> String {
        let (rounded, name) = (self.float.round(value), self.float.name());
        let sign = if rounded < 0.0 { "-" } else { "" };
        match (self.language, self.float) {
            (Language::Rust, _) if rounded.is_nan() => format!("{name}::NAN"),
            (Language::C, _) if rounded.is_nan() => "NAN".into(),
            (Language::Rust, _) if rounded.is_infinite() => format!("{sign}{name}::INFINITY"),
            (Language::C, _) if rounded.is_infinite() => format!("{sign}INFINITY"),
            (_, Float::F64) => format!("{rounded:?}"),
            (Language::Rust, Float::F32) => format!("{:?}", rounded as f32),
            (Language::C, Float::F32) => format!("{:?}f", rounded as f32),
        }
    }

    pub fn float_type(self) -> &'static str {
        match (self.language, self.float) {
            (Language::Rust, float) => float.name(),
            (Language::C, Float::F32) => "float",
            (Language::C, Float::F64) => "double",
        }
    }

    /// `var` spells each variable.
    pub fn print(self, program: &Tape, var: &dyn Fn(Var) -> String) -> Listing {
        let mut statements = Vec::new();
        let mut texts: Vec<(String, Binding)> = Vec::new();
        for (&step, uses) in program.steps.iter().zip(program.uses()) {
            let (text, binding) = self.step(step, var, &|at, context| {
                let (text, binding) = &texts[at];
                if *binding < context {
                    format!("({text})")
                } else {
                    text.clone()
                }
            });
            if matches!(step, Step::Const(_) | Step::Load(_))
                || (uses == 1 && text.len() <= LONGEST)
            {
                texts.push((text, binding));
                continue;
            }
            let name = format!("t{}", statements.len());
            statements.push(match (self.language, binding) {
                (Language::Rust, _) => format!("let {name} = {text};"),
                (Language::C, Binding::Conjunction | Binding::Comparison) => {
                    format!("const int {name} = {text};")
                }
                (Language::C, _) => format!("const {} {name} = {text};", self.float_type()),
            });
            texts.push((name, Binding::Atom));
        }
        Listing {
            statements,
            outputs: program
                .outputs
                .iter()
                .map(|&at| texts[at].0.clone())
                .collect(),
        }
    }

    /// The statements of a C function, which end by handing each output to its target.
    #[cfg(feature = "files")]
    pub fn body(
        self,
        program: &Tape,
        var: &dyn Fn(Var) -> String,
        targets: &[String],
    ) -> Vec<String> {
        let listing = self.print(program, var);
        let ends = targets
            .iter()
            .zip(listing.outputs)
            .map(|(target, output)| format!("{target} {output};"));
        listing.statements.into_iter().chain(ends).collect()
    }

    /// A list of numbers, a few to a line.
    #[cfg(feature = "files")]
    pub fn lines(self, values: &[f64]) -> Vec<String> {
        let literals: Vec<String> = values.iter().map(|&value| self.literal(value)).collect();
        let count = if self.float == Float::F32 { 5 } else { 3 };
        literals.chunks(count).map(|line| line.join(", ")).collect()
    }

    fn step(
        self,
        step: Step,
        var: &dyn Fn(Var) -> String,
        operand: &dyn Fn(usize, Binding) -> String,
    ) -> (String, Binding) {
        use Binding::*;
        let leaf = |text: String| {
            (
                text.clone(),
                if text.starts_with('-') { Sign } else { Atom },
            )
        };
        match step {
            Step::Const(value) => leaf(self.literal(value.to_f64())),
            Step::Load(name) => leaf(var(name)),
            Step::Neg(a) => (format!("-{}", operand(a, Atom)), Sign),
            Step::Binary(op, a, b) => {
                let (symbol, binding, right) = match op {
                    Op::Add => ("+", Sum, Product),
                    Op::Sub => ("-", Sum, Product),
                    Op::Mul => ("*", Product, Sign),
                    Op::Div => ("/", Product, Sign),
                    Op::AtMost => ("<=", Comparison, Sum),
                    Op::And => ("&&", Conjunction, Conjunction),
                };
                (
                    format!("{} {symbol} {}", operand(a, binding), operand(b, right)),
                    binding,
                )
            }
            Step::Sqrt(a) => (self.call("sqrt", &operand(a, Choice)), Atom),
            Step::Powf(a, exponent) => {
                let exponent =
                    self.literal(f64::from(*exponent.numer()) / f64::from(*exponent.denom()));
                (
                    self.call("powf", &format!("{}, {exponent}", operand(a, Choice))),
                    Atom,
                )
            }
            Step::Call(Function::Declared { index, derivative }, a) => (
                format!(
                    "{}({})",
                    declared_name(index, derivative),
                    operand(a, Choice)
                ),
                Atom,
            ),
            Step::Call(function, a) => (self.call(function.name(), &operand(a, Choice)), Atom),
            Step::Select(condition, a, b) => {
                let condition = operand(condition, Conjunction);
                let text = match self.language {
                    Language::Rust => format!(
                        "if {condition} {{ {} }} else {{ {} }}",
                        operand(a, Choice),
                        operand(b, Choice)
                    ),
                    Language::C => {
                        format!("{condition} ? {} : {}", operand(a, Sum), operand(b, Sum))
                    }
                };
                (text, Choice)
            }
        }
    }

    /// Calls the function that has this name in Rust.
    fn call(self, name: &str, arguments: &str) -> String {
        let suffix = if self.float == Float::F32 { "f" } else { "" };
        match (self.language, name) {
            (Language::Rust, "abs" | "signum") => {
                format!("{}::{name}({arguments})", self.float.name())
            }
            (Language::Rust, "wrap") => format!("Real::wrap({arguments})"),
            (Language::Rust, _) => format!("Float::{name}({arguments})"),
            (Language::C, "abs") => format!("fabs{suffix}({arguments})"),
            (Language::C, "ln") => format!("log{suffix}({arguments})"),
            (Language::C, "powf") => format!("pow{suffix}({arguments})"),
            (Language::C, "signum") => {
                format!("copysign{suffix}({}, {arguments})", self.literal(1.0))
            }
            (Language::C, "wrap") => format!("wrap({arguments})"),
            (Language::C, _) => format!("{name}{suffix}({arguments})"),
        }
    }
}

pub fn declared_name(index: usize, derivative: usize) -> String {
    format!("declared_{index}_{derivative}")
}
