//! Blocks, branches and loops.

use std::rc::Rc;

use sga_ir::Node;
use syn::{Arm, Block, Expr, ExprForLoop, ExprIf, ExprMatch, Item, Label, Local, Pat, Stmt, UnOp};

use super::expr::macro_refusal;
use super::scope::{Content, Frame};
use super::truth::{FALSE, TRUE, Truth};
use super::{Flow, Interpreter, Jump, Ty, Value, items, refuse, ungrouped};
use crate::diagnostic::Location;
use crate::limits;
use crate::locate::locate;
use crate::names::Sighting;

/// The steps that it takes to define one of a block's items.
const ITEM_COST: usize = 10;

pub fn unlabelled(label: Option<&syn::Lifetime>) -> Flow<()> {
    match label {
        Some(label) => refuse(
            label.ident.span(),
            "labels cannot be read",
            "move the inner part to a function, and `return` from it",
        ),
        None => Ok(()),
    }
}

pub fn label_name(label: &Option<Label>) -> Option<&syn::Lifetime> {
    label.as_ref().map(|label| &label.name)
}

impl<'a> Interpreter<'a> {
    pub(super) fn block(&mut self, block: &'a Block, hint: &Ty) -> Flow<Value> {
        self.within(self.frame, |this| {
            this.hoist(block)?;
            let mut result = Value::unit();
            for statement in &block.stmts {
                result = Value::unit();
                match statement {
                    Stmt::Item(_) => {}
                    Stmt::Local(local) => this.local(local)?,
                    Stmt::Macro(statement) => return macro_refusal(&statement.mac),
                    Stmt::Expr(expr, None) => result = this.eval(expr, hint)?,
                    Stmt::Expr(expr, Some(_)) => drop(this.eval(expr, &Ty::Any)?),
                }
            }
            Ok(result)
        })
    }

    /// A block's items are in scope from its start.
    fn hoist(&mut self, block: &'a Block) -> Flow<()> {
        let at = block.brace_token.span.join().into();
        let found = block.stmts.iter().filter_map(|statement| match statement {
            Stmt::Item(item) => Some(item),
            _ => None,
        });
        let found: Vec<&Item> = found.collect();
        self.spend(block.stmts.len(), at)?;
        if found.is_empty() {
            return Ok(());
        }
        let mut errors = Vec::new();
        let items = items::of_block(&found, &mut errors);
        self.spend(ITEM_COST * items.weight(), at)?;
        self.push(Content::Items(Rc::new(items)));
        self.all(errors, |_, error| Err::<(), _>(error.into()))
            .map(drop)
    }

    fn local(&mut self, local: &'a Local) -> Flow<()> {
        let (at, first) = (local.let_token.span.into(), self.slots.len());
        let blank = match &local.init {
            Some(init) => {
                let bound = self.initialise(&local.pat, init);
                if self.recover(bound)?.is_some() {
                    return Ok(());
                }
                Value::Failed
            }
            None => Value::Unset,
        };
        self.bind_blank(&local.pat, &blank);
        self.spend(self.slots.len() - first, at)
    }

    fn initialise(&mut self, pattern: &'a Pat, init: &'a syn::LocalInit) -> Flow<()> {
        if let Some((token, _)) = &init.diverge {
            return refuse(
                token.span,
                "`let .. else` cannot be read",
                "use a pattern that always matches",
            );
        }
        let (pattern, ty) = match pattern {
            Pat::Type(typed) => (&*typed.pat, self.resolve_type(&typed.ty)?),
            _ => (pattern, Ty::Any),
        };
        let value = self.typed(&init.expr, &ty)?;
        let first = self.slots.len();
        self.bind(pattern, value, locate(&init.expr))?;
        if only_selects(&init.expr) {
            self.note_names(first, false);
        }
        Ok(())
    }

    /// Notes the variables from slot `first` on that name a state or an input.
    pub(super) fn note_names(&mut self, first: usize, in_signature: bool) {
        if self.budget.calls != 1 {
            return;
        }
        for slot in &self.slots[first..] {
            if let Content::Variable(variable) = &slot.content
                && let Value::Real(real) = variable.value
                && let Node::Var(var) = *self.graph.node(real.id)
                && (in_signature || !variable.mutable)
            {
                let name = variable.name.clone();
                self.sightings.push(Sighting {
                    var,
                    name,
                    in_signature,
                });
            }
        }
    }

    pub(super) fn branch(&mut self, expr: &'a ExprIf, hint: &Ty) -> Flow<Value> {
        let truth = self.truth(&expr.cond)?;
        self.fork(truth, locate(&expr.cond), |this, taken| {
            match (taken, &expr.else_branch) {
                (true, _) => this.block(&expr.then_branch, hint),
                (false, Some((_, otherwise))) => this.eval(otherwise, hint),
                (false, None) => Ok(Value::unit()),
            }
        })
    }

