//! From a trace to instructions on registers. Registers are used again, so that long code stays in
//! the processor's cache.

use std::collections::HashMap;

use super::trace::{Node, Trace};
use crate::{Float, Op, Step, Tape, Var};

/// A step on registers. Most steps are sums and products, and those get a short path.
#[derive(Clone, Debug)]
pub enum Instruction {
    Add(usize, usize),
    Sub(usize, usize),
    Mul(usize, usize),
    /// `a * b + c`, rounded twice.
    MulAdd(usize, usize, usize),
    /// Goes on at `to`, unless the condition in its register is so in some lane.
    Skip {
        holds: bool,
        to: usize,
    },
    Other(Step),
}

#[derive(Debug, Default)]
pub struct Code {
    /// Each with the register that it writes.
    pub instructions: Vec<(usize, Instruction)>,
    /// Each parameter that is read, with its register.
    pub params: Vec<(usize, usize)>,
    pub outputs: Vec<usize>,
    /// The first value of each.
    pub registers: Vec<f64>,
    pub functions: Tape,
}

impl Code {
    pub fn new(trace: Trace, float: Float) -> Self {
        let nodes = &trace.nodes;
        let fused = fused_products(&trace, float);
        let mut operands = Vec::new();
        let mut last_use = vec![0; nodes.len()];
        for at in (0..nodes.len()).filter(|&at| !fused[at]) {
            read_by(nodes, &fused, at, &mut operands);
            operands.iter().for_each(|&operand| last_use[operand] = at);
        }
        for &output in &trace.outputs {
            last_use[output] = usize::MAX;
        }
        let mut code = Self::default();
        let mut places = vec![usize::MAX; nodes.len()];
        let mut free: Vec<usize> = Vec::new();
        let mut constants: HashMap<u64, usize> = HashMap::new();
        let mut skips: Vec<usize> = Vec::new();
        for (at, node) in nodes.iter().enumerate().filter(|&(at, _)| !fused[at]) {
            read_by(nodes, &fused, at, &mut operands);
            for &operand in &operands {
                if last_use[operand] == at {
                    last_use[operand] = usize::MAX;
                    free.push(places[operand]);
                }
            }
            let instruction = match *node {
                Node::Step(_) if last_use[at] == 0 => continue,
                Node::Step(Step::Const(value)) => {
                    let value = float.round(value.to_f64());
                    let known = constants.entry(value.to_bits());
                    places[at] = *known.or_insert_with(|| code.register(value));
                    last_use[at] = usize::MAX;
                    continue;
                }
                Node::Step(Step::Load(Var::Param(param))) => {
                    places[at] = code.register(0.0);
                    code.params.push((param, places[at]));
                    last_use[at] = usize::MAX;
                    continue;
                }
                Node::Enter(condition, holds) => {
                    skips.push(code.instructions.len());
                    let skip = Instruction::Skip { holds, to: 0 };
                    code.instructions.push((places[condition], skip));
                    continue;
                }
                Node::Leave => {
                    code.close(skips.pop().unwrap_or_default());
                    continue;
                }
                Node::Step(step) => Instruction::new(nodes, step, &fused, &places),
            };
            places[at] = free.pop().unwrap_or_else(|| code.register(0.0));
            code.instructions.push((places[at], instruction));
        }
        code.outputs = trace.outputs.iter().map(|&at| places[at]).collect();
        code.functions = trace.functions;
        code
    }

    fn register(&mut self, value: f64) -> usize {
        self.registers.push(value);
        self.registers.len() - 1
    }

    /// Ends the branch that starts with this skip.
    fn close(&mut self, skip: usize) {
        let end = self.instructions.len();
        if end == skip + 1 {
            self.instructions.pop();
        } else if let (_, Instruction::Skip { to, .. }) = &mut self.instructions[skip] {
            *to = end;
        }
    }
}

impl Instruction {
    fn new(nodes: &[Node], step: Step, fused: &[bool], places: &[usize]) -> Self {
        if let Step::Binary(Op::Add, a, b) = step {
            for (product, addend) in [(a, b), (b, a)] {
                if let (true, &Node::Step(Step::Binary(_, x, y))) =
                    (fused[product], &nodes[product])
                {
                    return Self::MulAdd(places[x], places[y], places[addend]);
                }
            }
        }
        match step.with_operands(|operand| places[operand]) {
            Step::Binary(Op::Add, a, b) => Self::Add(a, b),
            Step::Binary(Op::Sub, a, b) => Self::Sub(a, b),
            Step::Binary(Op::Mul | Op::And, a, b) => Self::Mul(a, b),
            step => Self::Other(step),
        }
    }
}

/// Sets `operands` to the nodes that one reads, with the factors in place of a fused product.
fn read_by(nodes: &[Node], fused: &[bool], at: usize, operands: &mut Vec<usize>) {
    operands.clear();
    match &nodes[at] {
        Node::Step(step) => {
            for operand in step.operands() {
                match &nodes[operand] {
                    Node::Step(product) if fused[operand] => operands.extend(product.operands()),
                    _ => operands.push(operand),
                }
            }
        }
        Node::Enter(condition, _) => operands.push(*condition),
        Node::Leave => {}
    }
}

/// Whether each node is a product that is computed within the one sum that uses it.
fn fused_products(trace: &Trace, float: Float) -> Vec<bool> {
    let nodes = &trace.nodes;
    let mut fused = vec![false; nodes.len()];
    if float == Float::F32 {
        return fused;
    }
    let mut uses = vec![0; nodes.len()];
    let mut operands = Vec::new();
    for at in 0..nodes.len() {
        read_by(nodes, &fused, at, &mut operands);
        operands.iter().for_each(|&operand| uses[operand] += 1);
    }
    trace.outputs.iter().for_each(|&output| uses[output] += 1);
    for node in nodes {
        if let &Node::Step(Step::Binary(Op::Add, a, b)) = node {
            let fusable = |&at: &usize| {
                uses[at] == 1 && matches!(nodes[at], Node::Step(Step::Binary(Op::Mul, ..)))
            };
            if let Some(at) = [b, a].into_iter().find(fusable) {
                fused[at] = true;
            }
        }
    }
    fused
}
