//! Conditions, which may depend on the states, the inputs and the parameters.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use sga_ir::{Id, Node, Op};
use syn::Expr;

use super::{Argument, Flow, Interpreter, Ty, Value, refuse};
use crate::diagnostic::Location;
use crate::locate::locate;

#[derive(Clone, Copy, PartialEq)]
pub enum Truth {
    Known(bool),
    /// Nested selects on single comparisons, whose leaves are 1 and 0. So the later stages meet no
    /// compound condition.
    Varying(Id),
}

pub const TRUE: Truth = Truth::Known(true);
pub const FALSE: Truth = Truth::Known(false);

impl Truth {
    /// `what` names the construct that needs a constant.
    pub fn known(self, what: &str, fix: &str, at: Location) -> Flow<bool> {
        match self {
            Self::Known(truth) => Ok(truth),
            Self::Varying(_) => {
                let cause = format!("{what} cannot depend on a state, an input or a parameter");
                refuse(at, cause, fix)
            }
        }
    }
}

impl<'a> Interpreter<'a> {
    pub(super) fn truth(&mut self, expr: &'a Expr) -> Flow<Truth> {
        match self.eval(expr, &Ty::Any)? {
            Value::Bool(truth) => Ok(truth),
            other => other.mismatch("a `bool`", locate(expr)),
        }
    }

    /// `if truth { then } else { otherwise }`, of floats.
    pub(super) fn choose(
        &mut self,
        truth: Truth,
        then: Id,
        otherwise: Id,
        at: Location,
    ) -> Flow<Id> {
        let root = match truth {
            Truth::Known(truth) => return Ok(if truth { then } else { otherwise }),
            Truth::Varying(root) => root,
        };
        let mut chosen = BTreeMap::new();
        let mut pending = vec![root];
        while let Some(&id) = pending.last() {
            self.spend(1, at)?;
            let result = match *self.graph.node(id) {
                Node::Select(test, a, b) => {
                    if let Some(missing) =
                        [a, b].into_iter().find(|side| !chosen.contains_key(side))
                    {
                        pending.push(missing);
                        continue;
                    }
                    let select = self.graph.select(test, chosen[&a], chosen[&b]);
                    self.adopt(select, at)?
                }
                _ if self.graph.is_zero(id) => otherwise,
                _ => then,
            };
            chosen.insert(id, result);
            pending.pop();
        }
        Ok(chosen[&root])
    }

    /// As [`Self::choose`], of conditions.
    pub(super) fn decide(
        &mut self,
        truth: Truth,
        then: Truth,
        otherwise: Truth,
        at: Location,
    ) -> Flow<Truth> {
        if let Truth::Known(truth) = truth {
            return Ok(if truth { then } else { otherwise });
        }
        let [then, otherwise] = [then, otherwise].map(|side| match side {
            Truth::Known(truth) => self.graph.integer(truth.into()),
            Truth::Varying(id) => id,
        });
        let id = self.choose(truth, then, otherwise, at)?;
        Ok(self.indicated(id))
    }

    pub(super) fn not(&mut self, truth: Truth, at: Location) -> Flow<Truth> {
        self.decide(truth, FALSE, TRUE, at)
    }

    pub(super) fn both(&mut self, a: Truth, b: Truth, at: Location) -> Flow<Truth> {
        self.decide(a, b, FALSE, at)
    }

    fn indicated(&self, id: Id) -> Truth {
        match self.graph.node(id) {
            Node::Select(..) => Truth::Varying(id),
            _ => Truth::Known(!self.graph.is_zero(id)),
        }
    }

    pub(super) fn at_most(&mut self, a: Id, b: Id, at: Location) -> Flow<Truth> {
        let test = self.graph.binary(Op::AtMost, a, b);
        let [yes, no] = [1, 0].map(|leaf| self.graph.integer(leaf));
        let id = self.graph.select(test, yes, no);
        let id = self.adopt(id, at)?;
        Ok(self.indicated(id))
    }

    /// Whether a float is not NaN.
    pub(super) fn is_number(&mut self, id: Id, at: Location) -> Flow<Truth> {
        if self.graph.uses(id).partial && !self.graph.is_constant(id) {
            return self.at_most(id, id, at);
        }
        Ok(TRUE)
    }

    /// A comparison, given by the orderings for which it `holds`.
    pub(super) fn comparison(
        &mut self,
        left: &Argument,
        holds: fn(Ordering) -> bool,
        right: &Argument,
        at: Location,
    ) -> Flow<Truth> {
        let [less, equal, greater] = [Ordering::Less, Ordering::Equal, Ordering::Greater]
            .map(|order| Truth::Known(holds(order)));
        let values = [left, right].map(|(value, at)| self.dereference(value.clone(), *at));
        let [a, b] = values;
        let (a, b) = match (a?, b?) {
            (Value::Int(a), Value::Int(b)) => {
                self.integers.unify(a.ty, b.ty, at)?;
                return Ok(Truth::Known(holds(a.value.cmp(&b.value))));
            }
            (Value::Bool(a), Value::Bool(b)) => {
                let if_true = self.decide(b, equal, greater, at)?;
                let if_false = self.decide(b, less, equal, at)?;
                return self.decide(a, if_true, if_false, at);
            }
            (a, b) => (self.real(&a, left.1)?, self.real(&b, right.1)?),
        };
        if self.graph.is_constant(a.id) && self.graph.is_constant(b.id) {
            return Ok(Truth::Known(holds(self.compare(a, b, at)?)));
        }
        let below = self.at_most(a.id, b.id, at)?;
        let above = self.at_most(b.id, a.id, at)?;
        let ordered = if less == equal {
            self.decide(below, less, greater, at)?
        } else if greater == equal {
            self.decide(above, greater, less, at)?
        } else {
            // NaN fails both tests, and so is unequal.
            let same = self.both(below, above, at)?;
            return self.decide(same, equal, less, at);
        };
        // A strict comparison is the negation of another, except for NaN.
        if equal == TRUE {
            return Ok(ordered);
        }
        [a.id, b.id].into_iter().try_fold(ordered, |so_far, id| {
            let is_number = self.is_number(id, at)?;
            self.both(is_number, so_far, at)
        })
    }
}
