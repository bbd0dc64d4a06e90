//! Keeps the interpreter's time, memory and stack within the limits.

use std::collections::HashMap;

use sga_ir::{Id, Rational};

use super::{Flow, Interpreter, Stop};
use crate::diagnostic::{Diagnostic, Location};
use crate::limits;

#[derive(Default)]
pub struct Budget {
    steps: usize,
    depth: usize,
    pub calls: usize,
    errors: usize,
    /// A limit was passed, so the search for more errors in this part is given up.
    halted: bool,
    node_depths: HashMap<Id, usize>,
}

impl Budget {
    pub fn forget_graph(&mut self) {
        self.node_depths.clear();
    }

    pub fn count_error(&mut self) {
        self.errors += 1;
        self.halted |= self.errors >= limits::ERRORS;
    }
}

impl Interpreter<'_> {
    /// Reports a limit, and gives up the current part.
    pub(super) fn halt<T>(&mut self, at: Location, limit: usize, what: &str, fix: &str) -> Flow<T> {
        self.report(
            Diagnostic::new(at, format!("this passes the limit of {limit} {what}")).help(fix),
        );
        self.budget.halted = true;
        Err(Stop::Reported)
    }

    /// Lets a new part start, unless the limit that was passed is on the whole problem.
    pub(super) fn resume(&mut self) {
        let budget = &mut self.budget;
        budget.halted &= budget.steps > limits::STEPS || self.graph.node_count() > limits::NODES;
    }

    pub(super) fn check_running(&self) -> Flow<()> {
        if self.budget.halted {
            Err(Stop::Reported)
        } else {
            Ok(())
        }
    }

    pub fn spend(&mut self, steps: usize, at: Location) -> Flow<()> {
        self.check_running()?;
        self.budget.steps = self.budget.steps.saturating_add(steps);
        if self.budget.steps > limits::STEPS {
            let fix = "shorten the loops, and compute long tables of constants beforehand";
            return self.halt(at, limits::STEPS, "evaluation steps", fix);
        }
        Ok(())
    }

    /// Pays for arithmetic on exact numbers, whose time goes to greatest common divisors.
    pub fn spend_exact(&mut self, numbers: &[&Rational], at: Location) -> Flow<()> {
        self.spend(exact_cost(numbers.iter().copied()), at)
    }

    /// Runs a step that may recurse.
    pub(super) fn descend<T>(
        &mut self,
        at: Location,
        step: impl FnOnce(&mut Self) -> Flow<T>,
    ) -> Flow<T> {
        self.spend(1, at)?;
        if self.budget.depth >= limits::EVALUATION_DEPTH {
            let fix = "remove any recursion, and name the inner parts with `let`";
            return self.halt(
                at,
                limits::EVALUATION_DEPTH,
                "levels of nested evaluation",
                fix,
            );
        }
        self.budget.depth += 1;
        let result = step(self);
        self.budget.depth -= 1;
        result
    }

    /// Accounts for a result of the graph's builders, and notes where it was written.
    pub(super) fn adopt(&mut self, id: Id, at: Location) -> Flow<Id> {
        let fix = "simplify the model, or shorten its loops";
        if self.node_depth(id, at) > limits::GRAPH_DEPTH {
            return self.halt(
                at,
                limits::GRAPH_DEPTH,
                "operations that each use the last",
                fix,
            );
        }
        if self.graph.node_count() > limits::NODES {
            return self.halt(at, limits::NODES, "operations in a problem", fix);
        }
        self.spend(2 + exact_cost(self.graph.as_exact(id)), at)?;
        Ok(id)
    }

    /// Recurses only over the few nodes that one operation has added.
    fn node_depth(&mut self, id: Id, at: Location) -> usize {
        if let Some(&depth) = self.budget.node_depths.get(&id) {
            return depth;
        }
        let operands = self.graph.node(id).operands();
        let depth = operands
            .map(|operand| self.node_depth(operand, at) + 1)
            .max()
            .unwrap_or(0);
        self.budget.node_depths.insert(id, depth);
        self.locations.insert(id, at);
        depth
    }
}

pub fn exact_cost<'r>(numbers: impl IntoIterator<Item = &'r Rational>) -> usize {
    let bits = numbers
        .into_iter()
        .map(|n| (n.numer().bits() + n.denom().bits()) as usize);
    let bits: usize = bits.sum();
    bits.saturating_mul(1 + bits / 2048)
}
