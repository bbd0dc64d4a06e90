//! Variables, and the search for what a name means.

use std::rc::Rc;

use proc_macro2::{Ident, Span};
use syn::ext::IdentExt;

use super::items::{Definition, Items};
use super::{Flow, Interpreter, Stop, Value, refuse};
use crate::diagnostic::Location;

/// One link of a chain of scopes. Slot 0 holds the module's items.
pub struct Slot<'a> {
    parent: Option<usize>,
    pub content: Content<'a>,
}

pub enum Content<'a> {
    Variable(Variable),
    Items(Rc<Items<'a>>),
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub value: Value,
    pub mutable: bool,
    /// Its name in a pattern, to which the hygiene of macros applies.
    pub written: Option<Span>,
}

#[derive(Clone, Copy, Default)]
pub struct Frame {
    /// The innermost slot in scope.
    pub top: usize,
    /// Variables in slots below this belong to an enclosing function.
    pub floor: usize,
    /// In an attribute, integers serve as floats, and `PI` needs no import.
    pub lenient: bool,
    /// In the pattern of a `match` arm, which may fail.
    pub in_arm: bool,
}

pub enum Meaning<'a> {
    Variable(usize),
    /// With the slot whose scope it was defined in.
    Item(Definition<'a>, usize),
}

impl<'a> Slot<'a> {
    pub fn root(items: Items<'a>) -> Self {
        Self {
            parent: None,
            content: Content::Items(Rc::new(items)),
        }
    }
}

impl<'a> Interpreter<'a> {
    /// Runs `step` in `frame`, and forgets the variables that it defines.
    pub(super) fn within<T>(&mut self, frame: Frame, step: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.frame, frame);
        let result = step(self);
        self.frame = outer;
        result
    }

    /// The frame for the inside of an item that was defined in `scope`.
    pub(super) fn item_frame(&self, scope: usize) -> Frame {
        Frame {
            top: scope,
            floor: self.slots.len(),
            ..Frame::default()
        }
    }

    pub(super) fn push(&mut self, content: Content<'a>) {
        let parent = Some(self.frame.top);
        self.frame.top = self.slots.len();
        self.slots.push(Slot { parent, content });
    }

    pub fn define(&mut self, name: String, value: Value, mutable: bool) {
        self.push(Content::Variable(Variable {
            name,
            value,
            mutable,
            written: None,
        }));
    }

    pub(super) fn define_local(&mut self, name: &Ident, value: Value, mutable: bool) {
        self.define(name.unraw().to_string(), value, mutable);
        self.variable(self.frame.top).written = Some(name.span());
    }

    /// The slots in scope, from the innermost.
    pub(super) fn chain(&self) -> impl Iterator<Item = (usize, &Content<'a>)> {
        let indices =
            std::iter::successors(Some(self.frame.top), |&index| self.slots[index].parent);
        indices.map(|index| (index, &self.slots[index].content))
    }

    pub(super) fn variable(&mut self, slot: usize) -> &mut Variable {
        match &mut self.slots[slot].content {
            Content::Variable(variable) => variable,
            Content::Items(_) => unreachable!("only variables have places"),
        }
    }

    /// What `name` means here. Types and the starts of paths are never variables.
    pub(super) fn look_up(
        &mut self,
        name: &str,
        variables: bool,
        at: Location,
    ) -> Flow<Option<Meaning<'a>>> {
        let mut passed = 0;
        let found = self.chain().find_map(|(slot, content)| match content {
            Content::Variable(variable) => {
                passed += 1;
                (variables && variable.name == name).then_some(Meaning::Variable(slot))
            }
            Content::Items(items) => {
                passed += 8;
                Some(Meaning::Item(items.get(name)?, slot))
            }
        });
        self.spend(passed / 16, at)?;
        match found {
            Some(Meaning::Variable(slot)) if slot < self.frame.floor => {
                let cause = format!("`{name}` is a variable of the enclosing function");
                refuse(at, cause, "pass it as an argument, or use a closure")
            }
            Some(Meaning::Item(Definition::Refused(error), _)) => Err(Stop::from((*error).clone())),
            found => Ok(found),
        }
    }

    /// Whether the module has any item of this name.
    pub fn defines(&self, name: &str) -> bool {
        self.module_items().get(name).is_some()
    }

    /// Whether the module defines a constant of this name.
    pub fn has_constant(&self, name: &str) -> bool {
        matches!(self.module_items().get(name), Some(Definition::Const(..)))
    }

    pub(super) fn module_items(&self) -> &Items<'a> {
        match &self.slots[0].content {
            Content::Items(items) => items,
            Content::Variable(_) => unreachable!("slot 0 holds the module's items"),
        }
    }

    pub(super) fn visible_names(&self) -> Vec<&str> {
        let names = self.chain().flat_map(|(_, content)| match content {
            Content::Variable(variable) => vec![variable.name.as_str()],
            Content::Items(items) => items.names().collect(),
        });
        names.collect()
    }
}
