//! Joins each tree of additions and constant factors into one operation. Most of a law is such sums.

use sga_ir::Float;

use super::operation::{Operation, Register, Rounding, Term};
use super::rounding::ROUNDING;

/// Each addition on a term's way rounds it once more, and to this depth those errors simply add.
const DEEPEST: usize = 256;

struct Tree<'a> {
    operations: &'a [Operation],
    /// How often each register is read.
    uses: &'a [usize],
    rounding: Rounding,
    terms: Vec<Term>,
    joined: usize,
}

impl Tree<'_> {
    /// A product's constant factor, that factor's error, and the other operand.
    fn scaling(&self, at: Register) -> Option<(f64, f64, Register)> {
        let Operation::Multiply(rounding, a, b) = self.operations[at] else {
            return None;
        };
        [(a, b), (b, a)]
            .into_iter()
            .find_map(|(factor, operand)| match self.operations[factor] {
                Operation::Constant(value, error) if rounding == self.rounding => {
                    Some((f64::from_bits(value), f64::from_bits(error), operand))
                }
                _ => None,
            })
    }

    fn add(&mut self, at: Register, sign: f64, depth: usize) {
        let is_own = depth == 0 || (self.uses[at] == 1 && depth < DEEPEST);
        let (a, b, second) = match self.operations[at] {
            Operation::Add(rounding, a, b) if is_own && rounding == self.rounding => (a, b, sign),
            Operation::Subtract(rounding, a, b) if is_own && rounding == self.rounding => {
                (a, b, -sign)
            }
            _ => return self.add_leaf(at, sign, depth),
        };
        self.joined += 1;
        self.add(a, sign, depth + 1);
        self.add(b, second, depth + 1);
    }

    fn add_leaf(&mut self, at: Register, sign: f64, depth: usize) {
        let scaling = self.scaling(at);
        let (mut factor, mut error, mut operand) = scaling.unwrap_or((1.0, 0.0, at));
        // A hinge's doubling is exact.
        if let Some((2.0, 0.0, half)) = self.scaling(operand) {
            (factor, error, operand) = (2.0 * factor, 2.0 * error, half);
        }
        let roundings = depth + usize::from(scaling.is_some());
        let share = 0.5001 * self.rounding.map_or(0.0, Float::epsilon) * roundings as f64;
        self.joined += usize::from(scaling.is_some());
        self.terms.push(Term {
            operand,
            factor: sign * factor,
            error: error + share * (factor.abs() + error),
        });
    }
}

/// Gives the terms of all the sums. What they replace is left for the caller to drop.
pub fn join(operations: &mut [Operation], uses: &[usize]) -> Vec<Term> {
    let mut terms = Vec::new();
    for at in (0..operations.len()).rev().filter(|&at| uses[at] > 0) {
        let (Operation::Add(rounding, ..) | Operation::Subtract(rounding, ..)) = operations[at]
        else {
            continue;
        };
        let mut tree = Tree {
            operations,
            uses,
            rounding,
            terms: Vec::new(),
            joined: 0,
        };
        tree.add(at, 1.0, 0);
        if tree.joined > 1 {
            let (first, own) = (
                terms.len(),
                ROUNDING * (1.0 + tree.terms.len() as f64 / 16.0),
            );
            terms.extend(tree.terms.into_iter().map(|term| Term {
                error: term.error + own * (term.factor.abs() + term.error),
                ..term
            }));
            operations[at] = Operation::Sum(rounding, first, terms.len());
        }
    }
    terms
}
