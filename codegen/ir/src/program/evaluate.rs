//! The meaning of a program: one evaluator for every kind of number.

use std::sync::Arc;

use super::{Assignment, COUNTERS, Place, Procedure, Program, Role, Statement, Variable};
use crate::{Float, Step, Tape, Var};

/// A kind of number, such as a float, a register of many lanes, or an expression.
pub trait Domain {
    type Number: Copy + PartialEq;

    /// One step of a tape, in `float`. A load is handed the value that it reads as operand 0.
    fn apply(
        &mut self,
        tape: &Tape,
        float: Float,
        step: Step,
        operands: &[Self::Number],
    ) -> Self::Number;

    /// Whether a condition holds. If that is not known, both branches run, between [`Self::enter`]
    /// and [`Self::leave`], and a [`Step::Select`] joins each value on which they differ.
    fn decide(&self, _condition: Self::Number) -> Option<bool> {
        None
    }

    fn enter(&mut self, _condition: Self::Number, _holds: bool) {}

    fn leave(&mut self, _holds: bool) {}
}

/// What is wrong with a program.
#[derive(Clone, Debug)]
pub struct Malformed(pub String);

/// Runs a procedure on its inputs, which follow each other in one list. Gives its outputs and then
/// its result likewise.
pub fn evaluate<D: Domain>(
    domain: &mut D,
    program: &Program,
    name: &str,
    inputs: &[D::Number],
    memory: &mut Vec<D::Number>,
) -> Result<Vec<D::Number>, Malformed> {
    let mut evaluator = Evaluator {
        domain,
        program,
        memory,
    };
    evaluator.call(&program.procedures, name, inputs)
}

struct Evaluator<'a, D: Domain> {
    domain: &'a mut D,
    program: &'a Program,
    memory: &'a mut Vec<D::Number>,
}

/// A procedure under way.
struct Frame<'a, N> {
    procedure: &'a Procedure,
    callable: &'a [Arc<Procedure>],
    /// For each variable, the entries that have been written.
    values: Vec<Vec<Option<N>>>,
    counters: Vec<usize>,
}

impl<N> Frame<'_, N> {
    fn find(&self, name: &str) -> Option<usize> {
        let mut variables = self.procedure.variables.iter();
        variables.position(|variable| variable.name == name)
    }

    fn index(&self, place: &Place) -> usize {
        let moves = place.strides.iter().zip(&self.counters);
        moves.fold(place.offset, |at, (stride, count)| at + stride * count)
    }

    fn fault(&self, verb: &str, name: &str) -> Malformed {
        Malformed(format!("`{}` cannot {verb} `{name}`", self.procedure.name))
    }
}

