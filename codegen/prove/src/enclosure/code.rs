//! Programs and expressions as one list of operations, for the evaluator of enclosures.
//!
//! A program's operations round to its float type, and its elementary functions are written out as
//! they are printed. An expression's operations are those of the real numbers.

use std::collections::HashMap;

use sga_ir::elementary;
use sga_ir::program::{Domain, evaluate};
use sga_ir::{Float, Function, Graph, Id, Op, Program, Step, Tape, Var, Wide};

use super::curves::Curve;
use super::operation::{Operation, Register, Rounding, Term};
use super::rounding::TINY;
use super::sums;

#[derive(Clone, Debug, Default)]
pub struct Code {
    /// The constants come first.
    pub(super) operations: Vec<Operation>,
    /// For each operation, the first that compares the same two values. They share one answer.
    pub(super) questions: Vec<usize>,
    pub(super) terms: Vec<Term>,
    pub(super) outputs: Vec<Register>,
    /// The first axes, whose products are followed where there is room.
    pub second_order: usize,
}

impl Code {
    pub fn is_empty(&self) -> bool {
        self.outputs.is_empty()
    }

    /// Whether an output depends on a value of which nothing is known.
    pub fn reads_unknown(&self) -> bool {
        self.operations.contains(&Operation::Unknown)
    }
}

/// Equal operations get one register.
#[derive(Default)]
pub struct Builder {
    operations: Vec<Operation>,
    known: HashMap<Operation, Register>,
}

impl Builder {
    fn push(&mut self, operation: Operation) -> Register {
        *self.known.entry(operation).or_insert_with(|| {
            self.operations.push(operation);
            self.operations.len() - 1
        })
    }

    pub fn constant(&mut self, value: f64, error: f64) -> Register {
        self.push(Operation::Constant(value.to_bits(), error.to_bits()))
    }

    pub fn coordinate(&mut self, axis: usize) -> Register {
        self.push(Operation::Coordinate(axis))
    }

    pub fn unknown(&mut self) -> Register {
        self.push(Operation::Unknown)
    }

    /// Later values show on an axis how they depend on this one's error.
    pub fn shared(&mut self, axis: usize, value: Register) -> Register {
        self.push(Operation::Share(axis, value))
    }

    /// A real number, with a further error, as a program is handed it.
    pub fn rounded(&mut self, float: Float, value: Register, error: f64) -> Register {
        let error = self.constant(0.0, error);
        let value = self.push(Operation::Add(None, value, error));
        self.push(Operation::Round(float, value))
    }

    /// The outputs of a procedure that has no memory. `None` if it cannot be so called.
    pub fn procedure(
        &mut self,
        program: &Program,
        name: &str,
        inputs: &[Register],
    ) -> Option<Vec<Register>> {
        evaluate(self, program, name, inputs, &mut Vec::new()).ok()
    }

    pub fn expressions(
        &mut self,
        graph: &Graph,
        roots: &[Id],
        var: &dyn Fn(Var) -> Register,
    ) -> Vec<Register> {
        self.tape(&Tape::new(graph, roots), None, var)
    }

    fn tape(
        &mut self,
        tape: &Tape,
        rounding: Rounding,
        var: &dyn Fn(Var) -> Register,
    ) -> Vec<Register> {
        let mut values = Vec::new();
        for &step in &tape.steps {
            values.push(match step {
                Step::Load(name) => var(name),
                _ => self.step(rounding, step, &values),
            });
        }
        tape.outputs.iter().map(|&at| values[at]).collect()
    }

    fn step(&mut self, rounding: Rounding, step: Step, values: &[Register]) -> Register {
        let operation = match step {
            Step::Load(_) => return values[0],
            Step::Const(wide) => {
                let value = wide.to_f64();
                return match rounding {
                    Some(float) => self.constant(float.round(value), 0.0),
                    None if Wide::from(value) == wide => self.constant(value, 0.0),
                    None => self.constant(value, f64::EPSILON * value.abs() + TINY),
                };
            }
            Step::Neg(a) => Operation::Negate(values[a]),
            Step::Binary(op, a, b) => self.binary(rounding, op, values[a], values[b]),
            Step::Sqrt(a) => Operation::Curve(rounding, Curve::Sqrt, values[a]),
            Step::Powf(a, exponent) if rounding == Some(Float::F32) => {
                let real = f64::from(*exponent.numer()) / f64::from(*exponent.denom());
                let arguments = [values[a], self.constant(Float::F32.round(real), 0.0)];
                return self.tape(elementary::power(), rounding, &|var| arguments[var.index()])[0];
            }
            Step::Powf(a, exponent) => {
                Operation::Curve(rounding, Curve::Power(exponent), values[a])
            }
            Step::Call(function, a) => {
                // In `f64` these two are Taylor's series to the last bits, and count as the functions themselves.
                let is_accurate = rounding == Some(Float::F64)
                    && matches!(function, Function::Sin | Function::Cos);
                if let Some(tape) = rounding
                    .filter(|_| !is_accurate)
                    .and_then(|own| elementary::definition(function, own))
                {
                    return self.tape(tape, rounding, &|_| values[a])[0];
                }
                match function {
                    Function::Abs => Operation::Abs(self.constant(0.0, 0.0), values[a]),
                    Function::Signum => Operation::Signum(self.constant(0.0, 0.0), values[a]),
                    Function::Wrap | Function::Declared { .. } => Operation::Unknown,
                    _ => Operation::Curve(rounding, Curve::Named(function), values[a]),
                }
            }
            Step::Select(a, b, c) => return self.select(values[a], values[b], values[c]),
            Step::Bits(bits, a) => rounding.map_or(Operation::Unknown, |float| {
                Operation::Bits(float, bits, values[a])
            }),
            Step::Piecewise(..) => Operation::Unknown,
        };
        self.push(operation)
    }

