//! A procedure with its calls and loops written out, as one list in which each value is set once.

use crate::program::{Domain, evaluate};
use crate::{Float, Program, Step, Tape, Var};

/// Operands are the numbers of earlier nodes.
#[derive(Clone, Debug)]
pub enum Node {
    Step(Step),
    /// The nodes up to the matching `Leave` matter only in lanes where the condition is so.
    Enter(usize, bool),
    Leave,
}

#[derive(Default)]
pub struct Trace {
    pub nodes: Vec<Node>,
    pub outputs: Vec<usize>,
    /// A tape without steps, which holds the declared and the tabulated functions.
    pub functions: Tape,
}

impl Trace {
    pub fn of_tape(tape: &Tape) -> Self {
        Self {
            nodes: tape.steps.iter().copied().map(Node::Step).collect(),
            outputs: tape.outputs.clone(),
            functions: Tape {
                declared: tape.declared.clone(),
                piecewise: tape.piecewise.clone(),
                ..Tape::default()
            },
        }
    }

    pub fn of_procedure(program: &Program, name: &str, fixed: usize, memory: usize) -> Self {
        let mut trace = Self::default();
        let mut loads = |kind: fn(usize) -> Var, count: usize| -> Vec<usize> {
            let load = |at| trace.push(Node::Step(Step::Load(kind(at))));
            (0..count).map(load).collect()
        };
        let mut memory = loads(Var::State, memory);
        let mut inputs = loads(Var::Param, fixed);
        inputs.extend(loads(Var::Input, program.input_length(name) - fixed));
        trace.outputs = evaluate(&mut trace, program, name, &inputs, &mut memory)
            .expect("a program is built whole, or validated when it is read");
        trace.outputs.extend(memory);
        trace
    }

    fn push(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }
}

impl Domain for Trace {
    type Number = usize;

    fn apply(&mut self, tape: &Tape, _: Float, step: Step, operands: &[usize]) -> usize {
        let step = match step {
            Step::Load(_) => return operands[0],
            Step::Piecewise(table, a) => {
                self.functions.piecewise.push(tape.piecewise[table].clone());
                Step::Piecewise(self.functions.piecewise.len() - 1, operands[a])
            }
            _ => step.with_operands(|at| operands[at]),
        };
        self.push(Node::Step(step))
    }

    fn enter(&mut self, condition: usize, holds: bool) {
        self.push(Node::Enter(condition, holds));
    }

    fn leave(&mut self, _: bool) {
        self.push(Node::Leave);
    }
}
