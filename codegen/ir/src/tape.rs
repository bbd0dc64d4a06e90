//! Expressions lowered to straight-line steps.

use std::collections::HashMap;
use std::sync::Arc;

use super::{
    Declared, Exponent, Float, Function, Graph, Id, Node, Op, Piecewise, Var, Wide, call_wide,
};
use crate::elementary::{self, Bits};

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
    /// It occurs only in the elementary functions' definitions.
    Bits(Bits, usize),
    /// One of the tape's tabulated functions, and its argument.
    Piecewise(usize, usize),
}

impl Step {
    pub fn operands(self) -> impl Iterator<Item = usize> {
        let operands = match self {
            Self::Const(_) | Self::Load(_) => [None; 3],
            Self::Neg(a)
            | Self::Sqrt(a)
            | Self::Powf(a, _)
            | Self::Call(_, a)
            | Self::Bits(_, a)
            | Self::Piecewise(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(a, b, c) => [Some(a), Some(b), Some(c)],
        };
        operands.into_iter().flatten()
    }

    pub fn is_operation(self) -> bool {
        !matches!(self, Self::Const(_) | Self::Load(_))
    }

    pub(crate) fn with_operands(self, new: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::Const(_) | Self::Load(_) => self,
            Self::Neg(a) => Self::Neg(new(a)),
            Self::Sqrt(a) => Self::Sqrt(new(a)),
            Self::Powf(a, exponent) => Self::Powf(new(a), exponent),
            Self::Call(function, a) => Self::Call(function, new(a)),
            Self::Bits(bits, a) => Self::Bits(bits, new(a)),
            Self::Piecewise(table, a) => Self::Piecewise(table, new(a)),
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
    pub piecewise: Vec<Arc<Piecewise>>,
}

impl Tape {
    /// Folds constants in high precision, and turns whole powers into products.
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let mut tape = Self {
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
            let mut place = |id: Id| tape.place(id, &places, &constants);
            let step = match *graph.node(id) {
                Node::Var(var) => Step::Load(var),
                Node::Neg(a) => Step::Neg(place(a)),
                Node::Binary(op, a, b) => Step::Binary(op, place(a), place(b)),
                Node::Call(function, a) => Step::Call(function, place(a)),
                Node::Select(a, b, c) => Step::Select(place(a), place(b), place(c)),
                Node::Pow(a, exponent) => {
                    let base = place(a);
                    places.insert(id, tape.power(base, exponent));
                    continue;
                }
                Node::Exact(_) | Node::Float(_) | Node::Pi => continue,
            };
            places.insert(id, tape.push(step));
        }
        tape.outputs = roots
            .iter()
            .map(|&root| tape.place(root, &places, &constants))
            .collect();
        tape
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

    /// Steps without operands, each of which is an output.
    pub(crate) fn of_leaves(leaves: impl Iterator<Item = Step>) -> Self {
        let steps = Vec::from_iter(leaves);
        Self {
            outputs: (0..steps.len()).collect(),
            steps,
            ..Self::default()
        }
    }

    /// The outputs of a tape that reads the parameters alone, with expressions for those.
    pub fn on_params(&self, graph: &mut Graph, params: &[Id]) -> Vec<Id> {
        graph.declared.clone_from(&self.declared);
        let mut ids: Vec<Id> = Vec::new();
        for &step in &self.steps {
            ids.push(match step {
                Step::Load(Var::Param(at)) => params[at],
                _ => self.build(graph, step, &ids),
            });
        }
        self.outputs.iter().map(|&at| ids[at]).collect()
    }

    /// One step as an expression.
    pub fn build(&self, graph: &mut Graph, step: Step, ids: &[Id]) -> Id {
        match step {
            Step::Const(value) => graph.float(value.to_f64()),
            Step::Load(var) => graph.var(var),
            Step::Neg(a) => graph.neg(ids[a]),
            Step::Binary(op, a, b) => graph.binary(op, ids[a], ids[b]),
            Step::Sqrt(a) => graph.pow(ids[a], Exponent::new(1, 2)),
            Step::Powf(a, exponent) => graph.pow(ids[a], exponent),
            Step::Call(function, a) => graph.call(function, ids[a]),
            Step::Select(a, b, c) => graph.select(ids[a], ids[b], ids[c]),
            Step::Bits(..) | Step::Piecewise(..) => unreachable!("it has no expression"),
        }
    }

    /// Puts the table that the target reads in place of each declared function.
    pub fn tabulate(&mut self, float: Float) {
        for step in &mut self.steps {
            let Step::Call(Function::Declared { index, derivative }, a) = *step else {
                continue;
            };
            let name = format!("declared_{index}_{derivative}");
            let known = self.piecewise.iter().position(|table| table.name == name);
            *step = Step::Piecewise(known.unwrap_or(self.piecewise.len()), a);
            if known.is_none() {
                let pieces = self.declared[index].pieces(derivative, float.epsilon());
                self.piecewise.push(Arc::new(Piecewise { name, pieces }));
            }
        }
    }

    /// A copy in which that is done.
    pub fn tabulated(&self, float: Float) -> Self {
        let mut tape = self.clone();
        tape.tabulate(float);
        tape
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

    pub(crate) fn push(&mut self, step: Step) -> usize {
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
        self.steps.iter().filter(|step| step.is_operation()).count()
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

    /// The outputs of a tape that reads the parameters alone.
    pub fn run_on(&self, float: Float, params: &[f64]) -> Vec<f64> {
        self.run(
            float,
            Point {
                params,
                ..Point::default()
            },
        )
    }

    /// The first output of a tape in one state, whichever that is.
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
                Step::Bits(..) | Step::Piecewise(..) => self
                    .apply(Float::F64, step, |at| values[at].to_f64())
                    .into(),
            });
        }
        values[self.outputs[0]]
    }

