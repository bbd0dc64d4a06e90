//! Runs a program on many points at once, which spreads the interpreter's overhead.

use super::{Float, Op, Program, Step, Var};

pub const LANES: usize = 16;

/// One value for each point.
pub type Lanes = [f64; LANES];

/// A [`Lanes`] from an expression in the lane's number. It is unrolled because that is many times
/// faster than a loop in an unoptimised macro.
#[macro_export]
#[doc(hidden)]
macro_rules! lanes {
    ($lane:ident => $value:expr) => {
        $crate::lanes!(@ $lane, $value, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    (@ $lane:ident, $value:expr, $($number:literal)*) => {
        [$({
            #[allow(non_upper_case_globals)]
            const $lane: usize = $number;
            $value
        }),*]
    };
}

/// A program with its registers, and its constants and parameters loaded.
#[derive(Clone, Debug)]
pub struct Machine<'a> {
    program: &'a Program,
    float: Float,
    varying: Vec<(usize, Step)>,
    registers: Vec<Lanes>,
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, float: Float, params: &[f64]) -> Self {
        let mut registers = vec![[0.0; LANES]; program.steps.len()];
        let mut varying = Vec::new();
        for (at, &step) in program.steps.iter().enumerate() {
            match step {
                Step::Const(value) => registers[at] = [float.round(value.to_f64()); LANES],
                Step::Load(Var::Param(param)) => {
                    registers[at] = [float.round(params[param]); LANES]
                }
                _ => varying.push((at, step)),
            }
        }
        Self {
            program,
            float,
            varying,
            registers,
        }
    }

    pub fn run(&mut self, states: &[Lanes], inputs: &[Lanes], outputs: &mut [Lanes]) {
        let (registers, steps) = (&mut self.registers[..], &self.varying[..]);
        let (program, float, single) = (self.program, self.float, self.float == Float::F32);
        let mut next = 0;
        while next < steps.len() {
            let (at, step) = steps[next];
            next += 1;
            registers[at] = match step {
                Step::Load(Var::State(state)) => states[state],
                Step::Load(Var::Input(input)) => inputs[input],
                Step::Binary(op, a, b) => {
                    let (a, b) = (&registers[a], &registers[b]);
                    match op {
                        Op::Add => lanes!(l => a[l] + b[l]),
                        Op::Sub => lanes!(l => a[l] - b[l]),
                        Op::Mul | Op::And => lanes!(l => a[l] * b[l]),
                        Op::Div => lanes!(l => a[l] / b[l]),
                        Op::AtMost => lanes!(l => if a[l] <= b[l] { 1.0 } else { 0.0 }),
                    }
                }
                Step::Select(a, b, c) => {
                    let (a, b, c) = (&registers[a], &registers[b], &registers[c]);
                    lanes!(l => if a[l] == 0.0 { c[l] } else { b[l] })
                }
                Step::Neg(a) => lanes!(l => -registers[a][l]),
                Step::Call(function, a) => {
                    lanes!(l => program.call(float, function, registers[a][l]))
                }
                _ => std::array::from_fn(|lane| program.apply(float, step, |a| registers[a][lane])),
            };
            if single {
                let exact = &registers[at];
                registers[at] = lanes!(l => exact[l] as f32 as f64);
            }
        }
        for (output, &at) in outputs.iter_mut().zip(&program.outputs) {
            *output = registers[at];
        }
    }
}
