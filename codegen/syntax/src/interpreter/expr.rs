//! Evaluates an expression, by its kind.

use syn::punctuated::Punctuated;
use syn::{Expr, ExprRange, ExprRepeat, ExprStruct, Macro, RangeLimits, Token};

use super::control::{label_name, unlabelled};
use super::place::field_index;
use super::{Flow, Interpreter, Jump, Kind, Stop, Ty, Value, refuse};
use crate::diagnostic::Location;
use crate::locate::{locate, locate_path};

/// An expression without its parentheses, visible or from `macro_rules!`.
pub fn ungrouped(mut expr: &Expr) -> &Expr {
    loop {
        expr = match expr {
            Expr::Paren(inner) => &inner.expr,
            Expr::Group(inner) => &inner.expr,
            _ => return expr,
        }
    }
}

pub fn macro_refusal<T>(call: &Macro) -> Flow<T> {
    let name = call.path.segments.last().map(|last| last.ident.to_string());
    let cause = format!("the macro `{}!` cannot be read", name.unwrap_or_default());
    refuse(
        locate_path(&call.path),
        cause,
        "macros are not expanded in a problem: remove it, or use a function or an array",
    )
}

impl<'a> Interpreter<'a> {
    /// `hint` is the type that the context expects, which `from_fn` and `into` need.
    pub(super) fn eval(&mut self, expr: &'a Expr, hint: &Ty) -> Flow<Value> {
        let expr = ungrouped(expr);
        let at = locate(expr);
        self.descend(at, |this| match expr {
            Expr::Lit(literal) => this.literal(&literal.lit),
            Expr::Path(path) => this.path(path, at),
            Expr::Binary(binary) => this.binary(binary, at),
            Expr::Unary(unary) => this.unary(unary, at),
            Expr::Cast(cast) => this.cast(cast, hint, at),
            Expr::Call(call) => this.call(call, hint, at),
            Expr::MethodCall(call) => this.method_call(call, hint, at),
            Expr::Closure(closure) => this.closure(closure, at),
            Expr::Array(array) => this.array(&array.elems, hint.entry(), at),
            Expr::Repeat(repeat) => this.repeat(repeat, hint.entry(), at),
            Expr::Tuple(tuple) => this.tuple(&tuple.elems, at),
            Expr::Struct(literal) => this.structure(literal, at),
            Expr::Range(range) => this.range(range, at),
            Expr::If(branch) => this.branch(branch, hint),
            Expr::Match(choice) => this.select_arm(choice, hint),
            Expr::ForLoop(repeat) => this.for_loop(repeat),
            Expr::Const(block) => this.block(&block.block, hint),
            Expr::Block(block) if block.label.is_none() => this.block(&block.block, hint),
            Expr::Index(_) | Expr::Field(_) | Expr::Reference(_) | Expr::Assign(_) => {
                this.access(expr, hint, at)
            }
            _ => this.jump_or_loop(expr, at),
        })
    }

    fn access(&mut self, expr: &'a Expr, hint: &Ty, at: Location) -> Flow<Value> {
        match expr {
            Expr::Reference(borrow) if borrow.mutability.is_some() => {
                let place = self.place(&borrow.expr)?;
                // With a name, a temporary can be assigned to.
                let name = &mut self.variable(place.slot).name;
                if name.is_empty() {
                    name.push_str("&mut ..");
                }
                Ok(Value::Borrowed(place))
            }
            Expr::Reference(borrow) => {
                let value = self.eval(&borrow.expr, hint)?;
                self.dereference(value, at)
            }
            Expr::Assign(assign) => {
                let value = self.eval(&assign.right, &Ty::Any)?;
                self.assign(&assign.left, value, at).map(|()| Value::unit())
            }
            _ => {
                let place = self.place(expr)?;
                self.read(&place, at)
            }
        }
    }

