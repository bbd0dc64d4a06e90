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
