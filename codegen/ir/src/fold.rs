//! Folds known values into a tape.

use crate::{Float, Op, Step, Tape, Var};

impl Tape {
    /// The same tape with some variables known. Constants are folded as the target would compute
    /// them, and zeros and ones drop out. That changes at most the sign of a zero, and the product
    /// of zero and a number that is not finite.
    pub fn folded(&self, float: Float, known: &dyn Fn(Var) -> Option<f64>) -> Self {
        let mut steps: Vec<Step> = Vec::new();
        // For each old step, the new one that has its value.
        let mut places: Vec<usize> = Vec::new();
        for &step in &self.steps {
            let step = step.with_operands(|at| places[at]);
            let value = |at: usize| match steps[at] {
                Step::Const(value) => Some(value.to_f64()),
                _ => None,
            };
            let is = |at: usize, number: f64| value(at) == Some(number);
            let constant = |value: f64| Err(Step::Const(float.round(value).into()));
            let same = match step {
                Step::Load(var) => known(var).map_or(Err(step), constant),
                // A program's sine is not a tape's, so calls are left to the evaluator.
                Step::Call(function, _) if !function.is_exact() => Err(step),
                _ if step.operands().all(|at| value(at).is_some()) => {
                    constant(self.apply(float, step, |at| value(at).unwrap_or_default()))
                }
                Step::Binary(Op::Add, a, b) if is(a, 0.0) => Ok(b),
                Step::Binary(Op::Add | Op::Sub, a, b) if is(b, 0.0) => Ok(a),
                Step::Binary(Op::Sub, a, b) if is(a, 0.0) => Err(Step::Neg(b)),
                Step::Binary(Op::Mul | Op::And, a, b) if is(a, 0.0) || is(b, 1.0) => Ok(a),
                Step::Binary(Op::Mul | Op::And, a, b) if is(b, 0.0) || is(a, 1.0) => Ok(b),
                Step::Binary(Op::Div, a, b) if is(b, 1.0) => Ok(a),
                Step::Select(a, b, c) if value(a).is_some() => Ok(if is(a, 0.0) { c } else { b }),
                _ => Err(step),
            };
            places.push(same.unwrap_or_else(|step| {
                steps.push(step);
                steps.len() - 1
            }));
        }
        let outputs = self.outputs.iter().map(|&at| places[at]).collect();
        Self {
            steps,
            outputs,
            ..self.clone()
        }
        .pruned()
    }

    /// Without the steps that no output needs.
    fn pruned(mut self) -> Self {
        let mut needed = vec![false; self.steps.len()];
        self.outputs.iter().for_each(|&at| needed[at] = true);
        for (at, step) in self.steps.iter().enumerate().rev() {
            if needed[at] {
                step.operands().for_each(|operand| needed[operand] = true);
            }
        }
        let mut places = Vec::new();
        for (step, needed) in std::mem::take(&mut self.steps).into_iter().zip(needed) {
            places.push(self.steps.len());
            if needed {
                self.steps.push(step.with_operands(|at| places[at]));
            }
        }
        self.outputs.iter_mut().for_each(|at| *at = places[*at]);
        self
    }
}