    /// One step other than a load. Rounding an `f64` result gives exactly `f32`'s arithmetic.
    pub(crate) fn apply(&self, float: Float, step: Step, value: impl Fn(usize) -> f64) -> f64 {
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
            Step::Powf(a, exponent) => match float {
                Float::F32 => {
                    elementary::run(elementary::power(), float, &[value(a), real(exponent)])
                }
                Float::F64 => libm::pow(value(a), real(exponent)),
            },
            Step::Bits(bits, a) => bits.apply(float, value(a)),
            Step::Piecewise(table, a) => self.piecewise[table].evaluate(float, value(a)),
            Step::Call(function, a) => self.call(float, function, value(a)),
            Step::Select(a, b, c) => value(if value(a) == 0.0 { c } else { b }),
        })
    }

    /// In `f64` it is `libm`'s, which is accurate for any argument, as a plant's functions must be.
    pub(crate) fn call(&self, float: Float, function: Function, x: f64) -> f64 {
        if float == Float::F32
            && let Some(value) = elementary::call(function, float, x)
        {
            return value;
        }
        match function {
            Function::Wrap => sga_runtime::support::Real::wrap(x),
            Function::Sin => libm::sin(x),
            Function::Cos => libm::cos(x),
            Function::Tan => libm::tan(x),
            Function::Exp => libm::exp(x),
            Function::Ln => libm::log(x),
            Function::Sinh => libm::sinh(x),
            Function::Cosh => libm::cosh(x),
            Function::Tanh => libm::tanh(x),
            Function::Asin => libm::asin(x),
            Function::Acos => libm::acos(x),
            Function::Atan => libm::atan(x),
            Function::Abs => x.abs(),
            Function::Signum => x.signum(),
            Function::Cbrt => libm::cbrt(x),
            Function::Declared { .. } => call_wide(function, x.into(), &self.declared).to_f64(),
        }
    }
}

pub(crate) fn real(exponent: Exponent) -> f64 {
    f64::from(*exponent.numer()) / f64::from(*exponent.denom())
}
