//! Arrays, ranges and iterators. An iterator is evaluated at once, into all of its items.

use super::integers::Int;
use super::operators::Arithmetic;
use super::{Argument, Flow, Interpreter, Kind, Ty, Value, refuse};
use crate::diagnostic::Location;
use crate::limits;

pub const METHODS: [&str; 19] = [
    "iter",
    "into_iter",
    "copied",
    "cloned",
    "as_slice",
    "len",
    "count",
    "map",
    "filter",
    "zip",
    "chain",
    "enumerate",
    "rev",
    "skip",
    "take",
    "step_by",
    "sum",
    "product",
    "fold",
];

impl Interpreter<'_> {
    /// The items that a `for` over this value gives.
    pub(super) fn sequence(&mut self, value: Value, at: Location) -> Flow<Vec<Value>> {
        let items = match &value {
            Value::Borrowed(place) => {
                let length = self.array_length(place, at)?;
                self.borrow_parts(place, 0..length, at)?
            }
            Value::List(list) => match list.kind {
                Kind::Array | Kind::Iterator => list.items.clone(),
                Kind::Range { closed } => self.count_out(&list.items, closed, at)?,
                _ => return value.mismatch("an array or a range", at),
            },
            _ => return value.mismatch("an array or a range", at),
        };
        self.spend(items.len() / 2, at)?;
        Ok(items)
    }

    fn count_out(&mut self, ends: &[Value], closed: bool, at: Location) -> Flow<Vec<Value>> {
        let [Value::Int(start), Value::Int(end)] = *ends else {
            return refuse(
                at,
                "a loop's range needs two integer ends",
                "write it like `0..N`",
            );
        };
        let ty = self.integers.unify(start.ty, end.ty, at)?;
        let stop = end.value + i128::from(closed);
        if stop - start.value > limits::ITERATIONS as i128 {
            return self.too_many_iterations(at);
        }
        Ok((start.value..stop)
            .map(|value| Value::Int(Int { value, ty }))
            .collect())
    }

    /// The receiver is the first argument. `None` if there is no such method.
    pub(super) fn sequence_method(
        &mut self,
        name: &str,
        arguments: Vec<Argument>,
        hint: &Ty,
        at: Location,
    ) -> Flow<Option<Value>> {
        if !METHODS.contains(&name) {
            return Ok(None);
        }
        let (receiver, receiver_at) = &arguments[0];
        let is_array = receiver.items(&Kind::Array).is_some();
        let items = self.sequence(receiver.clone(), *receiver_at)?;
        let result = match (name, &arguments[1..]) {
            ("len" | "count", []) => Value::Int(Int::index(items.len())),
            ("as_slice", []) => receiver.clone(),
            ("sum", []) => self.reduce(items, Arithmetic::Add, hint, at)?,
            ("product", []) => self.reduce(items, Arithmetic::Mul, hint, at)?,
            ("fold", [(first, _), (step, _)]) => {
                items.into_iter().try_fold(first.clone(), |so_far, item| {
                    self.apply(step, vec![(so_far, at), (item, at)], hint, at)
                })?
            }
            ("map", [(function, _)]) if is_array => {
                let items = self.each(function, items, hint.entry(), at)?;
                self.list(Kind::Array, items, at)?
            }
            (_, rest) => {
                // Rust runs an adaptor's closure later, and perhaps in another order.
                let outer = std::mem::replace(&mut self.frozen, self.slots.len());
                let items = self.adapt(name, items, rest, at);
                self.frozen = outer;
                self.list(Kind::Iterator, items?, at)?
            }
        };
        Ok(Some(result))
    }

    fn each(
        &mut self,
        function: &Value,
        items: Vec<Value>,
        hint: &Ty,
        at: Location,
    ) -> Flow<Vec<Value>> {
        items
            .into_iter()
            .map(|item| self.apply(function, vec![(item, at)], hint, at))
            .collect()
    }

    fn adapt(
        &mut self,
        name: &str,
        items: Vec<Value>,
        arguments: &[Argument],
        at: Location,
    ) -> Flow<Vec<Value>> {
        let items = items.into_iter();
        Ok(match (name, arguments) {
            ("iter" | "into_iter" | "copied" | "cloned", []) => items.collect(),
            ("rev", []) => items.rev().collect(),
            ("enumerate", []) => self.pairs(
                (0..).map(|index| Value::Int(Int::index(index))).zip(items),
                at,
            )?,
            ("zip", [(other, at)]) => {
                let others = self.sequence(other.clone(), *at)?;
                self.pairs(items.zip(others), *at)?
            }
            ("chain", [(other, at)]) => items.chain(self.sequence(other.clone(), *at)?).collect(),
            ("skip", [(count, at)]) => items.skip(self.count(count, *at)?).collect(),
            ("take", [(count, at)]) => items.take(self.count(count, *at)?).collect(),
            ("step_by", [(count, at)]) => match self.count(count, *at)? {
                0 => return refuse(*at, "`step_by(0)` panics", "step by at least 1"),
                step => items.step_by(step).collect(),
            },
            ("map", [(function, _)]) => self.each(function, items.collect(), &Ty::Any, at)?,
            ("filter", [(test, at)]) => {
                let verdicts = self.each(test, items.clone().collect(), &Ty::Any, *at)?;
                let kept = items
                    .zip(verdicts)
                    .filter_map(|(item, verdict)| match verdict {
                        Value::Bool(keep) => {
                            let keep = keep.known(
                                "a `filter`",
                                "use `map` with `if`, or a `for` loop",
                                *at,
                            );
                            keep.map(|keep| keep.then_some(item)).transpose()
                        }
                        other => Some(other.mismatch("a `bool`", *at)),
                    });
                kept.collect::<Flow<_>>()?
            }
            _ => {
                return refuse(
                    at,
                    format!("`{name}` is given the wrong number of arguments"),
                    "see its documentation",
                );
            }
        })
    }

    fn pairs(
        &mut self,
        pairs: impl Iterator<Item = (Value, Value)>,
        at: Location,
    ) -> Flow<Vec<Value>> {
        pairs
            .map(|(a, b)| self.list(Kind::Tuple, vec![a, b], at))
            .collect()
    }

    fn reduce(
        &mut self,
        items: Vec<Value>,
        op: Arithmetic,
        hint: &Ty,
        at: Location,
    ) -> Flow<Value> {
        let ty = match hint {
            Ty::Int(ty) => Some(*ty),
            _ => None,
        };
        let identity = Int {
            value: (op == Arithmetic::Mul).into(),
            ty: ty.unwrap_or_else(|| self.integers.open()),
        };
        let identity = match (items.first(), ty) {
            (Some(Value::Int(_)), _) | (None, Some(_)) => Value::Int(identity),
            _ => Value::Real(self.int_to_real(identity, at)?),
        };
        items.into_iter().try_fold(identity, |so_far, item| {
            self.arithmetic(&(so_far, at), op, &(item, at), at)
        })
    }
}
