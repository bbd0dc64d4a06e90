//! A program at one point, and as a count of operations.

use super::evaluate::{Domain, Malformed, evaluate};
use super::{Program, Role, Variable};
use crate::{Float, Step, Tape, elementary};

/// Floats, one step at a time. It is the reference for the other evaluators and the printers.
struct Floats;

impl Domain for Floats {
    type Number = f64;

    fn apply(&mut self, tape: &Tape, float: Float, step: Step, operands: &[f64]) -> f64 {
        match step {
            Step::Load(_) => float.round(operands[0]),
            Step::Call(function, a) => elementary::call(function, float, operands[a])
                .unwrap_or_else(|| tape.apply(float, step, |at| operands[at])),
            _ => tape.apply(float, step, |at| operands[at]),
        }
    }

    fn decide(&self, condition: f64) -> Option<bool> {
        Some(condition != 0.0)
    }
}

/// The operations on the longest path.
#[derive(Default)]
struct Count {
    total: usize,
    /// For each branch under way: the count before it, and after its first side.
    open: Vec<(usize, usize)>,
}

impl Domain for Count {
    type Number = ();

    fn apply(&mut self, _: &Tape, _: Float, step: Step, _: &[()]) {
        self.total += usize::from(step.is_operation());
    }

    fn enter(&mut self, (): (), holds: bool) {
        if holds {
            self.open.push((self.total, 0));
        } else if let Some((before, first)) = self.open.last_mut() {
            *first = std::mem::replace(&mut self.total, *before);
        }
    }

    fn leave(&mut self, holds: bool) {
        if !holds && let Some((_, first)) = self.open.pop() {
            self.total = self.total.max(first);
        }
    }
}

const CHECKED: &str = "a program is built whole, or validated when it is read";

impl Program {
    /// A procedure's outputs and result, for its inputs in one list.
    pub fn run(&self, name: &str, inputs: &[f64], memory: &mut Vec<f64>) -> Vec<f64> {
        let inputs = Vec::from_iter(inputs.iter().map(|&value| self.float.round(value)));
        evaluate(&mut Floats, self, name, &inputs, memory).expect(CHECKED)
    }

    /// The arithmetic steps, comparisons and calls of elementary functions on a procedure's longest
    /// path, or zero if there is no such procedure.
    pub fn operations(&self, name: &str) -> usize {
        self.procedure(name)
            .map_or(0, |_| self.count(name).expect(CHECKED))
    }

    pub(crate) fn input_length(&self, name: &str) -> usize {
        let variables = self.procedure(name).map_or(&[][..], |own| &own.variables);
        let inputs = variables.iter().filter(|own| own.role == Role::Input);
        inputs.map(Variable::length).sum()
    }

    fn count(&self, name: &str) -> Result<usize, Malformed> {
        let mut count = Count::default();
        let inputs = vec![(); self.input_length(name)];
        let mut memory = vec![(); self.memory_length()];
        evaluate(&mut count, self, name, &inputs, &mut memory)?;
        Ok(count.total)
    }

    /// Fails unless every name can be printed as it is, and every path reads only what exists and
    /// has been written.
    pub fn validate(&self) -> Result<(), Malformed> {
        let locals = self.procedures.iter().flat_map(|own| &own.variables);
        let mut names = (self.memory.iter().chain(locals).map(|own| &own.name))
            .chain(self.procedures.iter().map(|own| &own.name));
        if let Some(name) = names.find(|name| !crate::notation::is_name(name)) {
            return Err(Malformed(format!("{name:?} is no name")));
        }
        let mut procedures = self.procedures.iter();
        procedures.try_for_each(|procedure| self.count(&procedure.name).map(drop))
    }
}
