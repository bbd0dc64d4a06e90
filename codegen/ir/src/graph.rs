//! A graph of expressions in which equal subexpressions are one node.

use std::collections::HashMap;
use std::sync::Arc;

use num_traits::{One, Signed, Zero};

use super::{Declared, Exponent, Function, Op, Rational, Var, Wide, call_wide};

/// Exact folding stops at this size, so that repeated squaring cannot exhaust memory.
const EXACT_BITS: u64 = 4096;

/// A node's number. Operands are always numbered below the node that uses them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u32);

impl Id {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Exact(Rational),
    /// The bits of a computed `f64`.
    Float(u64),
    Pi,
    Var(Var),
    Neg(Id),
    Binary(Op, Id, Id),
    /// NaN for a negative base and a fractional exponent, as `powf` is.
    Pow(Id, Exponent),
    Call(Function, Id),
    /// Condition, then, else.
    Select(Id, Id, Id),
}

impl Node {
    pub fn operands(&self) -> impl Iterator<Item = Id> + use<> {
        match *self {
            Self::Exact(_) | Self::Float(_) | Self::Pi | Self::Var(_) => [None; 3],
            Self::Neg(a) | Self::Pow(a, _) | Self::Call(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(a, b, c) => [Some(a), Some(b), Some(c)],
        }
        .into_iter()
        .flatten()
    }
}

/// The variables that an expression depends on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Uses {
    /// One bit for each state.
    pub states: u64,
    pub inputs: bool,
    pub params: bool,
    /// Whether a function that gives NaN for some numbers is applied to one of them.
    pub partial: bool,
}

/// The builders fold exact constants and drop zeros and ones, and rearrange nothing else.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<(Node, Uses)>,
    known: HashMap<Node, Id>,
    pub declared: Vec<Arc<Declared>>,
}