    pub(super) fn select_arm(&mut self, expr: &'a ExprMatch, hint: &Ty) -> Flow<Value> {
        let value = self.eval(&expr.expr, &Ty::Any)?;
        self.arms(&expr.arms, &value, hint, locate(&expr.expr))
    }

    fn arms(&mut self, mut arms: &'a [Arm], value: &Value, hint: &Ty, at: Location) -> Flow<Value> {
        while let [arm, rest @ ..] = arms {
            arms = rest;
            let (truth, frame) = self.within(
                Frame {
                    in_arm: true,
                    ..self.frame
                },
                |this| {
                    let truth = this.matches(&arm.pat, value.clone(), at);
                    (
                        truth,
                        Frame {
                            in_arm: false,
                            ..this.frame
                        },
                    )
                },
            );
            let truth = match truth? {
                Truth::Known(false) => continue,
                Truth::Varying(_) if self.is_last_resort(arm, rest, value, at)? => TRUE,
                truth => truth,
            };
            return self.fork(truth, at, |this, taken| match taken {
                true => this.within(frame, |this| this.eval(&arm.body, hint)),
                false => this.arms(rest, value, hint, at),
            });
        }
        refuse(at, "no arm matches this value", "add an arm `_ => ..`")
    }

    /// Arms without guards can cover every `bool` with no `_`, and Rust demands that they do.
    fn is_last_resort(
        &mut self,
        arm: &Arm,
        rest: &'a [Arm],
        value: &Value,
        at: Location,
    ) -> Flow<bool> {
        let is_guarded = |arm: &Arm| matches!(arm.pat, Pat::Guard(_));
        if is_guarded(arm) || value.has_float() {
            return Ok(false);
        }
        let frame = Frame {
            in_arm: true,
            ..self.frame
        };
        for later in rest.iter().filter(|later| !is_guarded(later)) {
            if self.within(frame, |this| this.matches(&later.pat, value.clone(), at))? != FALSE {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn for_loop(&mut self, expr: &'a ExprForLoop) -> Flow<Value> {
        unlabelled(label_name(&expr.label))?;
        let (source, at) = (self.eval(&expr.expr, &Ty::Any)?, locate(&expr.expr));
        let items = self.sequence(source, at)?;
        self.until_break(|this| {
            for item in items {
                this.within(this.frame, |this| {
                    this.iteration(|this| {
                        this.bind(&expr.pat, item, at)?;
                        this.block(&expr.body, &Ty::Any)
                    })
                })?;
            }
            Ok(Value::unit())
        })
    }

    pub(super) fn while_loop(
        &mut self,
        condition: Option<&'a Expr>,
        body: &'a Block,
        at: Location,
    ) -> Flow<Value> {
        self.until_break(|this| {
            for _ in 0..=limits::ITERATIONS {
                if let Some(condition) = condition {
                    let fix = "use `for` over a fixed range, with `if .. { break; }` in it";
                    if !this.truth(condition)?.known(
                        "the length of a loop",
                        fix,
                        locate(condition),
                    )? {
                        return Ok(Value::unit());
                    }
                }
                this.iteration(|this| this.block(body, &Ty::Any))?;
            }
            this.too_many_iterations(at)
        })
    }

    pub(super) fn too_many_iterations<T>(&mut self, at: Location) -> Flow<T> {
        self.halt(
            at,
            limits::ITERATIONS,
            "loop iterations",
            "loops are unrolled, so give this one a short, fixed length",
        )
    }

    fn until_break(&mut self, inside: impl FnOnce(&mut Self) -> Flow<Value>) -> Flow<Value> {
        self.catch(
            |_, jump, _| Ok(matches!(jump, Jump::Break).then(Value::unit)),
            inside,
        )
    }

    fn iteration(&mut self, inside: impl FnOnce(&mut Self) -> Flow<Value>) -> Flow<Value> {
        self.catch(
            |_, jump, _| Ok(matches!(jump, Jump::Continue).then(Value::unit)),
            |this| inside(this).map(|_| Value::unit()),
        )
    }
}

/// Whether an expression is like `x`, `x[0]` or `(x[0], x[1])`, so that a `let` only renames.
fn only_selects(expr: &Expr) -> bool {
    match ungrouped(expr) {
        Expr::Path(_) | Expr::Index(_) => true,
        Expr::Reference(inner) => only_selects(&inner.expr),
        Expr::Unary(inner) => matches!(inner.op, UnOp::Deref(_)) && only_selects(&inner.expr),
        Expr::Tuple(list) => list.elems.iter().all(only_selects),
        Expr::Array(list) => list.elems.iter().all(only_selects),
        _ => false,
    }
}
