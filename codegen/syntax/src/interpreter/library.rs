//! The items of `core`, `std`, `libm` and `sga_runtime` that a problem can use.

use sga_ir::{Exponent, Float, Function, Graph, Id};

use super::formulas;
use super::inference::IntType;

#[derive(Clone, Copy)]
pub enum Builtin {
    /// An entry of [`CONSTANTS`].
    Constant(Constant),
    Number(f64),
    /// A float method, called as a function.
    Method(&'static str),
    FloatFrom(Float),
    IntFrom(IntType),
    FromFn,
    Zip,
    Interpolate,
    /// Only in an attribute.
    About,
    Soft,
}

/// `factor * base^power`.
#[derive(Clone, Copy)]
pub struct Constant {
    factor: (i64, i64),
    base: Base,
    power: (i32, i32),
}

#[derive(Clone, Copy)]
enum Base {
    Pi,
    Two,
    Of(Function, i64),
    /// The logarithm of the first number, to the base of the second.
    Log(i64, i64),
}

const fn constant(factor: (i64, i64), base: Base, power: (i32, i32)) -> Constant {
    Constant {
        factor,
        base,
        power,
    }
}

pub const CONSTANTS: [(&str, Constant); 19] = [
    ("PI", constant((1, 1), Base::Pi, (1, 1))),
    ("TAU", constant((2, 1), Base::Pi, (1, 1))),
    ("FRAC_PI_2", constant((1, 2), Base::Pi, (1, 1))),
    ("FRAC_PI_3", constant((1, 3), Base::Pi, (1, 1))),
    ("FRAC_PI_4", constant((1, 4), Base::Pi, (1, 1))),
    ("FRAC_PI_6", constant((1, 6), Base::Pi, (1, 1))),
    ("FRAC_PI_8", constant((1, 8), Base::Pi, (1, 1))),
    ("FRAC_1_PI", constant((1, 1), Base::Pi, (-1, 1))),
    ("FRAC_2_PI", constant((2, 1), Base::Pi, (-1, 1))),
    ("FRAC_2_SQRT_PI", constant((2, 1), Base::Pi, (-1, 2))),
    ("SQRT_2", constant((1, 1), Base::Two, (1, 2))),
    ("FRAC_1_SQRT_2", constant((1, 1), Base::Two, (-1, 2))),
    ("E", constant((1, 1), Base::Of(Function::Exp, 1), (1, 1))),
    ("LN_2", constant((1, 1), Base::Of(Function::Ln, 2), (1, 1))),
    (
        "LN_10",
        constant((1, 1), Base::Of(Function::Ln, 10), (1, 1)),
    ),
    (
        "LOG2_E",
        constant((1, 1), Base::Of(Function::Ln, 2), (-1, 1)),
    ),
    (
        "LOG10_E",
        constant((1, 1), Base::Of(Function::Ln, 10), (-1, 1)),
    ),
    ("LOG2_10", constant((1, 1), Base::Log(10, 2), (1, 1))),
    ("LOG10_2", constant((1, 1), Base::Log(2, 10), (1, 1))),
];

/// The functions of `libm` that are named otherwise than their method.
const LIBM: [(&str, &str); 9] = [
    ("sincos", "sin_cos"),
    ("log", "ln"),
    ("pow", "powf"),
    ("fabs", "abs"),
    ("fmin", "min"),
    ("fmax", "max"),
    ("fma", "mul_add"),
    ("expm1", "exp_m1"),
    ("log1p", "ln_1p"),
];

impl Constant {
    pub fn named(name: &str) -> Option<Self> {
        CONSTANTS
            .iter()
            .find(|(known, _)| *known == name)
            .map(|&(_, constant)| constant)
    }

    pub fn build(self, graph: &mut Graph) -> Id {
        let mut of = |function, argument| {
            let argument = graph.integer(argument);
            graph.call(function, argument)
        };
        let base = match self.base {
            Base::Pi => graph.pi(),
            Base::Two => graph.integer(2),
            Base::Of(function, argument) => of(function, argument),
            Base::Log(number, base) => {
                let (top, bottom) = (of(Function::Ln, number), of(Function::Ln, base));
                graph.div(top, bottom)
            }
        };
        let power = graph.pow(base, Exponent::from(self.power));
        let factor = graph.exact((self.factor.0.into(), self.factor.1.into()).into());
        graph.mul(factor, power)
    }
}

pub fn float_type(name: &str) -> Option<Float> {
    [Float::F32, Float::F64]
        .into_iter()
        .find(|float| float.name() == name)
}

fn segments(path: &[String]) -> Vec<&str> {
    path.iter().map(String::as_str).collect()
}

/// Lists the items of a module that [`find`] knows.
pub fn members(path: &[String]) -> Option<fn() -> Vec<String>> {
    Some(match segments(path)[..] {
        ["core" | "std", "f32" | "f64", "consts"] => {
            || CONSTANTS.map(|(name, _)| name.into()).into()
        }
        ["core" | "std", "array"] => || vec!["from_fn".into()],
        ["core" | "std", "iter"] => || vec!["zip".into()],
        ["sga_runtime"] => || vec!["interpolate".into()],
        ["libm"] => || {
            let names = formulas::names().chain(LIBM.map(|(own, _)| own));
            names
                .flat_map(|name| [name.into(), format!("{name}f")])
                .collect()
        },
        _ => return None,
    })
}

pub fn find(path: &[String]) -> Option<Builtin> {
    match segments(path)[..] {
        ["core" | "std", "f32" | "f64", "consts", name] => {
            Constant::named(name).map(Builtin::Constant)
        }
        ["core" | "std", "array", "from_fn"] => Some(Builtin::FromFn),
        ["core" | "std", "iter", "zip"] => Some(Builtin::Zip),
        ["sga_runtime", "interpolate"] => Some(Builtin::Interpolate),
        ["libm", name] => libm(name).or_else(|| libm(name.strip_suffix('f')?)),
        ["core" | "std", owner, name] | [owner, name] => match (float_type(owner), name) {
            (None, "from") => IntType::named(owner).map(Builtin::IntFrom),
            (None, _) => None,
            (Some(float), "from") => Some(Builtin::FloatFrom(float)),
            (Some(_), "INFINITY") => Some(Builtin::Number(f64::INFINITY)),
            (Some(_), "NEG_INFINITY") => Some(Builtin::Number(f64::NEG_INFINITY)),
            (Some(float), "EPSILON") => Some(Builtin::Number(float.epsilon())),
            (Some(_), _) => formulas::method(name).map(Builtin::Method),
        },
        _ => None,
    }
}

fn libm(name: &str) -> Option<Builtin> {
    let renamed = LIBM.iter().find(|(own, _)| *own == name);
    formulas::method(renamed.map_or(name, |(_, method)| method)).map(Builtin::Method)
}
