//! Differentiation and degrees of expressions.

use std::collections::HashMap;

use super::{Exponent, Function, Graph, Id, Node, Op, Var};

impl Graph {
    /// The derivatives of `roots` by one variable. Kinks and jumps count as their smooth sides.
    pub fn derivatives(&mut self, roots: &[Id], by: Var) -> Vec<Id> {
        let mut partial: HashMap<Id, Id> = HashMap::new();
        let zero = self.integer(0);
        for id in self.reachable(roots) {
            let node = self.node(id).clone();
            let derivative = match node {
                Node::Var(var) => self.integer(i64::from(var == by)),
                _ if node.operands().all(|operand| partial[&operand] == zero) => zero,
                Node::Neg(a) => self.neg(partial[&a]),
                Node::Binary(op @ (Op::Add | Op::Sub), a, b) => {
                    self.binary(op, partial[&a], partial[&b])
                }
                Node::Binary(Op::Mul, a, b) => self.dot(&[partial[&a], a], &[b, partial[&b]]),
                Node::Binary(Op::Div, a, b) => {
                    let shrink = self.mul(id, partial[&b]);
                    let top = self.sub(partial[&a], shrink);
                    self.div(top, b)
                }
                Node::Pow(a, exponent) => {
                    let outer = self.power_rule(a, exponent);
                    self.mul(outer, partial[&a])
                }
                Node::Call(function, a) => {
                    let outer = self.outer_derivative(function, a);
                    self.mul(outer, partial[&a])
                }
                Node::Select(condition, a, b) => self.select(condition, partial[&a], partial[&b]),
                _ => zero,
            };
            partial.insert(id, derivative);
        }
        roots.iter().map(|root| partial[root]).collect()
    }

    /// The derivatives of the sum of `roots` times `weights`, by each of some variables. It takes a few
    /// times the work of the roots, however many variables there are.
    pub fn gradient(&mut self, roots: &[Id], weights: &[Id], by: &[Id]) -> Vec<Id> {
        let zero = self.integer(0);
        let mut partials: HashMap<Id, Id> = HashMap::new();
        let pass = |graph: &mut Self, partials: &mut HashMap<Id, Id>, to: Id, part: Id| {
            let sum = partials.entry(to).or_insert(zero);
            *sum = graph.add(*sum, part);
        };
        for (&root, &weight) in roots.iter().zip(weights) {
            pass(self, &mut partials, root, weight);
        }
        for id in self.reachable(roots).into_iter().rev() {
            let (Some(&partial), uses) = (partials.get(&id), self.uses(id)) else {
                continue;
            };
            let parts = match *self.node(id) {
                _ if uses.states == 0 && !uses.inputs => vec![],
                Node::Neg(a) => vec![(a, self.neg(partial))],
                Node::Binary(Op::Add, a, b) => vec![(a, partial), (b, partial)],
                Node::Binary(Op::Sub, a, b) => vec![(a, partial), (b, self.neg(partial))],
                Node::Binary(Op::Mul, a, b) => {
                    vec![(a, self.mul(partial, b)), (b, self.mul(partial, a))]
                }
                Node::Binary(Op::Div, a, b) => {
                    let top = self.div(partial, b);
                    let bottom = self.mul(top, id);
                    vec![(a, top), (b, self.neg(bottom))]
                }
                Node::Pow(a, exponent) => {
                    let outer = self.power_rule(a, exponent);
                    vec![(a, self.mul(partial, outer))]
                }
                Node::Call(function, a) => {
                    let outer = self.outer_derivative(function, a);
                    vec![(a, self.mul(partial, outer))]
                }
                Node::Select(condition, a, b) => {
                    vec![
                        (a, self.select(condition, partial, zero)),
                        (b, self.select(condition, zero, partial)),
                    ]
                }
                _ => vec![],
            };
            parts
                .into_iter()
                .for_each(|(to, part)| pass(self, &mut partials, to, part));
        }
        by.iter()
            .map(|var| partials.get(var).copied().unwrap_or(zero))
            .collect()
    }

    /// The first so many states, inputs or parameters.
    pub fn vars(&mut self, kind: fn(usize) -> Var, count: usize) -> Vec<Id> {
        (0..count).map(|at| self.var(kind(at))).collect()
    }

    /// `x' matrix x`, for a symmetric matrix by rows.
    pub fn quadratic_form(&mut self, matrix: &[f64], x: &[Id]) -> Id {
        let row = |i: usize| {
            let weight = |j: usize| matrix[i * x.len() + j] * if i == j { 1.0 } else { 2.0 };
            self.weighted((i..x.len()).map(weight), &x[i..])
        };
        let rows: Vec<Id> = (0..x.len()).map(row).collect();
        self.dot(&rows, x)
    }

    fn power_rule(&mut self, base: Id, exponent: Exponent) -> Id {
        let [top, bottom] = [exponent.numer(), exponent.denom()].map(|&n| self.integer(n.into()));
        let factor = self.div(top, bottom);
        let lower = self.pow(base, exponent - 1);
        self.mul(factor, lower)
    }

    fn outer_derivative(&mut self, function: Function, a: Id) -> Id {
        use Function::*;
        let one = self.integer(1);
        let mut of_square = |inner: Option<Function>, op: Op, exponent: Exponent| {
            let inner = inner.map_or(a, |function| self.call(function, a));
            let square = self.mul(inner, inner);
            let base = self.binary(op, one, square);
            self.pow(base, exponent)
        };
        match function {
            Tan => of_square(Some(Tan), Op::Add, 1.into()),
            Tanh => of_square(Some(Tanh), Op::Sub, 1.into()),
            Atan => of_square(None, Op::Add, (-1).into()),
            Asin => of_square(None, Op::Sub, Exponent::new(-1, 2)),
            Acos | Cos => {
                let opposite = match function {
                    Cos => self.call(Sin, a),
                    _ => self.outer_derivative(Asin, a),
                };
                self.neg(opposite)
            }
            Sin => self.call(Cos, a),
            Exp => self.call(Exp, a),
            Sinh => self.call(Cosh, a),
            Cosh => self.call(Sinh, a),
            Abs => self.call(Signum, a),
            Ln => self.div(one, a),
            Cbrt => {
                let (root, three) = (self.call(Cbrt, a), self.integer(3));
                let inverse_square = self.pow(root, (-2).into());
                self.div(inverse_square, three)
            }
            Signum => self.integer(0),
            Wrap => one,
            Declared { index, derivative } => self.call(
                Declared {
                    index,
                    derivative: derivative + 1,
                },
                a,
            ),
        }
    }

    /// An upper bound on the degree in the states, if the expression is written as a polynomial.
    pub fn polynomial_degree(&self, root: Id) -> Option<usize> {
        let mut degree: HashMap<Id, usize> = HashMap::new();
        for id in self.reachable(&[root]) {
            let found = match *self.node(id) {
                _ if self.uses(id).states == 0 => 0,
                Node::Var(_) => 1,
                Node::Neg(a) => degree[&a],
                Node::Binary(Op::Add | Op::Sub, a, b) => degree[&a].max(degree[&b]),
                Node::Binary(Op::Mul, a, b) => degree[&a].checked_add(degree[&b])?,
                Node::Binary(Op::Div, a, b) if degree[&b] == 0 => degree[&a],
                Node::Pow(a, exponent) if exponent.is_integer() => {
                    degree[&a].checked_mul(usize::try_from(*exponent.numer()).ok()?)?
                }
                _ => return None,
            };
            degree.insert(id, found);
        }
        Some(degree[&root])
    }
}