    fn jump_or_loop(&mut self, expr: &'a Expr, at: Location) -> Flow<Value> {
        unlabelled(match expr {
            Expr::Block(block) => label_name(&block.label),
            Expr::While(repeat) => label_name(&repeat.label),
            Expr::Loop(repeat) => label_name(&repeat.label),
            Expr::Break(jump) => jump.label.as_ref(),
            Expr::Continue(jump) => jump.label.as_ref(),
            _ => None,
        })?;
        let jump = match expr {
            Expr::While(repeat) => return self.while_loop(Some(&repeat.cond), &repeat.body, at),
            Expr::Loop(repeat) => return self.while_loop(None, &repeat.body, at),
            Expr::Break(jump) if jump.expr.is_none() => Jump::Break,
            Expr::Continue(_) => Jump::Continue,
            Expr::Return(jump) => {
                let hint = self.returns.clone();
                let value = jump.expr.as_ref().map(|value| self.eval(value, &hint));
                Jump::Return(value.unwrap_or_else(|| Ok(Value::unit()))?)
            }
            Expr::Macro(call) => return macro_refusal(&call.mac),
            Expr::Verbatim(tokens) => {
                return refuse(Location::of(tokens), "this is not stable Rust", "remove it");
            }
            _ => {
                let fix = "a problem is arithmetic on floats, with `let`, arrays, \
                           helper functions and loops of fixed length";
                return refuse(at, "this kind of expression cannot be read", fix);
            }
        };
        Err(Stop::Jump(jump, at))
    }

    fn array(
        &mut self,
        entries: &'a Punctuated<Expr, Token![,]>,
        hint: &Ty,
        at: Location,
    ) -> Flow<Value> {
        let items = self.all(entries, |this, entry| this.typed(entry, hint))?;
        let is_number = |item: &&Value| matches!(item, Value::Real(_) | Value::Int(_));
        let float = items.iter().find(|item| matches!(item, Value::Real(_)));
        if let Some(model) = float.or(items.first().filter(is_number))
            && !self.frame.lenient
            && let Some((odd, entry)) = items
                .iter()
                .zip(entries)
                .find(|(item, _)| !item.resembles(model))
        {
            return odd.mismatch(&model.describe(), locate(entry));
        }
        for pair in items.windows(2).filter(|_| !self.frame.lenient) {
            if let [Value::Int(a), Value::Int(b)] = pair {
                self.integers.unify(a.ty, b.ty, at)?;
            }
        }
        self.list(Kind::Array, items, at)
    }

    fn repeat(&mut self, expr: &'a ExprRepeat, hint: &Ty, at: Location) -> Flow<Value> {
        let items = vec![self.eval(&expr.expr, hint)?; self.length(&expr.len)?];
        self.list(Kind::Array, items, at)
    }

    fn tuple(&mut self, entries: &'a Punctuated<Expr, Token![,]>, at: Location) -> Flow<Value> {
        let items = self.all(entries, |this, entry| this.eval(entry, &Ty::Any))?;
        self.list(Kind::Tuple, items, at)
    }

    fn range(&mut self, expr: &'a ExprRange, at: Location) -> Flow<Value> {
        let ends = self.all([&expr.start, &expr.end], |this, end| {
            end.as_ref()
                .map_or(Ok(Value::Unset), |end| this.eval(end, &Ty::Any))
        })?;
        let closed = matches!(expr.limits, RangeLimits::Closed(_));
        self.list(Kind::Range { closed }, ends, at)
    }

    fn structure(&mut self, expr: &'a ExprStruct, at: Location) -> Flow<Value> {
        let ty = self.named_type(&expr.path)?;
        let Ty::Struct(record) = &ty else {
            return refuse(
                at,
                "this is not a struct",
                "define the struct in the module",
            );
        };
        let kind = Kind::Struct(record.clone());
        let mut items = vec![Value::Unset; record.fields.len()];
        let blank = self.list(kind.clone(), items.clone(), at)?;
        for field in &expr.fields {
            let index = field_index(&blank, &field.member)?;
            let value = self.eval(&field.expr, &Ty::Any)?;
            items[index] = match record.integers[index] {
                Some(integer) => {
                    let mut ty = Ty::Int(integer);
                    let mut inner = Some(&value);
                    while let Some(entries) = inner.and_then(|value| value.items(&Kind::Array)) {
                        ty = Ty::Array(ty.into(), None);
                        inner = entries.first();
                    }
                    self.conform(value.clone(), &ty, at)?
                }
                None => value,
            };
        }
        let base = expr
            .rest
            .as_ref()
            .map(|rest| self.typed(rest, &ty))
            .transpose()?;
        for (index, item) in items
            .iter_mut()
            .enumerate()
            .filter(|(_, item)| matches!(item, Value::Unset))
        {
            let Some(base) = base.as_ref().and_then(|base| base.items(&kind)) else {
                return refuse(
                    at,
                    format!("the field `{}` is missing", record.fields[index]),
                    "give every field a value",
                );
            };
            *item = base[index].clone();
        }
        self.list(kind, items, at)
    }
}
