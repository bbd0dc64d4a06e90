//! Written types, and the check of values against them.

use std::rc::Rc;

use sga_ir::Float;
use syn::{Expr, ReturnType, Type};

use super::inference::IntType;
use super::items::Definition;
use super::paths::Target;
use super::scope::Meaning;
use super::value::Record;
use super::{Flow, Interpreter, Kind, Value, library, refuse};
use crate::diagnostic::Location;
use crate::locate::{locate, locate_path};
use crate::suggest::suggest;

const TYPES: &str = "use floats, integers, `bool`, arrays, tuples, and the module's own structs";

/// A reference has the type of what it refers to.
#[derive(Clone)]
pub enum Ty {
    Real(Float),
    Int(IntType),
    Bool,
    /// A slice has no length.
    Array(Box<Ty>, Option<usize>),
    Tuple(Vec<Ty>),
    Struct(Rc<Record>),
    /// Not written, or that of a function.
    Any,
}

impl Ty {
    pub(super) fn entry(&self) -> &Ty {
        match self {
            Self::Array(entry, _) => entry,
            _ => &Self::Any,
        }
    }

    fn describe(&self) -> String {
        match self {
            Self::Real(_) => "a float".into(),
            Self::Int(_) => "an integer".into(),
            Self::Bool => "a `bool`".into(),
            Self::Array(_, Some(length)) => Kind::Array.describe(*length),
            Self::Array(_, None) => "a slice".into(),
            Self::Tuple(entries) => Kind::Tuple.describe(entries.len()),
            Self::Struct(record) => Kind::Struct(record.clone()).describe(0),
            Self::Any => "a value".into(),
        }
    }
}

impl<'a> Interpreter<'a> {
    pub fn resolve_type(&mut self, ty: &'a Type) -> Flow<Ty> {
        match ty {
            Type::Paren(ty) => self.resolve_type(&ty.elem),
            Type::Group(ty) => self.resolve_type(&ty.elem),
            Type::Reference(ty) => {
                self.descend(ty.and_token.span.into(), |this| this.resolve_type(&ty.elem))
            }
            Type::Infer(_) | Type::ImplTrait(_) | Type::FnPtr(_) | Type::TraitObject(_) => {
                Ok(Ty::Any)
            }
            Type::Slice(ty) => self.array_type(&ty.elem, None, ty.bracket_token.span.join().into()),
            Type::Array(ty) => {
                self.array_type(&ty.elem, Some(&ty.len), ty.bracket_token.span.join().into())
            }
            Type::Tuple(ty) => self.descend(ty.paren_token.span.join().into(), |this| {
                this.all(&ty.elems, Self::resolve_type).map(Ty::Tuple)
            }),
            Type::Path(ty) if ty.qself.is_none() => {
                self.descend(locate_path(&ty.path), |this| this.named_type(&ty.path))
            }
            _ => refuse(unreadable(ty), "this type cannot be read", TYPES),
        }
    }

    fn array_type(&mut self, entry: &'a Type, length: Option<&'a Expr>, at: Location) -> Flow<Ty> {
        let entry = self.descend(at, |this| this.resolve_type(entry))?;
        let length = length.filter(|length| !matches!(length, Expr::Infer(_)));
        let length = length.map(|length| self.length(length)).transpose()?;
        Ok(Ty::Array(Box::new(entry), length))
    }

    pub(super) fn named_type(&mut self, path: &'a syn::Path) -> Flow<Ty> {
        let at = locate_path(path);
        let path = match self.resolve(path, false)? {
            Target::Local(Meaning::Item(Definition::Struct(record), _)) => {
                return Ok(Ty::Struct(record));
            }
            Target::Local(Meaning::Item(Definition::Alias(ty), scope)) => {
                return self.within(self.item_frame(scope), |this| this.resolve_type(ty));
            }
            Target::Local(_) => return refuse(at, "this is not a type", TYPES),
            Target::External(path) => path.join("::"),
        };
        // After `use core::f64;`, `f64` is still the type.
        let name = path
            .trim_start_matches("core::")
            .trim_start_matches("std::");
        let number = library::float_type(name)
            .map(Ty::Real)
            .or(IntType::named(name).map(Ty::Int));
        match number {
            Some(ty) => Ok(ty),
            None if name == "bool" => Ok(Ty::Bool),
            None => {
                let fix = suggest(name, self.module_items().names(), TYPES);
                refuse(
                    at,
                    format!("cannot find the type `{path}` in the problem's module"),
                    fix,
                )
            }
        }
    }

    pub fn return_type(&mut self, output: &'a ReturnType) -> Flow<Ty> {
        match output {
            ReturnType::Type(_, ty) => self.resolve_type(ty),
            ReturnType::Default => Ok(Ty::Tuple(Vec::new())),
        }
    }

    /// The length of an array.
    pub fn length(&mut self, expr: &'a Expr) -> Flow<usize> {
        let (value, at) = (self.eval(expr, &Ty::Any)?, locate(expr));
        let length = self.count(&value, at)?;
        self.check_entries(length, at)?;
        Ok(length)
    }

    pub(super) fn typed(&mut self, expr: &'a Expr, ty: &Ty) -> Flow<Value> {
        let value = self.eval(expr, ty)?;
        self.conform(value, ty, locate(expr))
    }

    /// Checks a value against a type, and gives its integers that type.
    pub(super) fn conform(&mut self, value: Value, ty: &Ty, at: Location) -> Flow<Value> {
        self.spend(1, at)?;
        match (&value, ty) {
            (_, Ty::Any) | (Value::Real(_), Ty::Real(_)) | (Value::Bool(_), Ty::Bool) => Ok(value),
            (Value::Borrowed(_), _) => {
                let target = self.dereference(value.clone(), at)?;
                self.descend(at, |this| this.conform(target, ty, at))?;
                Ok(value)
            }
            (Value::Int(int), Ty::Int(ty)) => self.with_type(*int, *ty, at).map(Value::Int),
            (Value::List(list), _) => {
                let types: Vec<&Ty> = match (&list.kind, ty) {
                    (Kind::Struct(own), Ty::Struct(record)) if Rc::ptr_eq(own, record) => {
                        return Ok(value);
                    }
                    (Kind::Array, Ty::Array(entry, length)) => {
                        vec![entry; length.unwrap_or(list.items.len())]
                    }
                    (Kind::Tuple, Ty::Tuple(entries)) => entries.iter().collect(),
                    _ => return value.mismatch(&ty.describe(), at),
                };
                if types.len() != list.items.len() {
                    return value.mismatch(&ty.describe(), at);
                }
                let items = list.items.iter().zip(types);
                let items = items.map(|(item, ty)| self.conform(item.clone(), ty, at));
                let items = items.collect::<Flow<_>>()?;
                self.list(list.kind.clone(), items, at)
            }
            _ => value.mismatch(&ty.describe(), at),
        }
    }
}

/// Where a type that is not understood starts.
fn unreadable(ty: &Type) -> Location {
    match ty {
        Type::Ptr(ty) => ty.star_token.span.into(),
        Type::Path(ty) => locate_path(&ty.path),
        Type::Macro(ty) => locate_path(&ty.mac.path),
        _ => Location::of(ty),
    }
}
