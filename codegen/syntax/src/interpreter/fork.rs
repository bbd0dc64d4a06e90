//! Branches on a condition that varies. Both sides run, and their results and assignments are
//! merged. A jump from one side is put off until the function or loop that it leaves has ended.

use std::collections::BTreeMap;

use super::truth::{TRUE, Truth};
use super::value::Real;
use super::{Flow, Interpreter, Jump, Stop, Value, refuse};
use crate::diagnostic::Location;
use crate::limits;

/// The values of the variables that have been assigned to, by slot.
type Variables = BTreeMap<usize, Value>;

#[derive(Default)]
pub struct Forks {
    /// What each variable held before its first assignment.
    pub initial: Variables,
    /// In the order in which they would be taken.
    exits: Vec<Exit>,
    depth: usize,
}

/// A jump that is taken if its condition holds, and no earlier one is.
struct Exit {
    condition: Truth,
    jump: Jump,
    variables: Variables,
    at: Location,
}

impl<'a> Interpreter<'a> {
    /// Runs `side` for the truth that holds, or for both if that varies.
    pub(super) fn fork(
        &mut self,
        truth: Truth,
        at: Location,
        mut side: impl FnMut(&mut Self, bool) -> Flow<Value>,
    ) -> Flow<Value> {
        if let Truth::Known(truth) = truth {
            return side(self, truth);
        }
        if self.forks.depth >= limits::BRANCH_DEPTH {
            let fix = "for a table, use `sga_runtime::interpolate`";
            return self.halt(at, limits::BRANCH_DEPTH, "nested branches", fix);
        }
        self.forks.depth += 1;
        let result = self.descend(at, |this| this.run_both(truth, at, &mut side));
        self.forks.depth -= 1;
        result
    }

    fn run_both(
        &mut self,
        truth: Truth,
        at: Location,
        side: &mut dyn FnMut(&mut Self, bool) -> Flow<Value>,
    ) -> Flow<Value> {
        let outer = self.slots.len();
        let before = self.variables(at)?;
        let mut ends = Vec::new();
        for (taken, condition) in [(true, truth), (false, self.not(truth, at)?)] {
            self.restore(&before, outer);
            let first = self.forks.exits.len();
            let result = side(self, taken);
            let variables = self.variables(at)?;
            self.restrict(first, condition, at)?;
            match result {
                Ok(value) => ends.push((value, variables)),
                // If neither side goes on, the second jump is certain once the first is not taken.
                Err(Stop::Jump(jump, at)) if taken || !ends.is_empty() => {
                    self.forks.exits.push(Exit {
                        condition,
                        jump,
                        variables,
                        at,
                    });
                }
                Err(stop) => return Err(stop),
            }
        }
        let (mut value, variables) = ends.pop().ok_or(Stop::Reported)?;
        self.restore(&variables, outer);
        if let Some((then, variables)) = ends.pop() {
            value = self.merge(truth, &then, &value, at)?;
            self.merge_variables(truth, &variables, outer, at)?;
        }
        Ok(value)
    }

    /// Runs the inside of a function or loop. `lands` gives the value of each jump that ends here.
    pub(super) fn catch(
        &mut self,
        lands: impl Fn(&mut Self, &Jump, Location) -> Flow<Option<Value>>,
        inside: impl FnOnce(&mut Self) -> Flow<Value>,
    ) -> Flow<Value> {
        let outer = self.slots.len();
        let first = self.forks.exits.len();
        let result = match inside(self) {
            Err(Stop::Jump(jump, at)) => lands(self, &jump, at)?.ok_or(Stop::Jump(jump, at)),
            result => result,
        };
        if self.forks.exits.len() == first {
            return result;
        }
        self.land(first, outer, &lands, result)
    }

    fn land(
        &mut self,
        first: usize,
        outer: usize,
        lands: &impl Fn(&mut Self, &Jump, Location) -> Flow<Option<Value>>,
        result: Flow<Value>,
    ) -> Flow<Value> {
        let mut landed = Vec::new();
        // Jumps that go further are taken only where none has landed before.
        let mut open = TRUE;
        let exits = self.forks.exits.split_off(first);
        if let Err(Stop::Error(_) | Stop::Reported) = result {
            return result;
        }
        for mut exit in exits {
            match lands(self, &exit.jump, exit.at)? {
                Some(value) => {
                    let passed = self.not(exit.condition, exit.at)?;
                    open = self.both(passed, open, exit.at)?;
                    landed.push((value, exit));
                }
                None => {
                    exit.condition = self.both(exit.condition, open, exit.at)?;
                    self.forks.exits.push(exit);
                }
            }
        }
        let mut value = match result {
            Err(Stop::Jump(jump, at)) => {
                let Some((value, last)) = landed.pop() else {
                    return Err(Stop::Jump(jump, at));
                };
                let variables = self.variables(at)?;
                self.forks.exits.push(Exit {
                    condition: open,
                    jump,
                    variables,
                    at,
                });
                self.restore(&last.variables, outer);
                value
            }
            result => result?,
        };
        for (early, exit) in landed.into_iter().rev() {
            value = self.merge(exit.condition, &early, &value, exit.at)?;
            self.merge_variables(exit.condition, &exit.variables, outer, exit.at)?;
        }
        Ok(value)
    }

