//! Runs a tape or a procedure on many points at once, which spreads the interpreter's overhead.

mod allocate;
mod trace;

use std::sync::Arc;

use sga_runtime::support::Real;

use self::allocate::{Code, Instruction};
use self::trace::Trace;
use crate::lanes::{LANES, Lanes, lanes, sine, unrolled, vectorised};
use crate::{Float, Function, Op, Program, Step, Tape, Var, elementary};

/// Aligned, so that no vector straddles two cache lines.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Register(Lanes);

/// Code with its registers. Each lane has its own parameters.
#[derive(Clone, Debug)]
pub struct Machine {
    code: Arc<Code>,
    /// What every step is rounded to.
    pub float: Float,
    registers: Vec<Register>,
    /// For each elementary function that has been called in `f32`.
    definitions: Vec<(Function, Machine)>,
}

impl Machine {
    pub fn new(tape: &Tape, float: Float) -> Self {
        Self::of(Trace::of_tape(tape), float)
    }

    /// For a procedure. Its states are the program's memory. Its parameters are its first `fixed`
    /// inputs, and its inputs the rest. Its outputs are followed by the new memory, if it is given any.
    pub fn of_procedure(program: &Program, name: &str, fixed: usize, memory: usize) -> Self {
        let trace = Trace::of_procedure(program, name, fixed, memory);
        Self::of(trace, program.float)
    }

    fn of(trace: Trace, float: Float) -> Self {
        let code = Code::new(trace, float);
        let registers = code.registers.iter().map(|&value| Register([value; LANES]));
        Self {
            registers: registers.collect(),
            code: Arc::new(code),
            float,
            definitions: Vec::new(),
        }
    }

    pub fn outputs(&self) -> usize {
        self.code.outputs.len()
    }

    pub fn load(&mut self, lane: usize, params: &[f64]) {
        for &(param, place) in &self.code.params {
            self.registers[place].0[lane] = self.float.round(params[param]);
        }
    }

    pub fn run(&mut self, states: &[Lanes], inputs: &[Lanes], outputs: &mut [Lanes]) {
        vectorised(
            #[inline(always)]
            || {
                self.execute(states, inputs);
                for (output, &at) in outputs.iter_mut().zip(&self.code.outputs) {
                    *output = self.registers[at].0;
                }
            },
        );
    }

    #[inline(always)]
    fn execute(&mut self, states: &[Lanes], inputs: &[Lanes]) {
        let (registers, instructions) = (&mut self.registers[..], &self.code.instructions[..]);
        let (functions, float) = (&self.code.functions, self.float);
        let single = matches!(float, Float::F32);
        let mut next = 0;
        while next < instructions.len() {
            let (at, ref instruction) = instructions[next];
            next += 1;
            match *instruction {
                Instruction::Add(a, b) => {
                    let (a, b) = (&registers[a].0, &registers[b].0);
                    registers[at].0 = unrolled!(l => a[l] + b[l]);
                }
                Instruction::Sub(a, b) => {
                    let (a, b) = (&registers[a].0, &registers[b].0);
                    registers[at].0 = unrolled!(l => a[l] - b[l]);
                }
                Instruction::Mul(a, b) => {
                    let (a, b) = (&registers[a].0, &registers[b].0);
                    registers[at].0 = unrolled!(l => a[l] * b[l]);
                }
                Instruction::MulAdd(a, b, c) => {
                    let (a, b, c) = (&registers[a].0, &registers[b].0, &registers[c].0);
                    registers[at].0 = unrolled!(l => a[l] * b[l] + c[l]);
                }
                Instruction::Skip { holds, to } => {
                    if registers[at].0.iter().all(|&lane| (lane != 0.0) != holds) {
                        next = to;
                    }
                    continue;
                }
                Instruction::Other(Step::Load(Var::State(state))) => {
                    registers[at].0 = states[state]
                }
                Instruction::Other(Step::Load(Var::Input(input))) => {
                    registers[at].0 = inputs[input]
                }
                Instruction::Other(Step::Neg(a)) => {
                    let a = &registers[a].0;
                    registers[at].0 = unrolled!(l => -a[l]);
                }
                Instruction::Other(Step::Binary(Op::Div, a, b)) => {
                    let (a, b) = (&registers[a].0, &registers[b].0);
                    registers[at].0 = unrolled!(l => a[l] / b[l]);
                }
                Instruction::Other(Step::Binary(Op::AtMost, a, b)) => {
                    let (a, b) = (&registers[a].0, &registers[b].0);
                    registers[at].0 = unrolled!(l => if a[l] <= b[l] { 1.0 } else { 0.0 });
                }
                Instruction::Other(Step::Select(a, b, c)) => {
                    let (a, b, c) = (&registers[a].0, &registers[b].0, &registers[c].0);
                    registers[at].0 = unrolled!(l => {
                        let (then, otherwise) = (b[l], c[l]);
                        if a[l] == 0.0 { otherwise } else { then }
                    });
                }
                Instruction::Other(Step::Bits(bits, a)) => {
                    registers[at].0 = lanes!(l => bits.apply(float, registers[a].0[l]));
                }
                Instruction::Other(Step::Call(function, a)) => {
                    let x = &registers[a].0;
                    registers[at].0 = match (function, single) {
                        (Function::Abs, _) => unrolled!(l => x[l].abs()),
                        (Function::Signum, _) => unrolled!(l => x[l].signum()),
                        (Function::Sin, false) => sine(x, false),
                        (Function::Cos, false) => sine(x, true),
                        (Function::Wrap, false) => unrolled!(l => x[l].wrap()),
                        _ => (single.then(|| defined(&mut self.definitions, function, x)))
                            .flatten()
                            .unwrap_or_else(|| x.map(|x| functions.call(float, function, x))),
                    }
                }
                Instruction::Other(step) => {
                    let lane = |lane: usize| functions.apply(float, step, |a| registers[a].0[lane]);
                    registers[at].0 = std::array::from_fn(lane);
                }
            }
            if single {
                let exact = &registers[at].0;
                registers[at].0 = unrolled!(l => exact[l] as f32 as f64);
            }
        }
    }
}

/// A function in `f32`, by its definition's own machine.
#[inline(never)]
fn defined(known: &mut Vec<(Function, Machine)>, function: Function, x: &Lanes) -> Option<Lanes> {
    let found = known.iter().position(|(own, _)| *own == function);
    let at = found.unwrap_or(known.len());
    if found.is_none() {
        let definition = elementary::definition(function, Float::F32)?;
        known.push((function, Machine::new(definition, Float::F32)));
    }
    let mut result = [[0.0; LANES]];
    known[at].1.run(&[], std::slice::from_ref(x), &mut result);
    Some(result[0])
}
