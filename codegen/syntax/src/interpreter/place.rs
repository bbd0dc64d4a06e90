//! Places: variables and their parts, which can be read, borrowed and assigned to.

use std::rc::Rc;

use syn::ext::IdentExt;
use syn::{Expr, ExprIndex, Member, UnOp};

use super::paths::Target;
use super::scope::Meaning;
use super::{Flow, Interpreter, Kind, Stop, Ty, Value, refuse, ungrouped};
use crate::diagnostic::Location;
use crate::locate::locate;
use crate::suggest::{choose, counted};

#[derive(Clone, PartialEq)]
pub struct Place {
    pub slot: usize,
    /// The index to take at each level of lists.
    path: Vec<usize>,
}

impl From<usize> for Place {
    fn from(slot: usize) -> Self {
        Self {
            slot,
            path: Vec::new(),
        }
    }
}

impl<'a> Interpreter<'a> {
    /// Where an expression's value is kept. One that has no place gets a temporary one.
    pub(super) fn place(&mut self, expr: &'a Expr) -> Flow<Place> {
        let at = locate(expr);
        self.descend(at, |this| match ungrouped(expr) {
            Expr::Index(index) => this.indexed(index, at),
            Expr::Field(field) => {
                let base = this.referent(&field.base)?;
                let value = this.read(&base, at)?;
                let index = field_index(&value, &field.member)?;
                Ok(this.part(&base, index))
            }
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => {
                let place = this.place(&unary.expr)?;
                Ok(match this.peek(&place) {
                    Value::Borrowed(target) => target.clone(),
                    _ => place,
                })
            }
            expr => {
                if let Expr::Path(path) = expr
                    && path.qself.is_none()
                    && let Target::Local(Meaning::Variable(slot)) =
                        this.resolve(&path.path, true)?
                {
                    return Ok(slot.into());
                }
                let value = this.eval(expr, &Ty::Any)?;
                Ok(this.temporary(value))
            }
        })
    }

    /// The place behind any number of `&mut`.
    pub(super) fn referent(&mut self, expr: &'a Expr) -> Flow<Place> {
        let mut place = self.place(expr)?;
        while let Value::Borrowed(target) = self.peek(&place) {
            place = target.clone();
            self.spend(1, locate(expr))?;
        }
        Ok(place)
    }

    fn temporary(&mut self, value: Value) -> Place {
        self.within(self.frame, |this| {
            this.define(String::new(), value, true);
            this.frame.top.into()
        })
    }

    fn indexed(&mut self, expr: &'a ExprIndex, at: Location) -> Flow<Place> {
        let base = self.referent(&expr.expr)?;
        let index = self.eval(&expr.index, &Ty::Any)?;
        let length = self.array_length(&base, at)?;
        let (closed, ends) = match &index {
            Value::List(list) => match list.kind {
                Kind::Range { closed } => (closed, &list.items),
                _ => return index.mismatch("an integer", at),
            },
            _ => {
                let index = self.position(&index, length, at)?;
                return Ok(self.part(&base, index));
            }
        };
        let mut end = |value: &Value, missing| match value {
            Value::Unset => Ok(missing),
            _ => self.count(value, at),
        };
        let (start, stop) = (
            end(&ends[0], 0)?,
            end(&ends[1], length)?.saturating_add(closed.into()),
        );
        if start > stop || stop > length {
            let cause = format!(
                "the slice {start}..{stop} is out of range for {}",
                counted(length, "entry")
            );
            return refuse(at, cause, "indices start at 0");
        }
        let parts = self.borrow_parts(&base, start..stop, at)?;
        let window = self.list(Kind::Window, parts, at)?;
        Ok(self.temporary(window))
    }

    pub(super) fn array_length(&mut self, place: &Place, at: Location) -> Flow<usize> {
        match self.peek(place) {
            Value::List(list) if matches!(list.kind, Kind::Array | Kind::Window) => {
                Ok(list.items.len())
            }
            _ => self.read(place, at)?.mismatch("an array", at),
        }
    }

    pub(super) fn borrow_parts(
        &mut self,
        place: &Place,
        indices: std::ops::Range<usize>,
        at: Location,
    ) -> Flow<Vec<Value>> {
        self.spend(indices.len(), at)?;
        Ok(indices
            .map(|index| Value::Borrowed(self.part(place, index)))
            .collect())
    }

