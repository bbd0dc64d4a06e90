//! Rewrites an expression in one state as a sum of products of solutions of linear equations.

use std::collections::{HashMap, HashSet};

use sga_ir::{Graph, Id, Node, Op, Var};

use super::equation::Solution;
use super::field::{Field, Sum};
use crate::algebra::{Fraction, Polynomial, SYMBOLS};

/// Sturm's test runs on the rough points at every width, so their polynomial is kept short.
const ROUGH_SIZE: u64 = 24;

pub(super) struct Closure<'a> {
    graph: &'a Graph,
    pub field: Field,
    /// Squarefree. Away from its roots the expression is smooth or has a pole.
    pub rough: Polynomial,
    /// The expressions in the parameters that the polynomials' symbols stand for.
    pub parameters: Vec<Id>,
    values: HashMap<Id, Sum>,
    /// The symbol of a solution at an argument. Those of its derivatives follow it.
    symbols: HashMap<(Solution, Fraction), usize>,
}

impl<'a> Closure<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self {
            graph,
            field: Field::new(),
            rough: 1.into(),
            parameters: Vec::new(),
            values: HashMap::new(),
            symbols: HashMap::new(),
        }
    }

    pub fn rewrite(&mut self, root: Id) -> Option<Sum> {
        let nodes = self.graph.reachable(&[root]);
        let inner = self.inner(&nodes);
        for id in nodes {
            let uses = self.graph.uses(id);
            if uses.states != 0 || (uses.params && inner.contains(&id)) {
                let value = match self.is_opened(id) {
                    true => self.node(id)?,
                    false => self.parameter(id)?,
                };
                self.values.insert(id, value);
            }
        }
        Some(self.value(root))
    }

    /// The nodes within an argument or a denominator. A parameter elsewhere only multiplies
    /// solutions, so the equation need not hold it.
    fn inner(&self, nodes: &[Id]) -> HashSet<Id> {
        let mut inner = HashSet::new();
        for &id in nodes.iter().rev().filter(|&&id| self.is_opened(id)) {
            let node = self.graph.node(id);
            let argument = match *node {
                Node::Pow(_, exponent) if exponent.is_integer() && *exponent.numer() > 0 => None,
                Node::Pow(a, _) | Node::Call(_, a) | Node::Binary(Op::Div, _, a) => Some(a),
                _ => None,
            };
            if inner.contains(&id) {
                inner.extend(node.operands());
            }
            inner.extend(argument.filter(|&a| self.graph.uses(a).states != 0));
        }
        inner
    }

    /// Whether a node is rewritten from its operands, and not taken whole.
    fn is_opened(&self, id: Id) -> bool {
        let (graph, node) = (self.graph, self.graph.node(id));
        let is_arithmetic = match node {
            Node::Neg(_) | Node::Binary(Op::Add | Op::Sub | Op::Mul | Op::Div, ..) => true,
            Node::Pow(_, exponent) => exponent.is_integer(),
            _ => false,
        };
        let is_rational = |id| graph.uses(id).params || graph.as_exact(id).is_some();
        graph.uses(id).states != 0 || (is_arithmetic && node.operands().all(is_rational))
    }

    fn parameter(&mut self, id: Id) -> Option<Sum> {
        let symbol = self.parameters.len();
        self.parameters.push(id);
        (symbol < SYMBOLS).then(|| Sum::rational(Polynomial::symbol(symbol)))
    }

    /// A node that is already rewritten, or else a constant.
    fn value(&mut self, id: Id) -> Sum {
        let value = self
            .values
            .entry(id)
            .or_insert_with(|| match self.graph.as_exact(id) {
                Some(exact) => Sum::rational(exact),
                None => {
                    self.field.derivatives.push(Sum::default());
                    Sum::symbol(self.field.derivatives.len() - 1)
                }
            });
        value.clone()
    }

    fn node(&mut self, id: Id) -> Option<Sum> {
        let node = self.graph.node(id);
        let operands: Vec<Sum> = node.operands().map(|operand| self.value(operand)).collect();
        let field = &mut self.field;
        match (node, &operands[..]) {
            (Node::Var(Var::State(_)), _) => Some(Sum::rational(Polynomial::unknown(0))),
            (Node::Neg(_), [a]) => field.mul(a, &Sum::rational(-1)),
            (Node::Binary(Op::Add, ..), [a, b]) => {
                field.add_product(a.clone(), b, &Sum::rational(1))
            }
            (Node::Binary(Op::Sub, ..), [a, b]) => {
                field.add_product(a.clone(), b, &Sum::rational(-1))
            }
            (Node::Binary(Op::Mul, ..), [a, b]) => field.mul(a, b),
            (Node::Binary(Op::Div, ..), [a, b]) => field.mul(a, &field.inverse(b)?),
            (Node::Pow(_, exponent), [a]) if exponent.is_integer() => {
                field.pow(a, *exponent.numer())
            }
            (&Node::Pow(_, exponent), [a]) => self.compose((Solution::Power(exponent), 0), a),
            (&Node::Call(function, _), [a]) => self.compose(Solution::behind(function), a),
            _ => None,
        }
    }

    /// A derivative of a solution, at a rational function.
    fn compose(&mut self, (solution, derivative): (Solution, usize), inner: &Sum) -> Option<Sum> {
        let key = (solution, inner.as_rational()?);
        let chain = self.field.derivative(inner)?;
        let symbol = match self.symbols.get(&key) {
            Some(&symbol) => symbol,
            None => self.introduce(solution, inner, &chain)?,
        };
        self.symbols.insert(key, symbol);
        (0..derivative).try_fold(Sum::symbol(symbol), |lower, _| {
            self.field.budget.spend(1, 1).ok()?;
            let of_symbol = self.field.derivative(&lower)?;
            self.field.mul(&of_symbol, &self.field.inverse(&chain)?)
        })
    }

    /// Adds a symbol for each derivative below the equation's order, and returns the first.
    fn introduce(&mut self, solution: Solution, inner: &Sum, chain: &Sum) -> Option<usize> {
        let equation = solution.equation(self.graph)?;
        let mut coefficients = Vec::new();
        for polynomial in equation.coefficients {
            let horner = |sum, c| self.field.add_product(Sum::rational(c), &sum, inner);
            coefficients.push(
                polynomial
                    .into_iter()
                    .rev()
                    .try_fold(Sum::default(), horner)?,
            );
        }
        let order = coefficients
            .iter()
            .rposition(|c| !c.0.is_empty())
            .filter(|&n| n > 0)?;
        self.mark_rough(inner.as_rational()?.denom())?;
        if solution.branches() {
            self.mark_rough(coefficients[order].as_rational()?.numer())?;
        }

        let field = &mut self.field;
        let first = field.derivatives.len();
        let mut lower = Sum::rational(-equation.forcing);
        for (n, coefficient) in coefficients[..order].iter().enumerate() {
            lower = field.add_product(lower, coefficient, &Sum::symbol(first + n))?;
        }
        let divisor = field.mul(&coefficients[order], &Sum::rational(-1))?;
        let highest = field.mul(&lower, &field.inverse(&divisor)?)?;
        for next in (1..order).map(|n| Sum::symbol(first + n)).chain([highest]) {
            let of_symbol = field.mul(&next, chain)?;
            field.derivatives.push(of_symbol);
        }
        Some(first)
    }

    fn mark_rough(&mut self, points: &Polynomial) -> Option<()> {
        if points.degree(0) > 0 {
            let all = &self.rough * points;
            self.field.budget.spend(all.size(), 4 * all.size()).ok()?;
            self.rough = all.squarefree();
        }
        (self.rough.size() <= ROUGH_SIZE && self.rough.degree(0) as u64 <= ROUGH_SIZE).then_some(())
    }
}
