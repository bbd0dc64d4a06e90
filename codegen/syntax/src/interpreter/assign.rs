//! Assignments, plain and compound.

use syn::{Expr, UnOp};

use super::operators::Arithmetic;
use super::place::Place;
use super::{Flow, Interpreter, Kind, Ty, Value, refuse, ungrouped};
use crate::diagnostic::Location;
use crate::locate::locate;

impl<'a> Interpreter<'a> {
    fn assignable(&mut self, expr: &'a Expr) -> Flow<Place> {
        match ungrouped(expr) {
            Expr::Path(_)
            | Expr::Index(_)
            | Expr::Field(_)
            | Expr::Unary(syn::ExprUnary {
                op: UnOp::Deref(_), ..
            }) => {
                let place = self.place(expr)?;
                // A temporary has no name.
                if !self.variable(place.slot).name.is_empty() {
                    return Ok(place);
                }
            }
            _ => {}
        }
        refuse(
            locate(expr),
            "this cannot be assigned to",
            "assign to a `let mut` variable, or to one of its entries",
        )
    }

    /// Assigns to a place, or to a tuple or an array of places.
    pub(super) fn assign(&mut self, left: &'a Expr, value: Value, at: Location) -> Flow<()> {
        let (kind, parts) = match ungrouped(left) {
            Expr::Infer(_) => return Ok(()),
            Expr::Tuple(tuple) => (Kind::Tuple, &tuple.elems),
            Expr::Array(array) => (Kind::Array, &array.elems),
            _ => {
                let place = self.assignable(left)?;
                return self.write(&place, value, at);
            }
        };
        match value.items(&kind) {
            Some(items) if items.len() == parts.len() => {
                self.spend(items.len(), at)?;
                let mut pairs = parts.iter().zip(items);
                pairs.try_for_each(|(part, item)| self.assign(part, item.clone(), at))
            }
            _ => value.mismatch(&kind.describe(parts.len()), at),
        }
    }

    /// `+=` and its like. Rust evaluates the right side first.
    pub(super) fn update(
        &mut self,
        left: &'a Expr,
        op: Arithmetic,
        right: &'a Expr,
        at: Location,
    ) -> Flow<Value> {
        let right = (self.eval(right, &Ty::Any)?, locate(right));
        let place = self.assignable(left)?;
        let old = (self.read(&place, at)?, locate(left));
        let new = self.arithmetic(&old, op, &right, at)?;
        self.write(&place, new, at).map(|()| Value::unit())
    }
}
