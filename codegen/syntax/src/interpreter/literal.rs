//! Literals. A decimal is the exact fraction that was written, not the nearest float.

use num_bigint::BigInt;
use sga_ir::{Float, Rational};
use syn::Lit;

use super::inference::IntType;
use super::truth::Truth;
use super::{Flow, Interpreter, Value, library, refuse};
use crate::diagnostic::Location;

impl Interpreter<'_> {
    pub(super) fn literal(&mut self, literal: &Lit) -> Flow<Value> {
        let at = Location::from(literal.span());
        let (digits, suffix) = match literal {
            Lit::Bool(literal) => return Ok(Value::Bool(Truth::Known(literal.value))),
            Lit::Int(literal) => (literal.base10_digits(), literal.suffix()),
            Lit::Float(literal) => (literal.base10_digits(), literal.suffix()),
            _ => {
                return refuse(
                    at,
                    "text cannot be used in a problem",
                    "write a number, without quotes",
                );
            }
        };
        let (float, int) = (library::float_type(suffix), IntType::named(suffix));
        let is_integer = matches!(literal, Lit::Int(_));
        if is_integer && (suffix.is_empty() || int.is_some()) {
            let ty = int.unwrap_or_else(|| self.integers.of_literal(literal, !self.frame.lenient));
            return self.checked(digits.parse().ok(), ty, at).map(Value::Int);
        }
        if float.is_none() && !suffix.is_empty() {
            return refuse(
                at,
                format!("unknown suffix `{suffix}` on a number"),
                "a product needs its `*`, as in `2.0 * x`",
            );
        }
        let key = digits.to_owned() + suffix;
        if let Some(&id) = self.decimals.get(&key) {
            return Ok(Value::real(id));
        }
        let float = float.unwrap_or(Float::F64);
        let Some(value) = decimal(digits, float) else {
            let cause = format!("this number is outside the range of `{}`", float.name());
            return refuse(
                at,
                cause,
                "choose units in which the numbers are nearer to 1",
            );
        };
        let id = self.graph.exact(value);
        self.decimals.insert(key, id);
        self.adopt(id, at).map(Value::real)
    }
}

/// `None` if it overflows or vanishes as a `float`, which also bounds the power of ten.
fn decimal(digits: &str, float: Float) -> Option<Rational> {
    let (mantissa, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let numerator: BigInt = format!("{whole}{fraction}").parse().ok()?;
    if numerator == BigInt::ZERO {
        return Some(numerator.into());
    }
    let nearest = float.round(digits.parse().ok()?);
    if nearest == 0.0 || nearest.is_infinite() {
        return None;
    }
    let exponent = exponent.parse::<i32>().ok()? - fraction.len() as i32;
    let power = BigInt::from(10).pow(exponent.unsigned_abs());
    Some(match exponent {
        0.. => (numerator * power).into(),
        _ => Rational::new(numerator, power),
    })
}
