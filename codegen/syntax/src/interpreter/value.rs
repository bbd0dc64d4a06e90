//! What an expression evaluates to.

use std::rc::Rc;

use sga_ir::Id;

use super::inference::IntType;
use super::integers::Int;
use super::place::Place;
use super::truth::Truth;
use super::{Flow, Interpreter, refuse};
use crate::diagnostic::Location;
use crate::limits;
use crate::suggest::counted;

/// A shared reference is the value itself: nothing can change while it lives.
#[derive(Clone)]
pub enum Value {
    Real(Real),
    Int(Int),
    Bool(Truth),
    List(Rc<List>),
    /// An index into the interpreter's callables.
    Function(usize),
    /// A `&mut`.
    Borrowed(Place),
    /// A variable before its first assignment, or the missing end of a range.
    Unset,
    /// A variable whose `let` has reported an error.
    Failed,
}

#[derive(Clone, Copy)]
pub struct Real {
    pub id: Id,
    /// Whether Rust's arithmetic may have rounded it, so that it differs from the exact value.
    pub rounded: bool,
}

#[derive(Clone)]
pub struct List {
    pub kind: Kind,
    pub items: Vec<Value>,
    size: usize,
    depth: usize,
}

#[derive(Clone, PartialEq)]
pub enum Kind {
    Array,
    Tuple,
    Struct(Rc<Record>),
    /// All that an iterator will give.
    Iterator,
    /// Its two ends.
    Range {
        closed: bool,
    },
    /// Part of an array, as a `Borrowed` for each entry.
    Window,
    /// The argument of `about` in a set-point.
    Guess,
    /// The arguments of `soft` in a state's limits.
    Soft,
}

#[derive(PartialEq)]
pub struct Record {
    pub name: String,
    pub fields: Vec<String>,
    /// For each field that is an integer or an array of them, their type.
    pub integers: Vec<Option<IntType>>,
}

impl Value {
    pub fn real(id: Id) -> Self {
        Self::Real(Real { id, rounded: false })
    }

    pub(super) fn unit() -> Self {
        Self::List(Rc::new(List {
            kind: Kind::Tuple,
            items: Vec::new(),
            size: 0,
            depth: 1,
        }))
    }

    pub fn items(&self, kind: &Kind) -> Option<&[Value]> {
        match self {
            Self::List(list) if list.kind == *kind => Some(&list.items),
            _ => None,
        }
    }

    /// The entries at all depths.
    pub(super) fn size(&self) -> usize {
        match self {
            Self::List(list) => list.size,
            _ => 0,
        }
    }

    pub(super) fn has_float(&self) -> bool {
        match self {
            Self::List(list) => list.items.iter().any(Self::has_float),
            _ => matches!(self, Self::Real(_) | Self::Borrowed(_)),
        }
    }

    /// Whether both could have one type.
    pub(super) fn resembles(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::List(a), Self::List(b)) => {
                a.kind == b.kind
                    && a.items.len() == b.items.len()
                    && a.items.iter().zip(&b.items).all(|(a, b)| a.resembles(b))
            }
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }

    pub(super) fn describe(&self) -> String {
        match self {
            Self::Real(_) => "a float".into(),
            Self::Int(_) => "an integer".into(),
            Self::Bool(_) => "a `bool`".into(),
            Self::Function(_) => "a function".into(),
            Self::Borrowed(_) => "a `&mut`".into(),
            Self::Unset | Self::Failed => "nothing".into(),
            Self::List(list) => list.kind.describe(list.items.len()),
        }
    }

    /// Refuses this value where another kind is needed.
    pub(super) fn mismatch<T>(&self, expected: &str, at: Location) -> Flow<T> {
        let fix = match (self, expected) {
            (Self::Int(_), "a float") => {
                "Rust does not mix integers with floats: write `2.0` for `2`, or use `as f64`"
            }
            (Self::Real(_), "an integer") => "write `2` for `2.0`; a float exponent needs `powf`",
            _ if self.items(&Kind::Tuple).is_some_and(<[_]>::is_empty) => {
                "a block's value is its last expression, without a semicolon"
            }
            _ if self.items(&Kind::Guess).is_some() => "`about` marks a whole entry of `setpoint`",
            _ if self.items(&Kind::Soft).is_some() => {
                "`soft` marks a whole entry of `state_limits`"
            }
            (Self::List(_), "a float") => "take one entry, as in `u[0]`",
            _ => "make the value and its type agree",
        };
        refuse(
            at,
            format!("expected {expected}, found {}", self.describe()),
            fix,
        )
    }
}

impl Kind {
    pub(super) fn describe(&self, length: usize) -> String {
        match self {
            Self::Array | Self::Window => format!("an array of {}", counted(length, "entry")),
            Self::Tuple if length == 0 => "`()`".into(),
            Self::Tuple => format!("a tuple of {}", counted(length, "entry")),
            Self::Struct(record) => format!("a `{}`", record.name),
            Self::Guess => "an `about(..)`".into(),
            Self::Soft => "a `soft(..)`, which only `state_limits` takes".into(),
            Self::Iterator => "an iterator".into(),
            Self::Range { .. } => "a range".into(),
        }
    }
}

impl Interpreter<'_> {
    pub fn list(&mut self, kind: Kind, items: Vec<Value>, at: Location) -> Flow<Value> {
        self.spend(1 + items.len() / 4, at)?;
        let (mut size, mut depth) = (0, 1);
        for item in &items {
            size += item.size().max(1);
            if let Value::List(inner) = item {
                depth = depth.max(inner.depth + 1);
            }
        }
        self.check_entries(size, at)?;
        if depth > limits::ARRAY_DEPTH {
            return self.halt(
                at,
                limits::ARRAY_DEPTH,
                "levels of arrays and tuples",
                "flatten it",
            );
        }
        Ok(Value::List(Rc::new(List {
            kind,
            items,
            size,
            depth,
        })))
    }

    pub(super) fn check_entries(&mut self, count: usize, at: Location) -> Flow<()> {
        if count > limits::ENTRIES {
            return self.halt(
                at,
                limits::ENTRIES,
                "entries in an array",
                "use a smaller array",
            );
        }
        Ok(())
    }
}
