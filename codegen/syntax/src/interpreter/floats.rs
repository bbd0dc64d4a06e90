//! Calls of float methods.

use num_traits::{Signed, ToPrimitive};
use sga_ir::{Exponent, Float, Function, Id, Rational};

use super::budget::exact_cost;
use super::call::check_count;
use super::constant::not_finite;
use super::formulas::{METHODS, Rule, exponential};
use super::value::Real;
use super::{Argument, Flow, Interpreter, Kind, Value, refuse};
use crate::diagnostic::Location;
use crate::limits;

/// The largest denominator of an exponent that stays a fraction.
const ROOT: i32 = 100;

impl Interpreter<'_> {
    /// The receiver is the first argument. `None` if there is no such method.
    pub(super) fn float_method(
        &mut self,
        name: &str,
        arguments: &[Argument],
        at: Location,
    ) -> Flow<Option<Value>> {
        let Some(&(_, rule)) = METHODS.iter().find(|(known, _)| *known == name) else {
            return Ok(None);
        };
        let count = match rule {
            Rule::Ternary(_) | Rule::Clamp => 3,
            Rule::Binary(_) | Rule::Extreme(_) | Rule::Powi | Rule::Powf => 2,
            _ => 1,
        };
        check_count(
            &format!("`{name}`, with its receiver,"),
            count,
            arguments.len(),
            at,
        )?;
        let floats = if let Rule::Powi = rule {
            &arguments[..1]
        } else {
            arguments
        };
        let reals = floats
            .iter()
            .map(|(value, at)| self.real(value, *at))
            .collect::<Flow<Vec<_>>>()?;
        let x: Vec<Id> = reals.iter().map(|real| real.id).collect();
        self.spend(
            8 + 4 * exact_cost(x.iter().filter_map(|&id| self.graph.as_exact(id))),
            at,
        )?;
        if name == "clamp"
            && x[1..].iter().all(|&id| self.graph.is_constant(id))
            && self.number(x[1], "a bound", at)? > self.number(x[2], "a bound", at)?
        {
            return refuse(
                at,
                "the bounds of `clamp` are in the wrong order",
                "put the lower one first",
            );
        }
        let id = match rule {
            Rule::Call(function) => self.graph.call(function, x[0]),
            Rule::Unary(build) => build(&mut self.graph, x[0]),
            Rule::Binary(build) => build(&mut self.graph, x[0], x[1]),
            Rule::Ternary(build) => build(&mut self.graph, x[0], x[1], x[2]),
            Rule::Extreme(which) => self.extreme(which, x[0], x[1], at)?,
            Rule::Clamp => self.clamp(x[0], x[1], x[2], at)?,
            Rule::Whole(round) => {
                let whole = self.whole(reals[0], round, at)?;
                let Some(whole) = Rational::from_float(whole) else {
                    return not_finite(Float::F64, at);
                };
                let id = self.graph.exact(whole);
                return Ok(Some(Value::real(self.adopt(id, at)?)));
            }
            Rule::Powi => {
                let exponent = self.integer(&arguments[1].0, arguments[1].1)?.value;
                self.whole_power(x[0], exponent.to_i32(), at)?
            }
            Rule::Powf => self.power(x[0], x[1], at)?,
            Rule::SinCos => {
                let ids = [Function::Sin, Function::Cos].map(|f| self.graph.call(f, x[0]));
                let both = self.all(ids, |this, id| this.computed(id, at))?;
                return self.list(Kind::Tuple, both, at).map(Some);
            }
        };
        self.computed(id, at).map(Some)
    }

    /// The result of a function. A constant one is checked, since the graph would drop `0 * NaN`.
    pub(super) fn computed(&mut self, id: Id, at: Location) -> Flow<Value> {
        let id = self.adopt(id, at)?;
        if self.graph.is_constant(id) && !self.number(id, "a constant", at)?.is_finite() {
            return not_finite(Float::F64, at);
        }
        Ok(Value::Real(Real { id, rounded: true }))
    }

    fn whole_power(&mut self, base: Id, exponent: Option<i32>, at: Location) -> Flow<Id> {
        match exponent.filter(|n| (-limits::EXPONENT..=limits::EXPONENT).contains(n)) {
            Some(exponent) => Ok(self.graph.pow(base, exponent.into())),
            None => {
                let cause = format!("this exponent passes the limit of {}", limits::EXPONENT);
                refuse(at, cause, "use a lower power")
            }
        }
    }

    fn power(&mut self, base: Id, exponent: Id, at: Location) -> Flow<Id> {
        if let Some(exact) = self.graph.as_exact(exponent) {
            let (top, bottom) = (exact.numer().to_i32(), exact.denom().to_i32());
            match (top, bottom) {
                (_, Some(1)) => return self.whole_power(base, top, at),
                (Some(top), Some(bottom @ ..=ROOT))
                    if exact.numer().abs() <= limits::EXPONENT.into() =>
                {
                    return Ok(self.graph.pow(base, Exponent::new(top, bottom)));
                }
                _ => {}
            }
        }
        Ok(exponential(&mut self.graph, base, exponent))
    }
}
