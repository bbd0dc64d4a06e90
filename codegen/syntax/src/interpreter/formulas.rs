//! The methods of `f64` and `f32`, in terms of the graph's few functions.

use sga_ir::{Exponent, Function, Graph, Id};

use super::piecewise::Extreme;

#[derive(Clone, Copy)]
pub enum Rule {
    Call(Function),
    Unary(fn(&mut Graph, Id) -> Id),
    Binary(fn(&mut Graph, Id, Id) -> Id),
    Ternary(fn(&mut Graph, Id, Id, Id) -> Id),
    /// Only of constants.
    Whole(fn(f64) -> f64),
    Extreme(Extreme),
    Clamp,
    Powi,
    Powf,
    SinCos,
}

pub const METHODS: [(&str, Rule); 41] = [
    ("sin", Rule::Call(Function::Sin)),
    ("cos", Rule::Call(Function::Cos)),
    ("tan", Rule::Call(Function::Tan)),
    ("exp", Rule::Call(Function::Exp)),
    ("ln", Rule::Call(Function::Ln)),
    ("sinh", Rule::Call(Function::Sinh)),
    ("cosh", Rule::Call(Function::Cosh)),
    ("tanh", Rule::Call(Function::Tanh)),
    ("asin", Rule::Call(Function::Asin)),
    ("acos", Rule::Call(Function::Acos)),
    ("atan", Rule::Call(Function::Atan)),
    ("abs", Rule::Call(Function::Abs)),
    ("signum", Rule::Call(Function::Signum)),
    ("cbrt", Rule::Call(Function::Cbrt)),
    ("sqrt", Rule::Unary(sqrt)),
    ("recip", Rule::Unary(|g, x| g.pow(x, (-1).into()))),
    (
        "exp_m1",
        Rule::Unary(|g, x| {
            let grown = g.call(Function::Exp, x);
            plus(g, grown, -1)
        }),
    ),
    (
        "ln_1p",
        Rule::Unary(|g, x| {
            let sum = plus(g, x, 1);
            g.call(Function::Ln, sum)
        }),
    ),
    (
        "exp2",
        Rule::Unary(|g, x| {
            let two = g.integer(2);
            exponential(g, two, x)
        }),
    ),
    (
        "log2",
        Rule::Unary(|g, x| {
            let two = g.integer(2);
            log(g, x, two)
        }),
    ),
    (
        "log10",
        Rule::Unary(|g, x| {
            let ten = g.integer(10);
            log(g, x, ten)
        }),
    ),
    ("asinh", Rule::Unary(|g, x| area(g, x, 1))),
    ("acosh", Rule::Unary(|g, x| area(g, x, -1))),
    ("atanh", Rule::Unary(atanh)),
    (
        "to_radians",
        Rule::Unary(|g, x| {
            let unit = degree(g);
            g.mul(x, unit)
        }),
    ),
    (
        "to_degrees",
        Rule::Unary(|g, x| {
            let unit = degree(g);
            g.div(x, unit)
        }),
    ),
    ("log", Rule::Binary(log)),
    ("hypot", Rule::Binary(hypot)),
    ("atan2", Rule::Binary(atan2)),
    ("min", Rule::Extreme(Extreme::Min)),
    ("max", Rule::Extreme(Extreme::Max)),
    ("copysign", Rule::Binary(copysign)),
    (
        "mul_add",
        Rule::Ternary(|g, x, a, b| {
            let product = g.mul(x, a);
            g.add(product, b)
        }),
    ),
    ("clamp", Rule::Clamp),
    ("floor", Rule::Whole(f64::floor)),
    ("ceil", Rule::Whole(f64::ceil)),
    ("round", Rule::Whole(f64::round)),
    ("trunc", Rule::Whole(f64::trunc)),
    ("powi", Rule::Powi),
    ("powf", Rule::Powf),
    ("sin_cos", Rule::SinCos),
];

pub fn names<'n>() -> impl Iterator<Item = &'n str> {
    METHODS.iter().map(|&(name, _)| name)
}

pub fn method(name: &str) -> Option<&'static str> {
    names().find(|known| *known == name)
}

fn plus(g: &mut Graph, x: Id, constant: i64) -> Id {
    let constant = g.integer(constant);
    g.add(x, constant)
}

fn half(g: &mut Graph, x: Id) -> Id {
    let two = g.integer(2);
    g.div(x, two)
}

fn sqrt(g: &mut Graph, x: Id) -> Id {
    g.pow(x, Exponent::new(1, 2))
}

fn degree(g: &mut Graph) -> Id {
    let (pi, straight) = (g.pi(), g.integer(180));
    g.div(pi, straight)
}

pub fn exponential(g: &mut Graph, base: Id, exponent: Id) -> Id {
    let rate = g.call(Function::Ln, base);
    let product = g.mul(exponent, rate);
    g.call(Function::Exp, product)
}

fn log(g: &mut Graph, x: Id, base: Id) -> Id {
    let (top, bottom) = (g.call(Function::Ln, x), g.call(Function::Ln, base));
    g.div(top, bottom)
}

/// ln(x + sqrt(x^2 + offset))
fn area(g: &mut Graph, x: Id, offset: i64) -> Id {
    let square = g.mul(x, x);
    let radicand = plus(g, square, offset);
    let root = sqrt(g, radicand);
    let sum = g.add(x, root);
    g.call(Function::Ln, sum)
}

fn atanh(g: &mut Graph, x: Id) -> Id {
    let opposite = g.neg(x);
    let [above, below] = [x, opposite].map(|x| {
        let sum = plus(g, x, 1);
        g.call(Function::Ln, sum)
    });
    let difference = g.sub(above, below);
    half(g, difference)
}

fn hypot(g: &mut Graph, a: Id, b: Id) -> Id {
    let squares = g.dot(&[a, b], &[a, b]);
    sqrt(g, squares)
}

/// By the half angle, which is one formula everywhere but on the branch cut.
fn atan2(g: &mut Graph, y: Id, x: Id) -> Id {
    let radius = hypot(g, y, x);
    let run = g.add(radius, x);
    let derivative = g.div(y, run);
    let (angle, two) = (g.call(Function::Atan, derivative), g.integer(2));
    g.mul(two, angle)
}

fn copysign(g: &mut Graph, size: Id, sign: Id) -> Id {
    let (size, sign) = (g.call(Function::Abs, size), g.call(Function::Signum, sign));
    g.mul(size, sign)
}
