//! Finds the groups of steps that a person would write as one call, such as a clamp.
//!
//! The controllers meet NaN and infinity only in `clamp`, `within` and `between`. In C those test
//! the bits, so they hold even where the compiler is told that all numbers are finite.

use crate::{Function, Op, Step, Tape};

/// Operands are the numbers of earlier terms.
#[derive(Clone, Debug)]
pub enum Term {
    Step(Step),
    Helper(&'static str, Vec<usize>),
}

/// A tape as it is printed.
pub struct Terms<'a> {
    pub tape: &'a Tape,
    pub terms: Vec<Term>,
    pub outputs: Vec<usize>,
}

impl Term {
    pub fn operands(&self) -> Vec<usize> {
        match self {
            Self::Step(step) => step.operands().collect(),
            Self::Helper(_, operands) => operands.clone(),
        }
    }

    pub fn is_condition(&self) -> bool {
        matches!(
            self,
            Self::Step(Step::Binary(Op::AtMost | Op::And, ..))
                | Self::Helper("within" | "between", _)
        )
    }
}

impl<'a> Terms<'a> {
    /// Step for step.
    pub fn plain(tape: &'a Tape) -> Self {
        Self {
            tape,
            terms: tape.steps.iter().copied().map(Term::Step).collect(),
            outputs: tape.outputs.clone(),
        }
    }

    pub fn new(tape: &'a Tape) -> Self {
        let mut all = Self {
            tape,
            terms: Vec::new(),
            outputs: Vec::new(),
        };
        let uses = tape.uses();
        let mut places: Vec<usize> = Vec::new();
        for &step in &tape.steps {
            let term = match (helper(tape, step), step) {
                (Some((name, operands)), _) => {
                    Term::Helper(name, operands.iter().map(|&at| places[at]).collect())
                }
                (_, Step::Binary(op @ (Op::Add | Op::Sub), a, b)) => {
                    let is_negative = |at: usize| uses[at] == 1 && is_negative(tape, at);
                    let swap = op == Op::Add
                        && !is_negative(b)
                        && (is_negative(a) || constant(tape, a).is_some());
                    let [a, b] = if swap { [b, a] } else { [a, b] };
                    Term::Step(if is_negative(b) {
                        let opposite = if op == Op::Add { Op::Sub } else { Op::Add };
                        Step::Binary(opposite, places[a], all.negated(places[b]))
                    } else {
                        Step::Binary(op, places[a], places[b])
                    })
                }
                (_, Step::Binary(Op::Mul, a, b)) if constant(tape, b).is_some() => {
                    Term::Step(Step::Binary(Op::Mul, places[b], places[a]))
                }
                _ => Term::Step(step.with_operands(|at| places[at])),
            };
            places.push(all.terms.len());
            all.terms.push(term);
        }
        all.outputs = tape.outputs.iter().map(|&at| places[at]).collect();
        all
    }

    /// Of a constant, or of a product that starts with one.
    fn negated(&mut self, at: usize) -> usize {
        let step = match self.terms[at] {
            Term::Step(Step::Const(value)) => Step::Const(-value),
            Term::Step(Step::Binary(Op::Mul, a, b)) => Step::Binary(Op::Mul, self.negated(a), b),
            _ => Step::Neg(at),
        };
        self.terms.push(Term::Step(step));
        self.terms.len() - 1
    }

    /// How often each term's value is read on the way to the outputs.
    pub fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.terms.len()];
        self.outputs.iter().for_each(|&at| uses[at] += 1);
        for (at, term) in self.terms.iter().enumerate().rev() {
            if uses[at] > 0 {
                term.operands().iter().for_each(|&at| uses[at] += 1);
            }
        }
        uses
    }
}

fn constant(tape: &Tape, at: usize) -> Option<f64> {
    match tape.steps[at] {
        Step::Const(value) => Some(value.to_f64()),
        _ => None,
    }
}

/// Whether it would be printed with a minus sign in front.
fn is_negative(tape: &Tape, at: usize) -> bool {
    let lead = match tape.steps[at] {
        Step::Binary(Op::Mul, a, b) => constant(tape, b).or(constant(tape, a)),
        _ => constant(tape, at),
    };
    lead.is_some_and(|value| value < 0.0)
}

fn helper(tape: &Tape, step: Step) -> Option<(&'static str, Vec<usize>)> {
    let bits = |at: usize| constant(tape, at).map(f64::to_bits);
    let same = |a: usize, b: usize| a == b || (bits(a).is_some() && bits(a) == bits(b));
    let order = |at: usize| match tape.steps[at] {
        Step::Binary(Op::AtMost, a, b) => Some((a, b)),
        _ => None,
    };
    let are_ends = |low: usize, high: usize| {
        let ends = constant(tape, low).zip(constant(tape, high));
        ends.is_some_and(|(low, high)| low.is_finite() && low <= high && high.is_finite())
    };
    // The two sides of a choice on `value <= high`.
    let capped = |at: usize, value: usize| match tape.steps[at] {
        Step::Select(condition, then, otherwise) => {
            let (_, high) = order(condition).filter(|&(own, _)| own == value)?;
            Some((high, then, otherwise))
        }
        _ => None,
    };
    match step {
        Step::Binary(Op::AtMost, size, bound) => match tape.steps[size] {
            Step::Call(Function::Abs, value) if constant(tape, bound)? > 0.0 => {
                Some(("within", vec![value, bound]))
            }
            _ => None,
        },
        Step::Binary(Op::And, above, below) => {
            let ((low, value), (other, high)) = (order(above)?, order(below)?);
            (value == other && are_ends(low, high)).then(|| ("between", vec![value, low, high]))
        }
        Step::Select(condition, then, otherwise) => {
            let (a, b) = order(condition)?;
            if same(then, b) && same(otherwise, a) {
                return Some(("larger", vec![a, b]));
            }
            if same(then, a) && same(otherwise, b) {
                return Some(("smaller", vec![a, b]));
            }
            let (low, value) = (a, b);
            let (high, inside, above) = capped(then, value)?;
            let for_nan = match capped(otherwise, value) {
                Some((own, below, for_nan)) if same(own, high) && same(below, low) => for_nan,
                _ => Some(otherwise).filter(|&below| same(below, low))?,
            };
            let is_clamp = inside == value && same(above, high) && are_ends(low, high);
            is_clamp.then(|| ("clamp", vec![value, low, high, for_nan]))
        }
        _ => None,
    }
}
