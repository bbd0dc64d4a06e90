//! Expressions lowered to straight-line steps: what is interpreted is what is printed.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Declared, Exponent, Float, Function, Graph, Id, Node, Op, Var, Wide, call_wide};

/// One operation. Operands are the numbers of earlier steps.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Const(Wide),
    Load(Var),
    Neg(usize),
    Binary(Op, usize, usize),
    Sqrt(usize),
    Powf(usize, Exponent),
    Call(Function, usize),
    Select(usize, usize, usize),
}

impl Step {
    pub fn operands(self) -> impl Iterator<Item = usize> {
        let operands = match self {
            Self::Const(_) | Self::Load(_) => [None; 3],
            Self::Neg(a) | Self::Sqrt(a) | Self::Powf(a, _) | Self::Call(_, a) => {
                [Some(a), None, None]
            }
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(a, b, c) => [Some(a), Some(b), Some(c)],
        };
        operands.into_iter().flatten()
    }

    pub(super) fn with_operands(self, new: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::Const(_) | Self::Load(_) => self,
            Self::Neg(a) => Self::Neg(new(a)),
            Self::Sqrt(a) => Self::Sqrt(new(a)),
            Self::Powf(a, exponent) => Self::Powf(new(a), exponent),
            Self::Call(function, a) => Self::Call(function, new(a)),
            Self::Binary(op, a, b) => Self::Binary(op, new(a), new(b)),
            Self::Select(a, b, c) => Self::Select(new(a), new(b), new(c)),
        }
    }
}

/// Values for the variables.
#[derive(Clone, Copy, Debug, Default)]
pub struct Point<'a> {
    pub states: &'a [f64],
    pub inputs: &'a [f64],
    pub params: &'a [f64],
}