impl Graph {
    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id.index()].0
    }

    pub fn uses(&self, id: Id) -> Uses {
        self.nodes[id.index()].1
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn is_constant(&self, id: Id) -> bool {
        self.uses(id) == Uses::default()
    }

    pub fn as_exact(&self, id: Id) -> Option<&Rational> {
        match self.node(id) {
            Node::Exact(value) => Some(value),
            _ => None,
        }
    }

    pub fn is_zero(&self, id: Id) -> bool {
        self.as_exact(id).is_some_and(Zero::is_zero)
    }

    fn is_one(&self, id: Id) -> bool {
        self.as_exact(id).is_some_and(One::is_one)
    }

    /// The nodes that `roots` are made of, operands first.
    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        let mut seen = vec![false; self.nodes.len()];
        let (mut pending, mut found) = (roots.to_vec(), Vec::new());
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id.index()], true) {
                found.push(id);
                pending.extend(self.node(id).operands());
            }
        }
        found.sort_unstable();
        found
    }

    fn insert(&mut self, node: Node) -> Id {
        if let Some(&id) = self.known.get(&node) {
            return id;
        }
        let mut uses = Uses::default();
        match node {
            Node::Var(Var::State(axis)) => uses.states = 1 << axis,
            Node::Var(Var::Input(_)) => uses.inputs = true,
            Node::Var(Var::Param(_)) => uses.params = true,
            _ => {}
        }
        for operand in node.operands().map(|id| self.uses(id)) {
            uses.states |= operand.states;
            uses.inputs |= operand.inputs;
            uses.params |= operand.params;
            uses.partial |= operand.partial;
        }
        uses.partial |= uses != Uses::default()
            && match node {
                Node::Pow(_, exponent) => !exponent.is_integer(),
                Node::Call(function, _) => matches!(
                    function,
                    Function::Ln | Function::Asin | Function::Acos | Function::Declared { .. }
                ),
                _ => false,
            };
        let id = Id(self.nodes.len() as u32);
        self.nodes.push((node.clone(), uses));
        self.known.insert(node, id);
        id
    }

    pub fn exact(&mut self, value: Rational) -> Id {
        self.insert(Node::Exact(value))
    }

    pub fn integer(&mut self, value: i64) -> Id {
        self.exact(Rational::from_integer(value.into()))
    }

    pub fn float(&mut self, value: f64) -> Id {
        if value == 0.0 || value == 1.0 {
            return self.integer(value as i64);
        }
        self.insert(Node::Float(value.to_bits()))
    }

    pub fn pi(&mut self) -> Id {
        self.insert(Node::Pi)
    }

    pub fn var(&mut self, var: Var) -> Id {
        self.insert(Node::Var(var))
    }

    pub fn neg(&mut self, a: Id) -> Id {
        match self.node(a) {
            Node::Exact(value) => self.exact(-value),
            &Node::Neg(inner) => inner,
            _ => self.insert(Node::Neg(a)),
        }
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Op::Add, a, b)
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.binary(Op::Sub, a, b)
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.binary(Op::Mul, a, b)
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.binary(Op::Div, a, b)
    }

    /// The sum of the products of two lists.
    pub fn dot(&mut self, left: &[Id], right: &[Id]) -> Id {
        let zero = self.integer(0);
        left.iter().zip(right).fold(zero, |sum, (&a, &b)| {
            let product = self.mul(a, b);
            self.add(sum, product)
        })
    }

    pub fn times(&mut self, a: Id, factor: f64) -> Id {
        let factor = self.float(factor);
        self.mul(a, factor)
    }

    /// The sum of the products of numbers and expressions.
    pub fn weighted(&mut self, weights: impl IntoIterator<Item = f64>, terms: &[Id]) -> Id {
        let weights: Vec<Id> = weights
            .into_iter()
            .map(|weight| self.float(weight))
            .collect();
        self.dot(&weights, terms)
    }

    /// `then` if `a <= b`, and `otherwise` if not or for NaN.
    pub fn if_at_most(&mut self, [a, b]: [Id; 2], then: Id, otherwise: Id) -> Id {
        let condition = self.binary(Op::AtMost, a, b);
        self.select(condition, then, otherwise)
    }

    /// Whether `low <= a <= high`, which is false for NaN.
    pub fn between(&mut self, a: Id, low: Id, high: Id) -> Id {
        let above = self.binary(Op::AtMost, low, a);
        let below = self.binary(Op::AtMost, a, high);
        self.binary(Op::And, above, below)
    }

    /// A number within its ends, of which either may be infinite. Unlike [`Self::clamp`], it is not for NaN.
    pub fn saturate(&mut self, mut value: Id, (low, high): (f64, f64)) -> Id {
        if low.is_finite() {
            let low = self.float(low);
            value = self.if_at_most([value, low], low, value);
        }
        if high.is_finite() {
            let high = self.float(high);
            value = self.if_at_most([high, value], high, value);
        }
        value
    }

    /// `value` within its ends, or `otherwise` for NaN.
    pub fn clamp(&mut self, value: Id, (low, high): (Id, Id), otherwise: Id) -> Id {
        let above_low = self.binary(Op::AtMost, low, value);
        let below_high = self.binary(Op::AtMost, value, high);
        let capped = self.select(below_high, value, high);
        let floored = self.select(below_high, low, otherwise);
        self.select(above_low, capped, floored)
    }

    pub fn binary(&mut self, op: Op, a: Id, b: Id) -> Id {
        if let (Some(x), Some(y)) = (self.as_exact(a), self.as_exact(b))
            && bits(x) + bits(y) <= EXACT_BITS
        {
            match op {
                Op::Add => return self.exact(x + y),
                Op::Sub => return self.exact(x - y),
                Op::Mul => return self.exact(x * y),
                Op::Div if !y.is_zero() => return self.exact(x / y),
                _ => {}
            }
        }
        match op {
            Op::Add if self.is_zero(a) => b,
            Op::Add | Op::Sub if self.is_zero(b) => a,
            Op::Sub if self.is_zero(a) => self.neg(b),
            Op::Mul if self.is_zero(a) || self.is_one(b) => a,
            Op::Mul if self.is_zero(b) || self.is_one(a) => b,
            Op::Div if self.is_one(b) || (self.is_zero(a) && !self.is_zero(b)) => a,
            Op::Add | Op::Mul => self.insert(Node::Binary(op, a.min(b), a.max(b))),
            _ => self.insert(Node::Binary(op, a, b)),
        }
    }

    pub fn pow(&mut self, base: Id, exponent: Exponent) -> Id {
        if exponent.is_zero() {
            return self.integer(1);
        }
        if exponent.is_one() || self.is_one(base) || (self.is_zero(base) && exponent.is_positive())
        {
            return base;
        }
        if let Some(value) = self.as_exact(base)
            && exponent.is_integer()
            && !value.is_zero()
            && bits(value) * u64::from(exponent.numer().unsigned_abs()) <= EXACT_BITS
        {
            return self.exact(value.pow(*exponent.numer()));
        }
        self.insert(Node::Pow(base, exponent))
    }

    pub fn call(&mut self, function: Function, a: Id) -> Id {
        use Function::*;
        match (function, self.as_exact(a)) {
            (Abs, Some(value)) => self.exact(value.abs()),
            (Sin | Tan | Sinh | Tanh | Asin | Atan | Cbrt, _) if self.is_zero(a) => a,
            (Cos | Cosh | Exp, _) if self.is_zero(a) => self.integer(1),
            (Ln, _) if self.is_one(a) => self.integer(0),
            _ => self.insert(Node::Call(function, a)),
        }
    }

    pub fn select(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        if then == otherwise {
            return then;
        }
        if self.is_constant(condition) {
            let holds = self.constant(condition) != 0.0;
            return if holds { then } else { otherwise };
        }
        self.insert(Node::Select(condition, then, otherwise))
    }

    /// Rebuilds `roots` with some variables replaced.
    pub fn substitute(&mut self, roots: &[Id], with: &dyn Fn(Var) -> Option<Id>) -> Vec<Id> {
        self.rewrite(roots, &|node, _| {
            if let &Node::Var(var) = node {
                with(var)
            } else {
                None
            }
        })
    }

    /// Rebuilds `roots` with some nodes replaced.
    pub fn rewrite(&mut self, roots: &[Id], with: &dyn Fn(&Node, Id) -> Option<Id>) -> Vec<Id> {
        let mut new: HashMap<Id, Id> = HashMap::new();
        for id in self.reachable(roots) {
            let rebuilt = with(self.node(id), id).unwrap_or_else(|| self.rebuild(id, &new));
            new.insert(id, rebuilt);
        }
        roots.iter().map(|root| new[root]).collect()
    }

    /// Copies expressions from another graph, with each variable replaced.
    pub fn import(&mut self, other: &Self, roots: &[Id], with: &dyn Fn(Var) -> Id) -> Vec<Id> {
        let known = self.declared.len();
        self.declared.extend(other.declared.iter().cloned());
        let mut new: HashMap<Id, Id> = HashMap::new();
        for id in other.reachable(roots) {
            let copy = match *other.node(id) {
                Node::Var(var) => with(var),
                Node::Call(Function::Declared { index, derivative }, a) => {
                    let index = known + index;
                    self.call(Function::Declared { index, derivative }, new[&a])
                }
                ref node => self.build(node.clone(), &new),
            };
            new.insert(id, copy);
        }
        roots.iter().map(|root| new[root]).collect()
    }

    /// Rebuilds `roots` from the leaves up, and passes each rebuilt node through `change`.
    pub fn transform(
        &mut self,
        roots: &[Id],
        change: &mut dyn FnMut(&mut Self, Id) -> Id,
    ) -> Vec<Id> {
        let mut new: HashMap<Id, Id> = HashMap::new();
        for id in self.reachable(roots) {
            let rebuilt = self.rebuild(id, &new);
            new.insert(id, change(self, rebuilt));
        }
        roots.iter().map(|root| new[root]).collect()
    }

    /// Rebuilds `roots` with fewer divisions, which are slow on a microcontroller. A divisor that has no state and no
    /// input, or that several share, gives way to its reciprocal. That changes the rounding.
    pub fn with_reciprocals(&mut self, roots: &[Id]) -> Vec<Id> {
        let is_fixed = |uses: Uses| uses.states == 0 && !uses.inputs;
        let mut counts: HashMap<Id, usize> = HashMap::new();
        for id in self.reachable(roots) {
            if let Node::Binary(Op::Div, _, divisor) = *self.node(id) {
                *counts.entry(divisor).or_default() += 1;
            }
        }
        let mut new: HashMap<Id, Id> = HashMap::new();
        for id in self.reachable(roots) {
            let rebuilt = match *self.node(id) {
                Node::Binary(Op::Div, a, b) if is_fixed(self.uses(b)) || counts[&b] > 1 => {
                    let one = self.integer(1);
                    let reciprocal = self.div(one, new[&b]);
                    self.mul(new[&a], reciprocal)
                }
                _ => self.rebuild(id, &new),
            };
            new.insert(id, rebuilt);
        }
        roots.iter().map(|root| new[root]).collect()
    }

    fn rebuild(&mut self, id: Id, new: &HashMap<Id, Id>) -> Id {
        match self.is_constant(id) {
            true => id,
            false => self.build(self.node(id).clone(), new),
        }
    }

    /// A node like this one, on new operands.
    fn build(&mut self, node: Node, new: &HashMap<Id, Id>) -> Id {
        match node {
            Node::Exact(_) | Node::Float(_) | Node::Pi | Node::Var(_) => self.insert(node),
            Node::Neg(a) => self.neg(new[&a]),
            Node::Binary(op, a, b) => self.binary(op, new[&a], new[&b]),
            Node::Pow(a, exponent) => self.pow(new[&a], exponent),
            Node::Call(function, a) => self.call(function, new[&a]),
            Node::Select(a, b, c) => self.select(new[&a], new[&b], new[&c]),
        }
    }

    /// The value of an expression, in high precision.
    pub fn evaluate(&self, root: Id, var: &dyn Fn(Var) -> Wide) -> Wide {
        let mut values: HashMap<Id, Wide> = HashMap::new();
        for id in self.reachable(&[root]) {
            let value = match *self.node(id) {
                Node::Var(name) => var(name),
                _ => self.apply(id, &|operand| values[&operand]),
            };
            values.insert(id, value);
        }
        values[&root]
    }

    /// The value of an expression without variables; NaN if it has any.
    pub fn constant(&self, root: Id) -> f64 {
        self.evaluate(root, &|_| Wide::NAN).to_f64()
    }

    /// One node's value from its operands'.
    pub(super) fn apply(&self, id: Id, value: &dyn Fn(Id) -> Wide) -> Wide {
        match *self.node(id) {
            Node::Exact(ref exact) => Wide::from(exact),
            Node::Float(bits) => f64::from_bits(bits).into(),
            Node::Pi => Wide::PI,
            Node::Var(_) => Wide::NAN,
            Node::Neg(a) => -value(a),
            Node::Binary(op, a, b) => value(a).binary(op, value(b)),
            Node::Pow(a, exponent) => value(a).pow(exponent),
            Node::Call(function, a) => call_wide(function, value(a), &self.declared),
            Node::Select(a, b, c) => value(if value(a) == Wide::ZERO { c } else { b }),
        }
    }
}

fn bits(value: &Rational) -> u64 {
    value.numer().bits() + value.denom().bits()
}
