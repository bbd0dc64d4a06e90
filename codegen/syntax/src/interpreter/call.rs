//! Calls of functions and closures, which are inlined.

use std::collections::HashSet;
use std::rc::Rc;

use sga_ir::Function;
use syn::punctuated::Punctuated;
use syn::{
    Block, Expr, ExprCall, ExprClosure, GenericArgument, PathArguments, ReturnType, Signature,
    Stmt, Token, Type,
};

use super::library::{self, Builtin};
use super::paths::Target;
use super::scope::{Content, Frame, Variable};
use super::{Argument, Flow, Interpreter, Jump, Ty, Value, refuse, ungrouped};
use crate::diagnostic::Location;
use crate::limits;
use crate::locate::locate;
use crate::suggest::counted;

#[derive(Clone, Copy)]
pub enum Callable<'a> {
    User(UserFunction<'a>),
    Closure(&'a ExprClosure, Frame),
    Declared(usize),
    Builtin(Builtin),
}

#[derive(Clone, Copy)]
pub struct UserFunction<'a> {
    pub signature: &'a Signature,
    pub body: &'a Block,
    pub scope: usize,
}

pub fn check_count(callee: &str, expected: usize, found: usize, at: Location) -> Flow<()> {
    if expected == found {
        return Ok(());
    }
    let cause = format!(
        "{callee} takes {}, but is given {found}",
        counted(expected, "argument")
    );
    refuse(at, cause, "pass one value for each")
}

impl<'a> Interpreter<'a> {
    pub(super) fn function_value(&mut self, callable: Callable<'a>) -> Value {
        self.callables.push(callable);
        Value::Function(self.callables.len() - 1)
    }

    pub(super) fn closure(&mut self, closure: &'a ExprClosure, at: Location) -> Flow<Value> {
        if closure.asyncness.is_some() {
            return refuse(at, "an `async` closure cannot be read", "remove `async`");
        }
        // A `move` closure does not see later assignments, so it gets copies.
        let mut copies = Vec::new();
        if closure.capture.is_some() {
            let mut seen = HashSet::new();
            for (slot, content) in self.chain() {
                match content {
                    Content::Items(items) => seen.extend(items.names()),
                    Content::Variable(variable) => {
                        if seen.insert(&variable.name)
                            && variable.mutable
                            && slot >= self.frame.floor
                        {
                            copies.push(Variable {
                                mutable: false,
                                ..variable.clone()
                            });
                        }
                    }
                }
            }
            self.spend(self.chain().count() + seen.len(), at)?;
        }
        let frame = self.within(self.frame, |this| {
            copies
                .into_iter()
                .for_each(|copy| this.push(Content::Variable(copy)));
            this.frame
        });
        Ok(self.function_value(Callable::Closure(closure, frame)))
    }

    pub(super) fn arguments(
        &mut self,
        list: &'a Punctuated<Expr, Token![,]>,
    ) -> Flow<Vec<Argument>> {
        self.all(list, |this, expr| {
            Ok((this.eval(expr, &Ty::Any)?, locate(expr)))
        })
    }

    pub(super) fn call(&mut self, call: &'a ExprCall, hint: &Ty, at: Location) -> Flow<Value> {
        let sized = self.sized_from_fn(&call.func)?;
        let (callee, hint) = match &sized {
            Some(ty) => (self.function_value(Callable::Builtin(Builtin::FromFn)), ty),
            None => (self.eval(&call.func, &Ty::Any)?, hint),
        };
        let arguments = self.arguments(&call.args)?;
        self.apply(&callee, arguments, hint, at)
    }

    /// The array type that `from_fn::<T, N, _>` names.
    fn sized_from_fn(&mut self, callee: &'a Expr) -> Flow<Option<Ty>> {
        if let Expr::Path(callee) = ungrouped(callee)
            && let Some(PathArguments::AngleBracketed(generics)) =
                callee.path.segments.last().map(|s| &s.arguments)
            && let Target::External(path) = self.resolve(&callee.path, true)?
            && let Some(Builtin::FromFn) = library::find(&path)
        {
            let at = generics.lt_token.span.into();
            let length = match generics.args.iter().nth(1) {
                Some(GenericArgument::Const(length)) => self.eval(length, &Ty::Any)?,
                Some(GenericArgument::Type(Type::Path(name))) => {
                    self.named_value(&name.path, at)?
                }
                _ => return Ok(None),
            };
            return Ok(Some(Ty::Array(
                Box::new(Ty::Any),
                Some(self.count(&length, at)?),
            )));
        }
        Ok(None)
    }