impl<D: Domain> Evaluator<'_, D> {
    fn call(
        &mut self,
        callable: &[Arc<Procedure>],
        name: &str,
        inputs: &[D::Number],
    ) -> Result<Vec<D::Number>, Malformed> {
        let at = callable.iter().position(|known| known.name == name);
        let at = at.ok_or_else(|| Malformed(format!("`{name}` is not defined")))?;
        self.run(&callable[at], &callable[..at], inputs)
    }

    fn run(
        &mut self,
        procedure: &Procedure,
        callable: &[Arc<Procedure>],
        inputs: &[D::Number],
    ) -> Result<Vec<D::Number>, Malformed> {
        let mut inputs = inputs.iter().copied();
        let first = |variable: &Variable| match variable.role {
            Role::Input => (0..variable.length()).map(|_| inputs.next()).collect(),
            _ => vec![None; variable.length()],
        };
        let mut frame = Frame {
            procedure,
            callable,
            values: procedure.variables.iter().map(first).collect(),
            counters: Vec::new(),
        };
        self.block(&mut frame, &procedure.body)?;
        let outputs = procedure.arguments().filter(|v| v.role == Role::Output);
        let mut results = Vec::new();
        for variable in outputs.chain(procedure.result()) {
            for place in Place::all(&variable.name, variable.length()) {
                results.push(self.read(&frame, &place)?);
            }
        }
        Ok(results)
    }

    fn block(&mut self, frame: &mut Frame<D::Number>, body: &[Statement]) -> Result<(), Malformed> {
        for statement in body {
            match statement {
                Statement::Assign(assignment) => self.assign(frame, assignment)?,
                Statement::If {
                    condition,
                    then,
                    otherwise,
                } => {
                    let condition = self.read(frame, &Place::new(condition, 0))?;
                    self.branch(frame, condition, then, otherwise)?;
                }
                Statement::For { .. } if frame.counters.len() == COUNTERS.len() => {
                    return Err(frame.fault("nest another", "for"));
                }
                Statement::For { count, body } => {
                    for counter in 0..*count {
                        frame.counters.push(counter);
                        self.block(frame, body)?;
                        frame.counters.pop();
                    }
                }
                Statement::Call {
                    name,
                    arguments,
                    result,
                } => self.pass(frame, name, arguments, result.as_deref())?,
            }
        }
        Ok(())
    }

    fn assign(
        &mut self,
        frame: &mut Frame<D::Number>,
        assignment: &Assignment,
    ) -> Result<(), Malformed> {
        let tape = &assignment.tape;
        let mut values = Vec::with_capacity(tape.steps.len());
        for &step in &tape.steps {
            values.push(match step {
                Step::Load(Var::Input(at)) => {
                    let value = self.read(frame, &assignment.reads[at])?;
                    self.domain.apply(tape, self.program.float, step, &[value])
                }
                _ => self.domain.apply(tape, self.program.float, step, &values),
            });
        }
        for (target, &output) in assignment.targets.iter().zip(&tape.outputs) {
            self.write(frame, target, values[output])?;
        }
        Ok(())
    }

    fn branch(
        &mut self,
        frame: &mut Frame<D::Number>,
        condition: D::Number,
        then: &[Statement],
        otherwise: &[Statement],
    ) -> Result<(), Malformed> {
        if let Some(holds) = self.domain.decide(condition) {
            return self.block(frame, if holds { then } else { otherwise });
        }
        let mut values = frame.values.clone();
        let mut memory = self.memory.clone();
        for (holds, body) in [(true, then), (false, otherwise)] {
            std::mem::swap(&mut frame.values, &mut values);
            std::mem::swap(self.memory, &mut memory);
            self.domain.enter(condition, holds);
            self.block(frame, body)?;
            self.domain.leave(holds);
        }
        let (tape, float) = (Tape::default(), self.program.float);
        let mut join = |then: D::Number, otherwise: D::Number| match then == otherwise {
            true => then,
            false => {
                let operands = [condition, then, otherwise];
                (self.domain).apply(&tape, float, Step::Select(0, 1, 2), &operands)
            }
        };
        for (joined, then) in frame.values.iter_mut().flatten().zip(values.concat()) {
            *joined = then.zip(*joined).map(|(a, b)| join(a, b));
        }
        for (joined, then) in self.memory.iter_mut().zip(memory) {
            *joined = join(then, *joined);
        }
        Ok(())
    }

    /// Copies the inputs in and the outputs out. No two are one array, so references do the same.
    fn pass(
        &mut self,
        frame: &mut Frame<D::Number>,
        name: &str,
        arguments: &[String],
        result: Option<&str>,
    ) -> Result<(), Malformed> {
        let callee = self.program.procedure(name);
        let formals = Vec::from_iter(callee.into_iter().flat_map(Procedure::arguments));
        let (mut inputs, mut targets) = (Vec::new(), Vec::new());
        for (formal, actual) in formals.iter().zip(arguments) {
            for place in Place::all(actual, formal.length()) {
                match formal.role {
                    Role::Input => inputs.push(self.read(frame, &place)?),
                    _ => targets.push(place),
                }
            }
        }
        targets.extend(result.map(|name| Place::new(name, 0)));
        let outputs = self.call(frame.callable, name, &inputs)?;
        if formals.len() != arguments.len() || outputs.len() != targets.len() {
            return Err(frame.fault("so call", name));
        }
        let mut pairs = targets.iter().zip(outputs);
        pairs.try_for_each(|(target, value)| self.write(frame, target, value))
    }

    fn read(&mut self, frame: &Frame<D::Number>, place: &Place) -> Result<D::Number, Malformed> {
        let index = frame.index(place);
        let found = match frame.find(&place.name) {
            Some(at) => match &frame.procedure.variables[at].role {
                Role::Table(table) => table.get(index).map(|&value| {
                    let step = Step::Const(value.into());
                    self.domain
                        .apply(&Tape::default(), self.program.float, step, &[])
                }),
                _ => frame.values[at].get(index).copied().flatten(),
            },
            None => {
                let cell = self.program.cells(&place.name).nth(index);
                cell.and_then(|cell| self.memory.get(cell).copied())
            }
        };
        found.ok_or_else(|| frame.fault("read", &place.name))
    }

    fn write(
        &mut self,
        frame: &mut Frame<D::Number>,
        place: &Place,
        value: D::Number,
    ) -> Result<(), Malformed> {
        let index = frame.index(place);
        let written = match frame.find(&place.name) {
            Some(at) => match frame.procedure.variables[at].role {
                Role::Input | Role::Table(_) => None,
                _ => frame.values[at].get_mut(index).map(|to| *to = Some(value)),
            },
            None => {
                let cell = self.program.cells(&place.name).nth(index);
                cell.and_then(|cell| self.memory.get_mut(cell).map(|to| *to = value))
            }
        };
        written.ok_or_else(|| frame.fault("write", &place.name))
    }
}
