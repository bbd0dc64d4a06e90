//! The entries of the options that limit states and inputs.

use sga_ir::Float;
use syn::{BinOp, Expr};

use super::SoftLimit;
use super::interpreter::{Flow, Interpreter, Kind, Value, refuse, ungrouped};
use super::locate::locate;
use crate::diagnostic::Location;

/// It comes before evaluation, which would only miss the names that are compared.
pub fn refuse_comparisons(name: &str, expr: &Expr) -> Flow<()> {
    match ungrouped(expr) {
        Expr::Array(list) => (list.elems.iter()).try_for_each(|own| refuse_comparisons(name, own)),
        Expr::Paren(inner) => refuse_comparisons(name, &inner.expr),
        Expr::Binary(binary)
            if matches!(
                binary.op,
                BinOp::Le(_) | BinOp::Lt(_) | BinOp::Ge(_) | BinOp::Gt(_) | BinOp::And(_)
            ) =>
        {
            refuse(
                locate(expr),
                format!("`{name}` takes ranges, but this is a comparison"),
                "write `constraints = allowed`, and put it in `fn allowed(x: [f64; N], u: [f64; M]) -> [bool; K]`",
            )
        }
        _ => Ok(()),
    }
}

/// The hard ends of a state, and any soft ones.
pub fn state_limit(
    interpreter: &mut Interpreter,
    value: &Value,
    float: Float,
    at: Location,
) -> Flow<((f64, f64), Option<SoftLimit>)> {
    let Some(arguments) = value.items(&Kind::Soft) else {
        return Ok((interpreter.interval(value, float, at)?, None));
    };
    let form = "write it like `soft(20.0..=30.0, 100.0)`, which adds `100 * excess^2` to the cost";
    let [range, weight] = arguments else {
        return refuse(at, "`soft` takes a range and a weight", form);
    };
    let ends = interpreter.interval(range, float, at)?;
    let weight = interpreter.finite(weight, float, at)?;
    if weight <= 0.0 {
        let cause = format!("the weight of a soft limit must be positive, but this is {weight:?}");
        return refuse(at, cause, form);
    }
    let none = (f64::NEG_INFINITY, f64::INFINITY);
    Ok((none, Some(SoftLimit { ends, weight })))
}

pub fn rate_limit(
    interpreter: &mut Interpreter,
    value: &Value,
    float: Float,
    at: Location,
) -> Flow<(f64, f64)> {
    match interpreter.interval(value, float, at)? {
        (low, high) if low < 0.0 && 0.0 < high => Ok((low, high)),
        _ => refuse(
            at,
            "a rate limit must let its input fall and rise",
            "give a negative and a positive end, as in `-1.5..=1.5`, or `..` for none",
        ),
    }
}

pub fn rate_weight(
    interpreter: &mut Interpreter,
    value: &Value,
    float: Float,
    at: Location,
) -> Flow<f64> {
    match interpreter.finite(value, float, at)? {
        weight if weight >= 0.0 => Ok(weight),
        weight => refuse(
            at,
            format!("`rate_weights` cannot be negative, but this is {weight:?}"),
            "give the weight of the square of the input's rate, or zero for none",
        ),
    }
}

/// An option, the ends between which it must lie, and what it means.
type Margin = (&'static str, (f64, f64), &'static str);

pub const MARGINS: [Margin; 2] = [
    (
        "phase_margin",
        (0.0, 90.0),
        "give it in degrees, between 0 and 90, as in `phase_margin = 40.0`",
    ),
    (
        "gain_margin",
        (1.0, f64::INFINITY),
        "give the factor, above 1, by which a gain may be too high or too low: 6 dB is `gain_margin = 2.0`",
    ),
];

pub fn margin<'a>(
    interpreter: &mut Interpreter<'a>,
    expr: &'a Expr,
    (name, (low, high), help): Margin,
) -> Flow<f64> {
    let (value, at) = (interpreter.setting(expr)?, locate(expr));
    match interpreter.finite(&value, Float::F64, at)? {
        margin if low < margin && margin < high => Ok(margin),
        margin => refuse(at, format!("`{name}` cannot be {margin:?}"), help),
    }
}