impl Point<'_> {
    pub fn get(&self, var: Var) -> f64 {
        match var {
            Var::State(at) => self.states.get(at),
            Var::Input(at) => self.inputs.get(at),
            Var::Param(at) => self.params.get(at),
        }
        .map_or(0.0, |value| *value)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tape {
    pub steps: Vec<Step>,
    pub outputs: Vec<usize>,
    pub declared: Vec<Arc<Declared>>,
}

impl Tape {
    /// Folds constants in high precision, and turns whole powers into products.
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let mut program = Self {
            declared: graph.declared.clone(),
            ..Self::default()
        };
        let mut constants: HashMap<Id, Wide> = HashMap::new();
        let mut places: HashMap<Id, usize> = HashMap::new();
        for id in graph.reachable(roots) {
            if graph.is_constant(id) {
                constants.insert(id, graph.apply(id, &|operand| constants[&operand]));
                continue;
            }
            let mut place = |id: Id| program.place(id, &places, &constants);
            let step = match *graph.node(id) {
                Node::Var(var) => Step::Load(var),
                Node::Neg(a) => Step::Neg(place(a)),
                Node::Binary(op, a, b) => Step::Binary(op, place(a), place(b)),
                Node::Call(function, a) => Step::Call(function, place(a)),
                Node::Select(a, b, c) => Step::Select(place(a), place(b), place(c)),
                Node::Pow(a, exponent) => {
                    let base = place(a);
                    places.insert(id, program.power(base, exponent));
                    continue;
                }
                Node::Exact(_) | Node::Float(_) | Node::Pi => continue,
            };
            places.insert(id, program.push(step));
        }
        program.outputs = roots
            .iter()
            .map(|&root| program.place(root, &places, &constants))
            .collect();
        program
    }

    /// The derivatives of a weighted sum of `roots`, by the states and then the inputs. The weights come
    /// in as further inputs.
    pub fn adjoint(graph: &mut Graph, roots: &[Id], states: usize, inputs: usize) -> Self {
        let mut by = [
            graph.vars(Var::State, states),
            graph.vars(Var::Input, inputs + roots.len()),
        ]
        .concat();
        let weights = by.split_off(states + inputs);
        let derivatives = graph.gradient(roots, &weights, &by);
        Self::new(graph, &derivatives)
    }

    /// The outputs of a program that reads the parameters alone, with expressions for those.
    pub fn on_params(&self, graph: &mut Graph, params: &[Id]) -> Vec<Id> {
        graph.declared.clone_from(&self.declared);
        let mut ids: Vec<Id> = Vec::new();
        for &step in &self.steps {
            ids.push(match step {
                Step::Const(value) => graph.float(value.to_f64()),
                Step::Load(Var::Param(at)) => params[at],
                Step::Load(var) => graph.var(var),
                Step::Neg(a) => graph.neg(ids[a]),
                Step::Binary(op, a, b) => graph.binary(op, ids[a], ids[b]),
                Step::Sqrt(a) => graph.pow(ids[a], Exponent::new(1, 2)),
                Step::Powf(a, exponent) => graph.pow(ids[a], exponent),
                Step::Call(function, a) => graph.call(function, ids[a]),
                Step::Select(a, b, c) => graph.select(ids[a], ids[b], ids[c]),
            });
        }
        self.outputs.iter().map(|&at| ids[at]).collect()
    }

    fn place(
        &mut self,
        id: Id,
        places: &HashMap<Id, usize>,
        constants: &HashMap<Id, Wide>,
    ) -> usize {
        places
            .get(&id)
            .copied()
            .unwrap_or_else(|| self.push(Step::Const(constants[&id])))
    }

    fn push(&mut self, step: Step) -> usize {
        self.steps.push(step);
        self.steps.len() - 1
    }

    fn power(&mut self, base: usize, exponent: Exponent) -> usize {
        let base = match exponent.denom() {
            1 => base,
            2 => self.push(Step::Sqrt(base)),
            _ => return self.push(Step::Powf(base, exponent)),
        };
        let (count, mut result) = (exponent.numer().unsigned_abs(), base);
        for bit in (0..count.ilog2()).rev() {
            result = self.push(Step::Binary(Op::Mul, result, result));
            if count >> bit & 1 == 1 {
                result = self.push(Step::Binary(Op::Mul, result, base));
            }
        }
        if *exponent.numer() < 0 {
            let one = self.push(Step::Const(Wide::ONE));
            result = self.push(Step::Binary(Op::Div, one, result));
        }
        result
    }

    /// How often each step's value is read, by later steps or as an output.
    pub fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.steps.len()];
        let operands = self.steps.iter().flat_map(|step| step.operands());
        operands
            .chain(self.outputs.iter().copied())
            .for_each(|at| uses[at] += 1);
        uses
    }

    pub fn calls(&self) -> impl Iterator<Item = Function> {
        self.steps.iter().filter_map(|step| {
            if let Step::Call(function, _) = step {
                Some(*function)
            } else {
                None
            }
        })
    }

    /// The steps that compute something.
    pub fn operations(&self) -> usize {
        self.steps
            .iter()
            .filter(|step| !matches!(step, Step::Const(_) | Step::Load(_)))
            .count()
    }

    /// The outputs, with every step rounded to `float`. Missing variables are zero.
    pub fn run(&self, float: Float, point: Point<'_>) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            values.push(match step {
                Step::Load(var) => float.round(point.get(var)),
                _ => self.apply(float, step, |at| values[at]),
            });
        }
        self.outputs.iter().map(|&at| values[at]).collect()
    }

    /// The outputs of a program that reads the parameters alone.
    pub fn run_on(&self, float: Float, params: &[f64]) -> Vec<f64> {
        self.run(
            float,
            Point {
                params,
                ..Point::default()
            },
        )
    }

    /// The first output of a program in one state, whichever that is.
    pub fn run_at(&self, float: Float, x: f64, params: &[f64]) -> f64 {
        self.run(
            float,
            Point {
                states: &[x; 64],
                inputs: &[],
                params,
            },
        )[0]
    }

    /// The first output, in high precision.
    pub fn run_wide(&self, var: impl Fn(Var) -> Wide) -> Wide {
        let mut values: Vec<Wide> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            values.push(match step {
                Step::Const(value) => value,
                Step::Load(name) => var(name),
                Step::Neg(a) => -values[a],
                Step::Binary(op, a, b) => values[a].binary(op, values[b]),
                Step::Sqrt(a) => values[a].sqrt(),
                Step::Powf(a, exponent) => values[a].pow(exponent),
                Step::Call(function, a) => call_wide(function, values[a], &self.declared),
                Step::Select(a, b, c) => values[if values[a] == Wide::ZERO { c } else { b }],
            });
        }
        values[self.outputs[0]]
    }

    /// One step other than a load. Rounding an `f64` result gives exactly `f32`'s arithmetic.
    pub(super) fn apply(&self, float: Float, step: Step, value: impl Fn(usize) -> f64) -> f64 {
        float.round(match step {
            Step::Const(constant) => constant.to_f64(),
            Step::Load(_) => f64::NAN,
            Step::Neg(a) => -value(a),
            Step::Binary(Op::Add, a, b) => value(a) + value(b),
            Step::Binary(Op::Sub, a, b) => value(a) - value(b),
            Step::Binary(Op::Mul | Op::And, a, b) => value(a) * value(b),
            Step::Binary(Op::Div, a, b) => value(a) / value(b),
            Step::Binary(Op::AtMost, a, b) => f64::from(value(a) <= value(b)),
            Step::Sqrt(a) => value(a).sqrt(),
            Step::Powf(a, exponent) => libm::pow(
                value(a),
                f64::from(*exponent.numer()) / f64::from(*exponent.denom()),
            ),
            Step::Call(function, a) => self.call(float, function, value(a)),
            Step::Select(a, b, c) => value(if value(a) == 0.0 { c } else { b }),
        })
    }

    pub(super) fn call(&self, float: Float, function: Function, x: f64) -> f64 {
        use sga_runtime::Float as Target;
        use sga_runtime::support::Real;
        match (function, float) {
            (Function::Sin, Float::F32) => Target::sin(x as f32).into(),
            (Function::Cos, Float::F32) => Target::cos(x as f32).into(),
            (Function::Tan, Float::F32) => Target::tan(x as f32).into(),
            (Function::Exp, Float::F32) => Target::exp(x as f32).into(),
            (Function::Wrap, Float::F32) => (x as f32).wrap().into(),
            (Function::Wrap, _) => x.wrap(),
            (Function::Sin, _) => Target::sin(x),
            (Function::Cos, _) => Target::cos(x),
            (Function::Tan, _) => Target::tan(x),
            (Function::Exp, _) => Target::exp(x),
            (Function::Ln, _) => Target::ln(x),
            (Function::Sinh, _) => Target::sinh(x),
            (Function::Cosh, _) => Target::cosh(x),
            (Function::Tanh, _) => Target::tanh(x),
            (Function::Asin, _) => Target::asin(x),
            (Function::Acos, _) => Target::acos(x),
            (Function::Atan, _) => Target::atan(x),
            (Function::Abs, _) => x.abs(),
            (Function::Signum, _) => x.signum(),
            (Function::Cbrt, _) => Target::cbrt(x),
            (Function::Declared { .. }, _) => {
                call_wide(function, x.into(), &self.declared).to_f64()
            }
        }
    }
}
