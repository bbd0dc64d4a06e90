//! Unary and binary operators, and casts.

use std::cmp::Ordering;

use sga_ir::{Float, Node, Op, Rational};
use syn::{BinOp, Expr, ExprBinary, ExprCast, ExprUnary, UnOp};

use super::budget::exact_cost;
use super::constant::not_finite;
use super::integers::Int;
use super::truth::Truth;
use super::value::Real;
use super::{Argument, Flow, Interpreter, Stop, Ty, Value, refuse, ungrouped};
use crate::diagnostic::Location;
use crate::locate::{end_of, locate};

#[derive(Clone, Copy, PartialEq)]
pub enum Arithmetic {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
}

#[derive(Clone, Copy)]
enum Operator {
    Arithmetic(Arithmetic),
    Update(Arithmetic),
    Compare(fn(Ordering) -> bool),
    /// `&&` or `||`, by the left operand that decides it.
    Lazy(bool),
}

fn operator(op: &BinOp) -> Flow<Operator> {
    use Arithmetic::*;
    Ok(match op {
        BinOp::Add(_) => Operator::Arithmetic(Add),
        BinOp::Sub(_) => Operator::Arithmetic(Sub),
        BinOp::Mul(_) => Operator::Arithmetic(Mul),
        BinOp::Div(_) => Operator::Arithmetic(Div),
        BinOp::Rem(_) => Operator::Arithmetic(Rem),
        BinOp::AddAssign(_) => Operator::Update(Add),
        BinOp::SubAssign(_) => Operator::Update(Sub),
        BinOp::MulAssign(_) => Operator::Update(Mul),
        BinOp::DivAssign(_) => Operator::Update(Div),
        BinOp::RemAssign(_) => Operator::Update(Rem),
        BinOp::Eq(_) => Operator::Compare(Ordering::is_eq),
        BinOp::Ne(_) => Operator::Compare(Ordering::is_ne),
        BinOp::Lt(_) => Operator::Compare(Ordering::is_lt),
        BinOp::Le(_) => Operator::Compare(Ordering::is_le),
        BinOp::Gt(_) => Operator::Compare(Ordering::is_gt),
        BinOp::Ge(_) => Operator::Compare(Ordering::is_ge),
        BinOp::And(_) => Operator::Lazy(false),
        BinOp::Or(_) => Operator::Lazy(true),
        BinOp::BitXor(_) | BinOp::BitXorAssign(_) => {
            return refuse(
                Location::of(op),
                "`^` is exclusive or in Rust, not a power",
                "write `x.powi(2)`, or `x.powf(1.5)`",
            );
        }
        _ => {
            return refuse(
                Location::of(op),
                "operators on bits cannot be read",
                "use arithmetic, `&&` or `||`",
            );
        }
    })
}

pub fn division_by_zero<T>(at: Location) -> Flow<T> {
    refuse(
        at,
        "this divides by zero",
        "check the divisor; in integers, `1 / 2` is 0",
    )
}

impl<'a> Interpreter<'a> {
    pub fn real(&mut self, value: &Value, at: Location) -> Flow<Real> {
        match self.dereference(value.clone(), at)? {
            Value::Real(real) if self.is_infinite(real.id) => not_finite(Float::F64, at),
            Value::Real(real) => Ok(real),
            Value::Int(int) if self.frame.lenient => self.int_to_real(int, at),
            other => other.mismatch("a float", at),
        }
    }

    pub(super) fn int_to_real(&mut self, int: Int, at: Location) -> Flow<Real> {
        let id = self.graph.exact(Rational::from_integer(int.value.into()));
        let id = self.adopt(id, at)?;
        Ok(Real {
            id,
            rounded: !self.is_representable(id),
        })
    }

    /// `left || right` or `left && right`, by the value of `left` that is `decisive`.
    pub(super) fn lazily(&mut self, left: Truth, decisive: bool, right: &'a Expr) -> Flow<Truth> {
        let result = self.fork(left, locate(right), |this, truth| match truth == decisive {
            true => Ok(Value::Bool(Truth::Known(truth))),
            false => this.truth(right).map(Value::Bool),
        });
        match result? {
            Value::Bool(truth) => Ok(truth),
            other => other.mismatch("a `bool`", locate(right)),
        }
    }

    /// A long sum is a tree as deep as it is long, so its left side is walked in a loop.
    pub(super) fn binary(&mut self, expr: &'a ExprBinary, at: Location) -> Flow<Value> {
        if let Operator::Update(op) = operator(&expr.op)? {
            return self.update(&expr.left, op, &expr.right, at);
        }
        let (mut links, mut first) = (vec![expr], &*expr.left);
        while let Expr::Binary(link) = first {
            links.push(link);
            first = &link.left;
        }
        self.spend(links.len(), at)?;
        let operators = links
            .iter()
            .map(|link| operator(&link.op))
            .collect::<Flow<Vec<_>>>()?;
        let mut so_far = locate(first);
        let mut result = self.eval(first, &Ty::Any);
        for (link, operator) in links.into_iter().zip(operators).rev() {
            let left = self.recover(result)?.map(|left| (left, so_far));
            so_far.end = end_of(&link.right);
            result = self.link(left, operator, &link.right, so_far);
        }
        result
    }