    pub(super) fn part(&mut self, place: &Place, index: usize) -> Place {
        match self
            .peek(place)
            .items(&Kind::Window)
            .and_then(|parts| parts.get(index))
        {
            Some(Value::Borrowed(part)) => part.clone(),
            _ => Place {
                slot: place.slot,
                path: [&place.path[..], &[index]].concat(),
            },
        }
    }

    /// Assignments keep a value's shape, so a path stays valid.
    fn peek(&mut self, place: &Place) -> &Value {
        let root = &self.variable(place.slot).value;
        place.path.iter().fold(root, |value, &index| match value {
            Value::List(list) => list.items.get(index).unwrap_or(&Value::Unset),
            _ => value,
        })
    }

    pub(super) fn read(&mut self, place: &Place, at: Location) -> Flow<Value> {
        match self.peek(place).clone() {
            Value::Failed => Err(Stop::Reported),
            Value::Unset => refuse(at, "this has no value yet", "give it one in its `let`"),
            Value::List(list) if list.kind == Kind::Window => {
                self.spend(list.items.len(), at)?;
                let items = list.items.iter().map(|part| match part {
                    Value::Borrowed(part) => self.peek(part).clone(),
                    other => other.clone(),
                });
                let items = items.collect();
                self.list(Kind::Array, items, at)
            }
            value => Ok(value),
        }
    }

    /// The value behind any number of `&mut`.
    pub(super) fn dereference(&mut self, mut value: Value, at: Location) -> Flow<Value> {
        while let Value::Borrowed(place) = &value {
            self.spend(1, at)?;
            value = self.read(place, at)?;
        }
        Ok(value)
    }

    pub(super) fn write(&mut self, place: &Place, value: Value, at: Location) -> Flow<()> {
        let value = match (self.peek(place).clone(), value) {
            (Value::Failed, _) => return Err(Stop::Reported),
            (Value::Unset, value) if place.path.is_empty() => value,
            (Value::Int(old), Value::Int(new)) => Value::Int(self.with_type(new, old.ty, at)?),
            (old, value) if old.resembles(&value) => value,
            (old, value) => return value.mismatch(&old.describe(), at),
        };
        if place.slot < self.frozen {
            let cause = "an iterator's closure cannot change a variable outside it";
            return refuse(at, cause, "use a `for` loop");
        }
        if !self.forks.initial.contains_key(&place.slot) {
            let initial = self.variable(place.slot).value.clone();
            self.forks.initial.insert(place.slot, initial);
        }
        let variable = self.variable(place.slot);
        if !variable.mutable {
            let cause = format!("`{}` cannot be changed here", variable.name);
            return refuse(
                at,
                cause,
                "declare it with `let mut`, and do not `move` it into a closure",
            );
        }
        let mut copied = value.size();
        let mut target = &mut variable.value;
        for &index in &place.path {
            let Value::List(list) = target else {
                unreachable!("`peek` has found a value at this path");
            };
            if Rc::strong_count(list) > 1 {
                copied += list.items.len();
            }
            target = &mut Rc::make_mut(list).items[index];
        }
        *target = value;
        self.spend(1 + copied / 4, at)
    }
}

pub fn field_index(value: &Value, member: &Member) -> Flow<usize> {
    let (name, span) = match member {
        Member::Named(name) => (name.unraw().to_string(), name.span()),
        Member::Unnamed(index) => (index.index.to_string(), index.span),
    };
    let mut fix =
        "a method needs its brackets, as in `x.sin()`, and an array an index, as in `x[0]`".into();
    if let Value::List(list) = value {
        match (&list.kind, name.parse::<usize>()) {
            (Kind::Tuple, Ok(index)) if index < list.items.len() => return Ok(index),
            (Kind::Struct(record), _) => {
                match record.fields.iter().position(|field| *field == name) {
                    Some(index) => return Ok(index),
                    None => fix = choose(&name, &record.fields),
                }
            }
            _ => {}
        }
    }
    refuse(
        span,
        format!("{} has no field `{name}`", value.describe()),
        fix,
    )
}
