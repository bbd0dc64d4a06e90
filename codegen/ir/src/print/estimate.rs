//! The cycles and the flash that a program's printed C takes on two usual processors.
//!
//! The prices are means over compiled controllers: GCC at `-O2` for the Cortex-M4F, with no wait
//! states, and at `-Os` for the ATmega328P. `benches/peers/compare.py` prints the first beside
//! an emulator's count.

use std::collections::{BTreeMap, BTreeSet};

use super::idiom::{Term, Terms};
use crate::program::Statement;
use crate::{Float, Function, Op, Program, Step, Tape, elementary};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Processor {
    CortexM4f,
    Atmega328p,
}

/// What the compiler makes of a term.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Constant,
    Move,
    Sign,
    Sum,
    Product,
    Quotient,
    Root,
    Comparison,
    Choice,
    Call,
    /// A function of the C library, or a search in a table.
    Library,
}

/// Cycles, bytes where it is used, and bytes for its routine.
type Price = [f64; 3];

/// On a Cortex-M4F in `f32`, there in `f64`, which is software, and on an ATmega328P.
#[rustfmt::skip]
const PRICES: [(Kind, [Price; 3]); 11] = [
    (Kind::Constant,   [[2.0, 8.0, 0.0],   [3.0, 12.0, 0.0],       [4.0, 8.0, 0.0]]),
    (Kind::Move,       [[0.5, 3.0, 0.0],   [2.0, 3.0, 0.0],        [6.0, 8.0, 0.0]]),
    (Kind::Sign,       [[1.0, 4.0, 0.0],   [2.0, 6.0, 0.0],        [6.0, 8.0, 0.0]]),
    (Kind::Sum,        [[1.0, 4.0, 0.0],   [70.0, 10.0, 630.0],    [110.0, 14.0, 420.0]]),
    (Kind::Product,    [[1.0, 4.0, 0.0],   [60.0, 10.0, 600.0],    [130.0, 14.0, 220.0]]),
    (Kind::Quotient,   [[14.0, 4.0, 0.0],  [560.0, 10.0, 460.0],   [490.0, 14.0, 230.0]]),
    (Kind::Root,       [[16.0, 16.0, 100.0],  [900.0, 10.0, 600.0],   [500.0, 10.0, 140.0]]),
    (Kind::Comparison, [[2.0, 8.0, 0.0],   [50.0, 14.0, 270.0],    [55.0, 18.0, 90.0]]),
    (Kind::Choice,     [[2.0, 12.0, 0.0],   [3.0, 8.0, 0.0],        [6.0, 10.0, 0.0]]),
    (Kind::Call,       [[5.0, 8.0, 0.0],   [12.0, 16.0, 0.0],      [70.0, 40.0, 0.0]]),
    (Kind::Library,    [[120.0, 8.0, 120.0], [2500.0, 10.0, 1500.0], [3000.0, 10.0, 400.0]]),
];

/// How often each kind occurs in a tape, and the elementary functions that it calls.
#[derive(Default)]
struct Census {
    kinds: BTreeMap<Kind, f64>,
    calls: Vec<&'static Tape>,
    /// The numbers in its tables.
    numbers: usize,
}

impl Census {
    fn new(tape: &Tape, float: Float) -> Self {
        let (terms, mut census) = (Terms::new(tape), Self::default());
        let mut constants = BTreeSet::new();
        for (term, _) in terms
            .terms
            .iter()
            .zip(terms.uses())
            .filter(|(_, uses)| *uses > 0)
        {
            let kinds: &[Kind] = match *term {
                Term::Helper("larger" | "smaller", _) => &[Kind::Comparison, Kind::Choice],
                Term::Helper("within", _) => &[Kind::Move, Kind::Sign, Kind::Choice],
                Term::Helper(..) => &[
                    Kind::Move,
                    Kind::Choice,
                    Kind::Comparison,
                    Kind::Choice,
                    Kind::Comparison,
                    Kind::Choice,
                ],
                Term::Step(Step::Const(value)) if constants.insert(value.to_f64().to_bits()) => {
                    &[Kind::Constant]
                }
                Term::Step(Step::Const(_)) => &[],
                Term::Step(Step::Load(_)) => &[Kind::Move],
                Term::Step(Step::Neg(_) | Step::Call(Function::Abs, _)) => &[Kind::Sign],
                Term::Step(Step::Binary(Op::Add | Op::Sub, ..)) => &[Kind::Sum],
                Term::Step(Step::Binary(Op::Mul, ..)) => &[Kind::Product],
                Term::Step(Step::Binary(Op::Div, ..)) => &[Kind::Quotient],
                Term::Step(Step::Binary(Op::AtMost, ..)) => &[Kind::Comparison],
                Term::Step(Step::Binary(Op::And, ..) | Step::Select(..)) => &[Kind::Choice],
                Term::Step(Step::Sqrt(_)) => &[Kind::Root],
                Term::Step(Step::Call(Function::Signum, _)) => {
                    &[Kind::Move, Kind::Choice, Kind::Choice]
                }
                Term::Step(Step::Bits(..)) => {
                    &[Kind::Constant, Kind::Sum, Kind::Sum, Kind::Move, Kind::Move]
                }
                Term::Step(Step::Call(function, _)) => {
                    census.call(elementary::definition(function, float))
                }
                Term::Step(Step::Powf(..)) => {
                    census.call((float == Float::F32).then(elementary::power))
                }
                Term::Step(Step::Piecewise(table, _)) => {
                    census.numbers += tape.piecewise[table].pieces.concat().len();
                    &[Kind::Library]
                }
            };
            kinds
                .iter()
                .for_each(|&kind| *census.kinds.entry(kind).or_default() += 1.0);
        }
        census
    }