    /// The right operand is evaluated even if the left one has failed, for its own errors.
    fn link(
        &mut self,
        left: Option<Argument>,
        operator: Operator,
        right: &'a Expr,
        at: Location,
    ) -> Flow<Value> {
        if let Operator::Lazy(decisive) = operator {
            return match left.ok_or(Stop::Reported)? {
                (Value::Bool(left), _) => self.lazily(left, decisive, right).map(Value::Bool),
                (other, at) => other.mismatch("a `bool`", at),
            };
        }
        let right = (self.eval(right, &Ty::Any)?, locate(right));
        let left = left.ok_or(Stop::Reported)?;
        match operator {
            Operator::Arithmetic(op) => self.arithmetic(&left, op, &right, at),
            Operator::Compare(holds) => self.comparison(&left, holds, &right, at).map(Value::Bool),
            _ => refuse(
                at,
                "an assignment has no value",
                "make it a statement of its own",
            ),
        }
    }

    pub(super) fn arithmetic(
        &mut self,
        left: &Argument,
        op: Arithmetic,
        right: &Argument,
        at: Location,
    ) -> Flow<Value> {
        if let (Value::Int(a), Value::Int(b)) = (&left.0, &right.0) {
            let result = self.whole_arithmetic(*a, op, *b, at)?;
            if self.frame.lenient && op == Arithmetic::Div && result.value * b.value != a.value {
                let fix = format!("write `{}.0 / {}.0` for the fraction", a.value, b.value);
                return refuse(
                    at,
                    format!("this integer division gives {}", result.value),
                    fix,
                );
            }
            return Ok(Value::Int(result));
        }
        let (a, b) = (self.real(&left.0, left.1)?, self.real(&right.0, right.1)?);
        let op = match op {
            Arithmetic::Add => Op::Add,
            Arithmetic::Sub => Op::Sub,
            Arithmetic::Mul => Op::Mul,
            Arithmetic::Div if self.graph.is_zero(b.id) => return division_by_zero(at),
            Arithmetic::Div => Op::Div,
            Arithmetic::Rem => {
                return refuse(
                    at,
                    "`%` on floats cannot be read",
                    "for an angle, use the option `wrap = [name]`",
                );
            }
        };
        if let (Some(x), Some(y)) = (self.graph.as_exact(a.id), self.graph.as_exact(b.id)) {
            self.spend(exact_cost([x, y]), at)?;
        }
        let id = self.graph.binary(op, a.id, b.id);
        let plain = [a.id, b.id, id]
            .into_iter()
            .all(|id| self.is_representable(id));
        Ok(Value::Real(Real {
            id: self.adopt(id, at)?,
            rounded: a.rounded || b.rounded || !plain,
        }))
    }

    pub(super) fn unary(&mut self, expr: &'a ExprUnary, at: Location) -> Flow<Value> {
        match (&expr.op, self.eval(&expr.expr, &Ty::Any)?) {
            (UnOp::Deref(_), Value::Borrowed(place)) => self.read(&place, at),
            (UnOp::Deref(_), value) => Ok(value),
            (UnOp::Not(_), Value::Bool(truth)) => self.not(truth, at).map(Value::Bool),
            (UnOp::Neg(_), Value::Int(int)) => {
                self.checked(Some(-int.value), int.ty, at).map(Value::Int)
            }
            (UnOp::Neg(_), Value::Real(real)) => {
                let id = match *self.graph.node(real.id) {
                    Node::Float(bits) => self.graph.float(-f64::from_bits(bits)),
                    _ => self.graph.neg(real.id),
                };
                Ok(Value::Real(Real {
                    id: self.adopt(id, at)?,
                    ..real
                }))
            }
            (UnOp::Not(_), other) => other.mismatch("a `bool`", at),
            (_, other) => other.mismatch("a float", at),
        }
    }

    pub(super) fn cast(&mut self, expr: &'a ExprCast, hint: &Ty, at: Location) -> Flow<Value> {
        let value = match self.eval(&expr.expr, &Ty::Any)? {
            Value::Bool(truth) => {
                let truth = truth.known("an integer", "write `if .. { 1.0 } else { 0.0 }`", at)?;
                Value::Int(Int::index(truth.into()))
            }
            value => value,
        };
        let written = self.resolve_type(&expr.ty)?;
        match (
            value,
            if let Ty::Any = written {
                hint
            } else {
                &written
            },
        ) {
            // Rust gives a literal the type that it is cast to.
            (Value::Int(int), Ty::Int(ty)) if is_bare_integer(&expr.expr) => {
                self.with_type(int, *ty, at).map(Value::Int)
            }
            (Value::Int(int), Ty::Int(ty)) => int.cast(*ty, at).map(Value::Int),
            (Value::Int(int), Ty::Real(_)) => self.int_to_real(int, at).map(Value::Real),
            (Value::Real(real), Ty::Real(_)) => Ok(Value::Real(Real {
                rounded: real.rounded || !self.is_representable(real.id),
                ..real
            })),
            (Value::Real(real), Ty::Int(ty)) => {
                let (lowest, highest) = ty.bounds();
                let value = (self.whole(real, f64::trunc, at)? as i128).clamp(lowest, highest);
                Ok(Value::Int(Int { value, ty: *ty }))
            }
            _ => refuse(
                at,
                "this cast cannot be read",
                "cast a number to a named number type",
            ),
        }
    }
}

fn is_bare_integer(expr: &Expr) -> bool {
    match ungrouped(expr) {
        Expr::Lit(literal) => matches!(&literal.lit, syn::Lit::Int(int) if int.suffix().is_empty()),
        Expr::Unary(unary) => matches!(unary.op, UnOp::Neg(_)) && is_bare_integer(&unary.expr),
        _ => false,
    }
}
