//! The steps of a pass that may go either way: comparisons, kinks, and rounding to whole numbers.

use sga_ir::Float;
use sga_ir::elementary::Bits;

use super::form::Form;
use super::interval::Interval;
use super::operation::Operation;
use super::pass::{Kinks, Pass};
use super::rounding::{ROUNDING, TINY};
use super::value::{SETTLED, Value};

impl<const W: usize> Pass<'_, '_, W> {
    /// Whether `a <= b` throughout, or by assumption, or else the range of `b - a`.
    pub fn compare(&mut self, at: usize, a: usize, b: usize) -> Result<bool, Interval> {
        let answer = self.own.answers[self.own.code.questions[at]];
        if !answer.is_nan() && self.kinks == Kinks::Split {
            // A clamp's result and its fact must have one and the same error, or they cannot cancel.
            for operand in [a, b] {
                let value = &mut self.own.values[operand];
                if value.spread != 0.0 && value.form.radius > 0.0 && self.symbols < W {
                    value.form.slopes[self.symbols] = std::mem::take(&mut value.form.radius);
                    (value.spread, self.symbols) = (-1.0, self.symbols + 1);
                }
            }
        }
        let (x, y) = (&self.own.values[a], &self.own.values[b]);
        if !answer.is_nan() {
            if self.kinks == Kinks::Split {
                let (lesser, greater) = if answer == 1.0 { (x, y) } else { (y, x) };
                let fact = self.result(&self.sum(None, greater, -1.0, lesser));
                self.facts.push(fact);
            }
            return Ok(answer == 1.0);
        }
        let gap = match (x.exact(), y.exact()) {
            _ if a == b => return Ok(true),
            (Some(x), Some(y)) => return Ok(x <= y),
            _ if x.spread == 0.0 || y.spread == 0.0 => {
                let (x, y) = (self.range(a), self.range(b));
                // These need no rounding, even for the largest float.
                if x.high < y.low || y.high < x.low {
                    return Ok(x.high < y.low);
                }
                y - x
            }
            _ => {
                self.own.values[at] = self.sum(None, y, -1.0, x);
                match self.own.values[at].is_known() {
                    true => self.range(at),
                    false => Interval::UNKNOWN,
                }
            }
        };
        match gap.low > 0.0 || gap.high < 0.0 {
            true => Ok(gap.low > 0.0),
            false => Err(gap),
        }
    }

    /// For any `share` in 0..=1, `max(gap, 0) - share * gap` lies between zero and its values at the ends.
    pub fn kink(&mut self, operation: Operation, a: usize, b: usize, gap: Interval) -> Value<W> {
        let [first, second] = [self.range(a), self.range(b)];
        let share = (gap.high / (gap.high - gap.low + TINY)).clamp(0.0, 1.0);
        let half = 0.5 * (-share * gap.low).max((1.0 - share) * gap.high);
        let (x, y) = (&self.own.values[a], &self.own.values[b]);
        let ends = |pick: fn(f64, f64) -> f64| {
            Interval::new(pick(first.low, second.low), pick(first.high, second.high))
        };
        let (weights, shift, bounds) = match operation {
            Operation::Min(..) => ([share, 1.0 - share], -half, ends(f64::min)),
            Operation::Max(..) => ([1.0 - share, share], half, ends(f64::max)),
            _ => ([0.0, 2.0 * share - 1.0], 2.0 * half, second.abs()),
        };
        let mut form = Form::blend(weights[0], &x.form, weights[1], &y.form);
        form.centre += shift;
        form.radius += ROUNDING * (x.size + y.size + shift.abs());
        match form.slopes.get_mut(self.symbols) {
            Some(slope) => (*slope, self.symbols) = (shift, self.symbols + 1),
            None => form.radius += shift.abs(),
        }
        Value {
            bounds,
            ..Value::rounded(form, form.size(&self.extents), None)
        }
    }

    /// Rounding and the exponent never fall as their argument rises, so their ends tell all.
    pub fn bits(&mut self, at: usize, float: Float, bits: Bits, a: usize) -> Value<W> {
        let range = self.range(a);
        let is_monotonic = match bits {
            Bits::Round => range.size() < 4e6,
            Bits::Log2 => range.low > 0.0,
            Bits::Alternate | Bits::Exp2 => range.low == range.high,
        };
        let ends = [range.low, range.high].map(|end| bits.apply(float, end));
        match self.own.answers[at] {
            answer if !answer.is_nan() => Value::constant(answer, 0.0),
            _ if is_monotonic && ends[0] == ends[1] => Value::constant(ends[0], 0.0),
            _ if is_monotonic && ends[0] + 1.0 == ends[1] => {
                self.own.choices[at] = ends;
                Value::unknown(at)
            }
            _ => Value::unknown(SETTLED),
        }
    }
}