    fn call(&mut self, definition: Option<&'static Tape>) -> &'static [Kind] {
        self.calls.extend(definition);
        match definition {
            Some(_) => &[Kind::Call],
            None => &[Kind::Library],
        }
    }
}

pub struct Estimate<'a> {
    program: &'a Program,
    column: usize,
}

impl<'a> Estimate<'a> {
    /// `None` for `f64` on the ATmega328P, whose usual compiler has none.
    pub fn new(program: &'a Program, processor: Processor) -> Option<Self> {
        let column = match (processor, program.float) {
            (Processor::CortexM4f, Float::F32) => 0,
            (Processor::CortexM4f, Float::F64) => 1,
            (Processor::Atmega328p, Float::F32) => 2,
            (Processor::Atmega328p, Float::F64) => return None,
        };
        Some(Self { program, column })
    }

    fn price(&self, kind: Kind) -> Price {
        PRICES[kind as usize].1[self.column]
    }

    fn body(&self, name: &str) -> &'a [Statement] {
        self.program.procedure(name).map_or(&[], |own| &own.body)
    }

    /// On a procedure's longest path that calls none of `skipped`.
    pub fn cycles(&self, name: &str, skipped: &[&str]) -> usize {
        (self.price(Kind::Call)[0] + self.block_cycles(self.body(name), skipped)) as usize
    }

    fn block_cycles(&self, body: &[Statement], skipped: &[&str]) -> f64 {
        let [moving, choosing] = [Kind::Move, Kind::Choice].map(|kind| self.price(kind)[0]);
        let cycles = |statement: &Statement| match statement {
            Statement::Assign(own) => {
                self.tape_cycles(&own.tape) + 0.5 * moving * own.targets.len() as f64
            }
            Statement::If {
                then, otherwise, ..
            } => {
                choosing
                    + self
                        .block_cycles(then, skipped)
                        .max(self.block_cycles(otherwise, skipped))
            }
            Statement::For { count, body } => {
                *count as f64 * (2.0 * choosing + self.block_cycles(body, skipped))
            }
            Statement::Call { name, .. } if skipped.contains(&name.as_str()) => 0.0,
            Statement::Call { name, .. } => self.block_cycles(self.body(name), skipped),
        };
        body.iter().map(cycles).sum()
    }

    fn tape_cycles(&self, tape: &Tape) -> f64 {
        let census = Census::new(tape, self.program.float);
        let own = census
            .kinds
            .iter()
            .map(|(&kind, count)| count * self.price(kind)[0]);
        own.chain(census.calls.iter().map(|tape| self.tape_cycles(tape)))
            .sum()
    }

    /// The bytes of a procedure and of all that it calls, with the routines for arithmetic.
    pub fn flash(&self, name: &str) -> usize {
        let mut needed = BTreeSet::from([name]);
        let mut tapes: Vec<&Tape> = Vec::new();
        for procedure in self.program.procedures.iter().rev() {
            if needed.contains(procedure.name.as_str()) {
                needed.extend(procedure.callees());
                tapes.extend(
                    procedure
                        .statements()
                        .filter_map(|statement| match statement {
                            Statement::Assign(own) => Some(&own.tape),
                            _ => None,
                        }),
                );
            }
        }
        let number = if self.program.float == Float::F32 {
            4
        } else {
            8
        };
        let (mut bytes, mut routines, mut at) = (0.0, BTreeSet::new(), 0);
        while let Some(tape) = tapes.get(at) {
            let census = Census::new(tape, self.program.float);
            bytes += (number * census.numbers) as f64;
            for (kind, count) in census.kinds {
                let [_, each, routine] = self.price(kind);
                bytes += count * each + routine * f64::from(routines.insert(kind));
            }
            for called in census.calls {
                if !tapes.iter().any(|&known| std::ptr::eq(known, called)) {
                    tapes.push(called);
                }
            }
            at += 1;
        }
        (bytes + self.price(Kind::Call)[1] * needed.len() as f64) as usize
    }
}