    pub(super) fn apply(
        &mut self,
        callee: &Value,
        arguments: Vec<Argument>,
        hint: &Ty,
        at: Location,
    ) -> Flow<Value> {
        let Value::Function(index) = self.dereference(callee.clone(), at)? else {
            return callee.mismatch("a function", at);
        };
        self.descend(at, |this| match this.callables[index] {
            Callable::User(function) => this.call_function(function, arguments, at),
            Callable::Closure(closure, frame) => {
                this.call_closure(closure, frame, arguments, hint, at)
            }
            Callable::Builtin(builtin) => this.call_builtin(builtin, arguments, hint, at),
            Callable::Declared(index) => {
                check_count("a declared function", 1, arguments.len(), at)?;
                let argument = this.real(&arguments[0].0, arguments[0].1)?.id;
                let id = this.graph.call(
                    Function::Declared {
                        index,
                        derivative: 0,
                    },
                    argument,
                );
                this.computed(id, at)
            }
        })
    }

    /// Runs the inside of a function or closure in its own frame.
    fn enter(
        &mut self,
        frame: Frame,
        at: Location,
        inside: impl FnOnce(&mut Self) -> Flow<Value>,
    ) -> Flow<Value> {
        if self.budget.calls >= limits::CALL_DEPTH {
            return self.halt(
                at,
                limits::CALL_DEPTH,
                "nested calls",
                "calls are inlined, so replace recursion with a loop of fixed length",
            );
        }
        self.budget.calls += 1;
        let outer = self.returns.clone();
        let result = self.contain(|this| this.within(frame, inside));
        self.returns = outer;
        self.budget.calls -= 1;
        result
    }

    /// Runs a body, and checks what it gives or returns against `ty`.
    fn result(
        &mut self,
        ty: Ty,
        end: impl FnOnce() -> Location,
        body: impl FnOnce(&mut Self, &Ty) -> Flow<Value>,
    ) -> Flow<Value> {
        let ty = Rc::new(ty);
        self.returns = ty.clone();
        let lands = |this: &mut Self, jump: &Jump, at| match jump {
            Jump::Return(value) => this.conform(value.clone(), &ty, at).map(Some),
            _ => Ok(None),
        };
        self.catch(lands, |this| {
            let value = body(this, &ty)?;
            this.conform(value, &ty, end())
        })
    }

    fn call_closure(
        &mut self,
        closure: &'a ExprClosure,
        frame: Frame,
        arguments: Vec<Argument>,
        hint: &Ty,
        at: Location,
    ) -> Flow<Value> {
        check_count("the closure", closure.inputs.len(), arguments.len(), at)?;
        self.enter(frame, at, |this| {
            for (pattern, (value, at)) in closure.inputs.iter().zip(arguments) {
                this.bind(pattern, value, at)?;
            }
            let (ty, inferred) = match &closure.output {
                ReturnType::Default => (Ty::Any, Some(hint)),
                output => (this.return_type(output)?, None),
            };
            this.result(
                ty,
                || locate(&closure.body),
                |this, ty| this.eval(&closure.body, inferred.unwrap_or(ty)),
            )
        })
    }

    pub fn call_function(
        &mut self,
        function: UserFunction<'a>,
        arguments: Vec<Argument>,
        at: Location,
    ) -> Flow<Value> {
        let UserFunction {
            signature,
            body,
            scope,
        } = function;
        let name = &signature.ident;
        if signature.asyncness.is_some() || signature.generics.type_params().next().is_some() {
            let cause = format!("`{name}` is `async` or generic over a type, which cannot be read");
            return refuse(name.span(), cause, "write it as a plain function of `f64`");
        }
        check_count(
            &format!("`{name}`"),
            signature.inputs.len(),
            arguments.len(),
            at,
        )?;
        self.enter(self.item_frame(scope), at, |this| {
            this.bind_arguments(signature, arguments, at)?;
            let end = || match body.stmts.last() {
                Some(Stmt::Expr(last, _)) => locate(last),
                _ => name.span().into(),
            };
            let ty = this.return_type(&signature.output)?;
            this.result(ty, end, |this, ty| this.block(body, ty))
        })
    }
}