    fn binary(&mut self, rounding: Rounding, op: Op, a: Register, b: Register) -> Operation {
        match op {
            Op::Add => {
                // A hinge, `s + |s|`, is exactly zero on one side.
                for (sum, size) in [(a, b), (b, a)] {
                    if let Operation::Abs(zero, of) = self.operations[size]
                        && of == sum
                    {
                        let positive = self.push(Operation::Max(zero, sum));
                        return Operation::Multiply(rounding, self.constant(2.0, 0.0), positive);
                    }
                }
                Operation::Add(rounding, a, b)
            }
            Op::Sub => Operation::Subtract(rounding, a, b),
            Op::Mul => Operation::Multiply(rounding, a, b),
            Op::Div => {
                // The inverse counts as rounded, since a product with 1 is not rounded again.
                let error = rounding.map_or(f64::EPSILON, Float::epsilon);
                let inverse = match self
                    .exact(b)
                    .filter(|own| (1e-30..1e30).contains(&own.abs()))
                {
                    Some(value) => self.constant(1.0 / value, error / value.abs()),
                    None => self.push(Operation::Curve(rounding, Curve::Reciprocal, b)),
                };
                Operation::Multiply(rounding, a, inverse)
            }
            Op::AtMost => Operation::AtMost(a, b),
            Op::And => Operation::And(a, b),
        }
    }

    fn exact(&self, at: Register) -> Option<f64> {
        match self.operations[at] {
            Operation::Constant(value, 0) => Some(f64::from_bits(value)),
            _ => None,
        }
    }

    /// Finds the selections that are continuous. The forms differ only for NaN, of which nothing is proved.
    fn select(&mut self, condition: Register, then: Register, otherwise: Register) -> Register {
        use Operation::*;
        let operation = match (self.operations[condition], self.operations[then]) {
            (AtMost(a, b), _) if (a, b) == (then, otherwise) => Min(a, b),
            (AtMost(a, b), _) if (b, a) == (then, otherwise) => Max(a, b),
            // The user's conditions are 1 or 0.
            _ if (self.exact(then), self.exact(otherwise)) == (Some(1.0), Some(0.0))
                && matches!(self.operations[condition], AtMost(..)) =>
            {
                return condition;
            }
            // A clamp: below `low` a value is below `high` too.
            (AtMost(low, value), Min(capped, high))
                if capped == value
                    && self
                        .exact(low)
                        .zip(self.exact(high))
                        .is_some_and(|(a, b)| a <= b)
                    && matches!(self.operations[otherwise], Select(test, floor, _)
                        if floor == low && self.operations[test] == AtMost(value, high)) =>
            {
                Min(self.push(Max(low, value)), high)
            }
            _ => Select(condition, then, otherwise),
        };
        self.push(operation)
    }

    /// The operations that some outputs need.
    pub fn finish(&self, outputs: &[Register]) -> Code {
        use Operation::*;
        let mut operations = self.operations.clone();
        let terms = sums::join(&mut operations, &uses(&self.operations, &[], outputs));
        let uses = uses(&operations, &terms, outputs);
        let mut order = Vec::from_iter((0..uses.len()).filter(|&at| uses[at] > 0));
        order.sort_by_key(|&at| !matches!(operations[at], Constant(..)));
        let (mut code, mut places, mut asked) =
            (Code::default(), vec![0; uses.len()], HashMap::new());
        for (place, &at) in order.iter().enumerate() {
            places[at] = place;
            let mut operation = operations[at].with_operands(&mut |operand| places[operand]);
            if let Sum(rounding, first, end) = operation {
                operation = Sum(rounding, code.terms.len(), code.terms.len() + end - first);
                code.terms.extend(terms[first..end].iter().map(|&own| Term {
                    operand: places[own.operand],
                    ..own
                }));
            }
            code.questions.push(match operation {
                AtMost(a, b) | Min(a, b) | Max(a, b) | Abs(a, b) => {
                    *asked.entry((a, b)).or_insert(place)
                }
                _ => place,
            });
            code.operations.push(operation);
        }
        code.outputs = outputs.iter().map(|&at| places[at]).collect();
        code
    }
}

/// How often each register is read on the way to some outputs.
fn uses(operations: &[Operation], terms: &[Term], outputs: &[Register]) -> Vec<usize> {
    let mut uses = vec![0; operations.len()];
    outputs.iter().for_each(|&at| uses[at] += 1);
    for (at, &operation) in operations.iter().enumerate().rev() {
        match operation {
            _ if uses[at] == 0 => {}
            Operation::Sum(_, first, end) => terms[first..end]
                .iter()
                .for_each(|own| uses[own.operand] += 1),
            _ => {
                operation.with_operands(&mut |operand| {
                    uses[operand] += 1;
                    operand
                });
            }
        }
    }
    uses
}

impl Domain for Builder {
    type Number = Register;

    fn apply(&mut self, _: &Tape, float: Float, step: Step, operands: &[Register]) -> Register {
        self.step(Some(float), step, operands)
    }
}
