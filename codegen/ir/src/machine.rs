//! Runs a program on many points at once, which spreads the interpreter's overhead.

use std::collections::HashMap;

use sga_runtime::support::Real;

use super::lanes::{LANES, Lanes, sine, unrolled, vectorised};
use super::{Float, Function, Op, Step, Tape, Var};

/// Aligned, so that no vector straddles two cache lines.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Register(Lanes);

/// A step on registers. Most steps are sums and products, and those get a short path.
#[derive(Clone, Copy, Debug)]
enum Instruction {
    Add(usize, usize),
    Sub(usize, usize),
    Mul(usize, usize),
    /// `a * b + c`, rounded twice.
    MulAdd(usize, usize, usize),
    Other(Step),
}

/// A program with its registers. Each lane has its own parameters.
#[derive(Clone, Debug)]
pub struct Machine<'a> {
    program: &'a Tape,
    /// What every step is rounded to.
    pub float: Float,
    /// Each with the register that it writes.
    instructions: Vec<(usize, Instruction)>,
    /// Each parameter that is read, with its register.
    params: Vec<(usize, usize)>,
    outputs: Vec<usize>,
    registers: Vec<Register>,
}

impl<'a> Machine<'a> {
    /// Registers are used again, so that a long program stays in the processor's cache.
    pub fn new(program: &'a Tape, float: Float) -> Self {
        let fused = fused_products(program, float);
        let operands = |step: Step| {
            let unfused = |at: usize| {
                let factors = fused[at].then(|| program.steps[at].operands());
                factors
                    .into_iter()
                    .flatten()
                    .chain((!fused[at]).then_some(at))
            };
            step.operands().flat_map(unfused)
        };
        let mut last_use = vec![0; program.steps.len()];
        for (at, &step) in program
            .steps
            .iter()
            .enumerate()
            .filter(|&(at, _)| !fused[at])
        {
            operands(step).for_each(|operand| last_use[operand] = at);
        }
        for &output in &program.outputs {
            last_use[output] = usize::MAX;
        }
        let mut machine = Self {
            program,
            float,
            instructions: Vec::new(),
            params: Vec::new(),
            outputs: Vec::new(),
            registers: Vec::new(),
        };
        let mut places: Vec<usize> = Vec::new();
        let mut free: Vec<usize> = Vec::new();
        let mut constants: HashMap<u64, usize> = HashMap::new();
        for (at, &step) in program.steps.iter().enumerate() {
            let place = match step {
                _ if fused[at] => usize::MAX,
                Step::Const(value) => {
                    last_use[at] = usize::MAX;
                    let value = float.round(value.to_f64());
                    *constants
                        .entry(value.to_bits())
                        .or_insert_with(|| machine.register(value))
                }
                Step::Load(Var::Param(param)) => {
                    last_use[at] = usize::MAX;
                    let place = machine.register(0.0);
                    machine.params.push((param, place));
                    place
                }
                _ => {
                    for operand in operands(step) {
                        if last_use[operand] == at {
                            last_use[operand] = usize::MAX;
                            free.push(places[operand]);
                        }
                    }
                    let place = free.pop().unwrap_or_else(|| machine.register(0.0));
                    let instruction = Instruction::new(program, step, &fused, &places);
                    machine.instructions.push((place, instruction));
                    place
                }
            };
            places.push(place);
        }
        machine.outputs = program.outputs.iter().map(|&at| places[at]).collect();
        machine
    }

    fn register(&mut self, value: f64) -> usize {
        self.registers.push(Register([value; LANES]));
        self.registers.len() - 1
    }

    pub fn load(&mut self, lane: usize, params: &[f64]) {
        for &(param, place) in &self.params {
            self.registers[place].0[lane] = self.float.round(params[param]);
        }
    }

    /// The parameters of all lanes at once.
    pub fn load_all(&mut self, params: &[Lanes]) {
        for &(param, place) in &self.params {
            self.registers[place].0 = params[param].map(|value| self.float.round(value));
        }
    }

    pub fn run(&mut self, states: &[Lanes], inputs: &[Lanes], outputs: &mut [Lanes]) {
        vectorised(
            #[inline(always)]
            || {
                self.execute(states, inputs);
                for (output, &at) in outputs.iter_mut().zip(&self.outputs) {
                    *output = self.registers[at].0;
                }
            },
        );
    }

    #[inline(always)]
    fn execute(&mut self, states: &[Lanes], inputs: &[Lanes]) {
        let (registers, instructions) = (&mut self.registers[..], &self.instructions[..]);
        let (program, float) = (self.program, self.float);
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
                Instruction::Other(Step::Call(function, a)) => {
                    let x = &registers[a].0;
                    match (function, single) {
                        (Function::Abs, _) => registers[at].0 = unrolled!(l => x[l].abs()),
                        (Function::Sin, false) => registers[at].0 = sine(x, false),
                        (Function::Cos, false) => registers[at].0 = sine(x, true),
                        (Function::Wrap, false) => registers[at].0 = unrolled!(l => x[l].wrap()),
                        (Function::Signum, _) => registers[at].0 = unrolled!(l => x[l].signum()),
                        _ => registers[at].0 = x.map(|x| program.call(float, function, x)),
                    }
                }
                Instruction::Other(step) => {
                    let lane = |lane: usize| program.apply(float, step, |a| registers[a].0[lane]);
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

impl Instruction {
    fn new(program: &Tape, step: Step, fused: &[bool], places: &[usize]) -> Self {
        if let Step::Binary(Op::Add, a, b) = step {
            for (product, addend) in [(a, b), (b, a)] {
                if let (true, Step::Binary(_, x, y)) = (fused[product], program.steps[product]) {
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

/// Whether each step is a product that is computed within the one sum that uses it.
fn fused_products(program: &Tape, float: Float) -> Vec<bool> {
    let (uses, mut fused) = (program.uses(), vec![false; program.steps.len()]);
    for step in &program.steps {
        if let (Float::F64, &Step::Binary(Op::Add, a, b)) = (float, step) {
            let fusable = |&at: &usize| {
                uses[at] == 1 && matches!(program.steps[at], Step::Binary(Op::Mul, ..))
            };
            [b, a]
                .into_iter()
                .filter(fusable)
                .take(1)
                .for_each(|at| fused[at] = true);
        }
    }
    fused
}
