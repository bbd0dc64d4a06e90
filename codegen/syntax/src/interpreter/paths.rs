//! What a path such as `GRAVITY`, `Self::MASS` or `consts::PI` refers to.

use std::rc::Rc;

use syn::ext::IdentExt;
use syn::{Expr, ExprPath, Path, Type};

use super::call::{Callable, UserFunction};
use super::items::{Definition, Items};
use super::library::{self, Builtin, CONSTANTS, Constant};
use super::scope::{Content, Meaning};
use super::{Flow, Interpreter, Stop, Value, formulas, refuse};
use crate::diagnostic::Location;
use crate::locate::locate_path;
use crate::suggest::suggest;

const OUTSIDE: &str = "only the problem's module is read: define it there, not outside";

pub enum Target<'a> {
    Local(Meaning<'a>),
    /// A full path to something that the module does not define.
    External(Vec<String>),
}

impl<'a> Interpreter<'a> {
    pub(super) fn resolve(&mut self, path: &Path, variables: bool) -> Flow<Target<'a>> {
        let names: Vec<String> = path
            .segments
            .iter()
            .map(|s| s.ident.unraw().to_string())
            .collect();
        let at = locate_path(path);
        self.spend(names.len(), at)?;
        if let Some(ident) = path.get_ident().filter(|_| variables) {
            self.check_hygiene(ident, &names[0])?;
        }
        match path.leading_colon {
            Some(_) => Ok(Target::External(names)),
            None => self.resolve_names(names, variables, at),
        }
    }

    fn resolve_names(
        &mut self,
        names: Vec<String>,
        variables: bool,
        at: Location,
    ) -> Flow<Target<'a>> {
        let Some((first, rest)) = names.split_first() else {
            return Ok(Target::External(names));
        };
        if first == "self" && !rest.is_empty() {
            return self.follow(0, rest.to_vec(), at);
        }
        match (self.look_up(first, variables && rest.is_empty(), at)?, rest) {
            (Some(Meaning::Item(Definition::Import(path), scope)), _) => {
                let full = [&path, rest].concat();
                // In `use libm::{self}` and the like, the name is not its own definition.
                if path.first() == Some(first) {
                    return Ok(Target::External(full));
                }
                self.follow(scope, full, at)
            }
            (Some(meaning), []) => Ok(Target::Local(meaning)),
            (Some(Meaning::Item(Definition::Alias(Type::Path(ty)), scope)), _) => {
                let path = ty.path.segments.iter().map(|s| s.ident.unraw().to_string());
                self.follow(scope, path.chain(rest.iter().cloned()).collect(), at)
            }
            (Some(Meaning::Item(Definition::Struct(record), _)), [member]) => {
                match self.associated(&record.name, member, at)? {
                    Some(meaning) => Ok(Target::Local(meaning)),
                    None => refuse(
                        at,
                        format!("`{first}` has no item `{member}`"),
                        "define it in an `impl` in the module",
                    ),
                }
            }
            (Some(_), _) => refuse(at, format!("`{first}` has no items"), "check the path"),
            (None, _) => Ok(Target::External(names)),
        }
    }

    fn follow(&mut self, scope: usize, names: Vec<String>, at: Location) -> Flow<Target<'a>> {
        let frame = self.item_frame(scope);
        self.spend(names.len(), at)?;
        self.descend(at, |this| {
            this.within(frame, |this| this.resolve_names(names, false, at))
        })
    }

    /// An item of an `impl`, in a scope where `Self` is defined.
    pub(super) fn associated(
        &mut self,
        owner: &str,
        member: &str,
        at: Location,
    ) -> Flow<Option<Meaning<'a>>> {
        let Some(Meaning::Item(definition, scope)) =
            self.look_up(&format!("{owner}::{member}"), false, at)?
        else {
            return Ok(None);
        };
        let scope = self.within(self.item_frame(scope), |this| {
            this.push(Content::Items(Rc::new(Items::of_impl(owner))));
            this.frame.top
        });
        Ok(Some(Meaning::Item(definition, scope)))
    }

    /// The module's function `name`, whose signature should have the given `form`.
    pub fn entry_point(&mut self, name: &str, form: &str, at: Location) -> Flow<UserFunction<'a>> {
        if let Some(Meaning::Item(Definition::Function(signature, body), scope)) =
            self.look_up(name, false, at)?
        {
            return Ok(UserFunction {
                signature,
                body,
                scope,
            });
        }
        let mut others = self.module_items().names();
        let fix = match others.find(|other| strsim::osa_distance(name, other) == 1) {
            Some(other) => format!("rename `{other}` to `{name}`"),
            None => form.to_owned(),
        };
        refuse(at, format!("the module has no function `{name}`"), fix)
    }

    pub(super) fn path(&mut self, expr: &'a ExprPath, at: Location) -> Flow<Value> {
        let generic = expr.path.segments.iter().any(|s| !s.arguments.is_none());
        if expr.qself.is_some() || generic {
            return refuse(
                at,
                "a path with types in it cannot be read",
                "write it plainly, and give the type in a `let`",
            );
        }
        self.named_value(&expr.path, at)
    }

    pub(super) fn named_value(&mut self, path: &Path, at: Location) -> Flow<Value> {
        let callable = match self.resolve(path, true)? {
            Target::Local(Meaning::Variable(slot)) => return self.read(&slot.into(), at),
            Target::Local(Meaning::Item(definition, scope)) => match definition {
                Definition::Const(ty, value) => return self.constant_item(ty, value, scope, at),
                Definition::Function(signature, body) => Callable::User(UserFunction {
                    signature,
                    body,
                    scope,
                }),
                Definition::Declared(name) => Callable::Declared(self.declared_index(name, at)?),
                _ => {
                    return refuse(
                        at,
                        "this is a type, not a value",
                        "structs need named fields, as in `Name { field: 1.0 }`",
                    );
                }
            },
            Target::External(path) => match self.external(&path, at)? {
                Builtin::Constant(constant) => {
                    let id = constant.build(&mut self.graph);
                    self.spend(20, at)?;
                    return Ok(Value::real(self.adopt(id, at)?));
                }
                Builtin::Number(number) => {
                    let id = self.graph.float(number);
                    return Ok(Value::real(self.adopt(id, at)?));
                }
                builtin => Callable::Builtin(builtin),
            },
        };
        Ok(self.function_value(callable))
    }

    fn declared_index(&self, name: &syn::Ident, at: Location) -> Flow<usize> {
        let name = name.unraw().to_string();
        match self
            .graph
            .declared
            .iter()
            .position(|declared| declared.name == name)
        {
            Some(index) => Ok(index),
            None if self.errors.is_empty() => refuse(
                at,
                format!("the declared function `{name}` cannot be used here"),
                "call it in `dynamics` or `cost`",
            ),
            None => Err(Stop::Reported),
        }
    }

    fn external(&self, path: &[String], at: Location) -> Flow<Builtin> {
        if let Some(builtin) = library::find(path) {
            return Ok(builtin);
        }
        let written = path.join("::");
        let name = path.last().map_or("", String::as_str);
        let bare = path.len() == 1;
        let fix = match (Constant::named(name), formulas::method(name)) {
            // `E` or `TAU` could well be the user's own constant from outside the module.
            (Some(constant), _) if bare && self.frame.lenient && name.contains("PI") => {
                return Ok(Builtin::Constant(constant));
            }
            _ if bare && self.frame.lenient && name == "about" => return Ok(Builtin::About),
            _ if bare && self.frame.lenient && name == "soft" => return Ok(Builtin::Soft),
            (Some(_), _) => format!("write `use core::f64::consts::{name};` inside the module"),
            (_, Some(_)) if bare => format!("it is a method in Rust: write `x.{name}(..)`"),
            _ if bare && name == "interpolate" => "write `sga_runtime::interpolate`".into(),
            _ if bare => suggest(name, self.visible_names(), OUTSIDE),
            _ if matches!(path[0].as_str(), "super" | "crate") => OUTSIDE.into(),
            _ => suggest(
                name,
                CONSTANTS
                    .iter()
                    .map(|(name, _)| *name)
                    .chain(formulas::names()),
                OUTSIDE,
            ),
        };
        refuse(
            at,
            format!("cannot find `{written}` in the problem's module"),
            fix,
        )
    }

    fn constant_item(
        &mut self,
        ty: &'a Type,
        expr: &'a Expr,
        scope: usize,
        at: Location,
    ) -> Flow<Value> {
        let key = std::ptr::from_ref(expr);
        match self.constants.get(&key) {
            Some(Some(Value::Failed)) => return Err(Stop::Reported),
            Some(Some(value)) => return Ok(value.clone()),
            Some(None) => {
                return refuse(at, "this constant is defined by itself", "break the cycle");
            }
            None => self.constants.insert(key, None),
        };
        let result = self.within(self.item_frame(scope), |this| {
            let ty = this.resolve_type(ty)?;
            this.contain(|this| this.typed(expr, &ty))
        });
        let value = self.recover(result)?;
        self.constants
            .insert(key, Some(value.clone().unwrap_or(Value::Failed)));
        value.ok_or(Stop::Reported)
    }
}