    /// Drops the jumps from `first` on, which have found nowhere to land, and gives the earliest.
    pub(super) fn stray_jump(&mut self, first: usize) -> Flow<()> {
        match self.forks.exits.drain(first..).next() {
            Some(exit) => Err(Stop::Jump(exit.jump, exit.at)),
            None => Ok(()),
        }
    }

    pub(super) fn jumps_put_off(&self) -> usize {
        self.forks.exits.len()
    }

    /// Makes the exits from `first` on depend on one more condition.
    fn restrict(&mut self, first: usize, condition: Truth, at: Location) -> Flow<()> {
        for index in first..self.forks.exits.len() {
            let own = self.forks.exits[index].condition;
            self.forks.exits[index].condition = self.both(condition, own, at)?;
        }
        Ok(())
    }

    fn variables(&mut self, at: Location) -> Flow<Variables> {
        self.spend(self.forks.initial.len() / 2, at)?;
        let slots: Vec<usize> = self.forks.initial.keys().copied().collect();
        let current = |slot| (slot, self.variable(slot).value.clone());
        Ok(slots.into_iter().map(current).collect())
    }

    /// What the variables below slot `outer` held when `variables` was noted.
    fn recall(&self, variables: &Variables, outer: usize) -> Vec<(usize, Value)> {
        let then = |(&slot, initial)| (slot, variables.get(&slot).unwrap_or(initial).clone());
        self.forks.initial.range(..outer).map(then).collect()
    }

    fn restore(&mut self, variables: &Variables, outer: usize) {
        for (slot, value) in self.recall(variables, outer) {
            self.variable(slot).value = value;
        }
    }

    fn merge_variables(
        &mut self,
        truth: Truth,
        then: &Variables,
        outer: usize,
        at: Location,
    ) -> Flow<()> {
        for (slot, then) in self.recall(then, outer) {
            let otherwise = self.variable(slot).value.clone();
            self.variable(slot).value = self.merge(truth, &then, &otherwise, at)?;
        }
        Ok(())
    }

    fn merge(
        &mut self,
        truth: Truth,
        then: &Value,
        otherwise: &Value,
        at: Location,
    ) -> Flow<Value> {
        Ok(match (then, otherwise) {
            (Value::Failed, _) | (_, Value::Failed) => Value::Failed,
            // Rust lets nothing read a variable that one side leaves without a value.
            (Value::Unset, _) | (_, Value::Unset) => Value::Unset,
            (Value::Real(a), Value::Real(b)) if a.id == b.id => Value::Real(Real {
                id: a.id,
                rounded: a.rounded || b.rounded,
            }),
            (Value::Real(_), Value::Real(_)) => {
                let a = self.real(then, at)?;
                let b = self.real(otherwise, at)?;
                Value::real(self.choose(truth, a.id, b.id, at)?)
            }
            (Value::Bool(a), Value::Bool(b)) => Value::Bool(self.decide(truth, *a, *b, at)?),
            (Value::Int(a), Value::Int(b)) if a.value == b.value => {
                self.integers.unify(a.ty, b.ty, at)?;
                then.clone()
            }
            (Value::Function(a), Value::Function(b)) if a == b => then.clone(),
            (Value::Borrowed(a), Value::Borrowed(b)) if a == b => then.clone(),
            (Value::List(a), Value::List(b)) if std::rc::Rc::ptr_eq(a, b) => then.clone(),
            (Value::List(a), Value::List(b)) if then.resembles(otherwise) => {
                let pairs = a.items.iter().zip(&b.items);
                let items = pairs.map(|(a, b)| self.merge(truth, a, b, at));
                let items = items.collect::<Flow<_>>()?;
                self.list(a.kind.clone(), items, at)?
            }
            _ if then.resembles(otherwise) => {
                let cause = format!(
                    "this branch chooses {}, which must be the same for all states",
                    then.describe()
                );
                let fix = "let it choose floats. For a table, use `sga_runtime::interpolate`";
                return refuse(at, cause, fix);
            }
            _ => return otherwise.mismatch(&then.describe(), at),
        })
    }
}
