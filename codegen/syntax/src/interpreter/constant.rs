//! Floats whose value is needed while reading: in options, conditions and casts.

use std::cmp::Ordering;

use num_traits::ToPrimitive;
use sga_ir::{Float, Id, Node};
use syn::Expr;

use super::budget::exact_cost;
use super::scope::Frame;
use super::value::Real;
use super::{Argument, Flow, Interpreter, Kind, Ty, Value, refuse, ungrouped};
use crate::diagnostic::Location;
use crate::locate::locate;

/// Rounding is taken to move a number by less than this share, even in `f32`.
const ROUNDING: f64 = 1e-5;
/// The steps that one node takes in high precision.
const NODE_COST: usize = 30;

impl<'a> Interpreter<'a> {
    /// The value of a constant. `purpose` says what cannot depend on a variable.
    pub(super) fn number(&mut self, id: Id, purpose: &str, at: Location) -> Flow<f64> {
        let uses = self.graph.uses(id);
        let variable = match *self.graph.node(id) {
            Node::Float(bits) => return Ok(f64::from_bits(bits)),
            _ if uses.states != 0 => "the state",
            _ if uses.inputs => "the input",
            _ if uses.params => "a parameter",
            _ => {
                let nodes = self.graph.reachable(&[id]);
                let cost = |&id| NODE_COST + exact_cost(self.graph.as_exact(id));
                self.spend(nodes.iter().map(cost).sum(), at)?;
                return Ok(self.graph.constant(id));
            }
        };
        let fix = "for a table, use `sga_runtime::interpolate(x, &XS, &YS)`; for a step, use `if`";
        refuse(at, format!("{purpose} cannot depend on {variable}"), fix)
    }

    /// Whether Rust holds this number without rounding, in either float type.
    pub(super) fn is_representable(&self, id: Id) -> bool {
        self.graph.as_exact(id).is_some_and(|value| {
            let (top, bottom) = (value.numer().to_i32(), value.denom().to_u32());
            top.is_some_and(|top| top.unsigned_abs() <= 1 << 24)
                && bottom.is_some_and(u32::is_power_of_two)
        })
    }

    pub(super) fn compare(&mut self, a: Real, b: Real, at: Location) -> Flow<Ordering> {
        let (x, y) = (
            self.number(a.id, "a branch", at)?,
            self.number(b.id, "a branch", at)?,
        );
        if (a.rounded || b.rounded) && (x - y).abs() <= ROUNDING * x.abs().min(y.abs()) + 1e-25 {
            return undecided(at);
        }
        x.partial_cmp(&y)
            .map_or_else(|| not_finite(Float::F64, at), Ok)
    }

    /// Applies a rounding function such as `floor` to a constant.
    pub(super) fn whole(&mut self, real: Real, round: fn(f64) -> f64, at: Location) -> Flow<f64> {
        let number = self.number(real.id, "rounding to a whole number", at)?;
        let margin = if real.rounded {
            ROUNDING * number.abs() + 1e-25
        } else {
            0.0
        };
        if round(number - margin) != round(number + margin) {
            return undecided(at);
        }
        Ok(round(number))
    }

    /// Evaluates a value in an attribute.
    pub fn setting(&mut self, expr: &'a Expr) -> Flow<Value> {
        let frame = Frame {
            lenient: true,
            ..self.frame
        };
        self.within(frame, |this| this.eval(expr, &Ty::Any))
    }

    /// Evaluates a list in an attribute.
    pub fn entries(&mut self, expr: &'a Expr) -> Flow<Vec<Argument>> {
        if let Expr::Array(list) = ungrouped(expr) {
            return self.all(&list.elems, |this, entry| {
                Ok((this.setting(entry)?, locate(entry)))
            });
        }
        let (value, at) = (self.setting(expr)?, locate(expr));
        match value.items(&Kind::Array) {
            Some(items) => Ok(items.iter().map(|item| (item.clone(), at)).collect()),
            None => refuse(
                at,
                format!("expected a list, found {}", value.describe()),
                "put the entries in square brackets",
            ),
        }
    }

    /// A number in an attribute, which may be infinite if it was written so.
    fn bound(&mut self, value: &Value, float: Float, at: Location) -> Flow<f64> {
        match value {
            Value::Real(real) if self.is_infinite(real.id) => self.number(real.id, "an option", at),
            _ => self.finite(value, float, at),
        }
    }

    /// A number in an attribute.
    pub fn finite(&mut self, value: &Value, float: Float, at: Location) -> Flow<f64> {
        let id = self.option_real(value, at)?;
        let number = self.number(id, "an option", at)?;
        if !float.round(number).is_finite() {
            return not_finite(float, at);
        }
        Ok(number)
    }

    /// A float or an integer in an attribute, as an expression.
    pub fn option_real(&mut self, value: &Value, at: Location) -> Flow<Id> {
        let frame = Frame {
            lenient: true,
            ..self.frame
        };
        Ok(self.within(frame, |this| this.real(value, at))?.id)
    }

    /// The ends of a range in an attribute; a missing one is infinite.
    pub fn interval(&mut self, value: &Value, float: Float, at: Location) -> Flow<(f64, f64)> {
        let ends = [true, false]
            .into_iter()
            .find_map(|closed| value.items(&Kind::Range { closed }));
        let Some([low, high]) = ends else {
            return refuse(
                at,
                format!("expected a range, found {}", value.describe()),
                "write it like `-2.0..=2.0`",
            );
        };
        let mut end = |value: &Value, missing: f64| match value {
            Value::Unset => Ok(missing),
            _ => self.bound(value, float, at),
        };
        let (low, high) = (end(low, f64::NEG_INFINITY)?, end(high, f64::INFINITY)?);
        if float.round(low) >= float.round(high) {
            let cause = format!(
                "the range {low:?}..={high:?} has no width in `{}`",
                float.name()
            );
            return refuse(
                at,
                cause,
                "put the lower end first, and a higher one second",
            );
        }
        Ok((low, high))
    }

    pub(super) fn is_infinite(&self, id: Id) -> bool {
        matches!(*self.graph.node(id), Node::Float(bits) if f64::from_bits(bits).is_infinite())
    }
}

pub fn not_finite<T>(float: Float, at: Location) -> Flow<T> {
    let cause = format!("this is not a finite number in `{}`", float.name());
    refuse(
        at,
        cause,
        "check the arguments and the sizes of the numbers in it",
    )
}

fn undecided<T>(at: Location) -> Flow<T> {
    refuse(
        at,
        "the result of this depends on how floats round",
        "compute it in integers, or use `.round()` first",
    )
}
