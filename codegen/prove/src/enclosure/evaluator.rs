//! Encloses some code's outputs over a zonotope.
//!
//! Where a comparison that matters goes both ways, the code runs again under each answer. A kink, such
//! as a clamp or a hinge, can instead be enclosed in a strip.

use super::code::Code;
use super::form::Enclosure;
use super::pass::{Case, Kinks, Registers};
use super::value::SETTLED;
use super::zonotope::Zonotope;

/// Beyond so many cases, a smaller set is the cheaper way.
const MOST_CASES: usize = 48;

pub struct Evaluator<'a, const W: usize>(Registers<'a, W>);

impl<'a, const W: usize> Evaluator<'a, W> {
    pub fn new(code: &'a Code) -> Self {
        Self(Registers::new(code))
    }

    /// Cases that cover the set. `None` if an output may be no number, or there are too many.
    pub fn cases(&mut self, set: &Zonotope<W>, kinks: Kinks) -> Option<Vec<Case<W>>> {
        let mut cases = Vec::new();
        self.explore(set, kinks, &mut cases).then_some(cases)
    }

    /// One enclosure of each output. It holds all values between the sides of a jump too.
    pub fn enclose(&mut self, set: &Zonotope<W>) -> Option<Vec<Enclosure<W>>> {
        let mut cases = self.cases(set, Kinks::Enclosed)?;
        if cases.len() == 1 {
            return Some(cases.pop()?.outputs);
        }
        let join = |at: usize| set.join(&Vec::from_iter(cases.iter().map(|case| case.outputs[at])));
        Some((0..self.0.code.outputs.len()).map(join).collect())
    }

    fn explore(&mut self, set: &Zonotope<W>, kinks: Kinks, cases: &mut Vec<Case<W>>) -> bool {
        match self.0.run(set, kinks) {
            Ok(case) => {
                cases.push(case);
                cases.len() <= MOST_CASES
            }
            Err(SETTLED) => false,
            Err(question) => {
                let is_done = self.0.choices[question].into_iter().all(|answer| {
                    self.0.answers[question] = answer;
                    self.explore(set, kinks, cases)
                });
                self.0.answers[question] = f64::NAN;
                is_done
            }
        }
    }
}
