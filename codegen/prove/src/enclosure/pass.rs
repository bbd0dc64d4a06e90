//! One run of some code in affine arithmetic, over a zonotope, with some comparisons' answers assumed.

use sga_ir::Function;

use super::code::Code;
use super::curves::Curve;
use super::form::{Enclosure, Form};
use super::interval::Interval;
use super::operation::{Operation, Register, Rounding, Term};
use super::quadratic::Products;
use super::rounding::{ROUNDING, SLACK, above};
use super::value::{SETTLED, Value, limits};
use super::zonotope::Zonotope;

const POSITIVE: Interval = Interval::new(0.0, f64::INFINITY);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kinks {
    Enclosed,
    /// Each side is a case, with its facts.
    Split,
}

/// What holds at the points that give one set of answers.
#[derive(Clone, Debug)]
pub struct Case<const W: usize> {
    pub outputs: Vec<Enclosure<W>>,
    /// Values that are not negative there.
    pub facts: Vec<Form<W>>,
    /// Where kinks are split, the forms have so many further axes, for shared errors in -1..=1.
    pub errors: usize,
}

#[derive(Clone)]
pub struct Registers<'a, const W: usize> {
    pub code: &'a Code,
    pub values: Vec<Value<W>>,
    /// Where each register's value is. A result that equals an operand is not copied.
    places: Vec<usize>,
    constants: usize,
    /// For each question, the answer that is assumed or NaN, and the two that it can have.
    pub answers: Vec<f64>,
    pub choices: Vec<[f64; 2]>,
}

impl<'a, const W: usize> Registers<'a, W> {
    pub fn new(code: &'a Code) -> Self {
        let count = code.operations.len();
        let constant = |operation: &Operation| match *operation {
            Operation::Constant(value, error) => Some(Value::constant(
                f64::from_bits(value),
                f64::from_bits(error),
            )),
            _ => None,
        };
        let mut values = Vec::from_iter(code.operations.iter().map_while(constant));
        let constants = values.len();
        values.resize(count, Value::unknown(SETTLED));
        Self {
            code,
            values,
            places: (0..count).collect(),
            constants,
            answers: vec![f64::NAN; count],
            choices: vec![[0.0, 1.0]; count],
        }
    }

    /// The error is the first open question on which an output depends.
    pub fn run(&mut self, set: &Zonotope<W>, kinks: Kinks) -> Result<Case<W>, usize> {
        let mut extents = set.extents();
        extents[set.axes..].fill(1.0);
        let axes = self.code.second_order;
        let products = Products {
            axes: if set.axes + Products::count(axes) <= W {
                axes
            } else {
                0
            },
            first: set.axes,
        };
        products.extend(&mut extents);
        let pass = Pass {
            own: self,
            set,
            extents,
            kinks,
            products,
            symbols: products.end(),
            facts: Vec::new(),
        };
        pass.run()
    }
}

/// One run, under the answers so far.
pub struct Pass<'p, 'a, const W: usize> {
    pub own: &'p mut Registers<'a, W>,
    set: &'p Zonotope<W>,
    pub extents: [f64; W],
    pub kinks: Kinks,
    products: Products,
    /// The next slope that is free for a shared error.
    pub symbols: usize,
    pub facts: Vec<Form<W>>,
}

impl<const W: usize> Pass<'_, '_, W> {
    fn run(mut self) -> Result<Case<W>, usize> {
        let code = self.own.code;
        for (at, &operation) in code.operations.iter().enumerate().skip(self.own.constants) {
            self.own.places[at] = self.apply(at, operation);
        }
        let mut outputs = Vec::with_capacity(code.outputs.len());
        for &output in &code.outputs {
            let at = self.own.places[output];
            let value = self.own.values[at];
            if !value.is_known() {
                return Err(value.open);
            }
            let (form, mut range) = (self.result(&value), self.range(at));
            if self.products.axes > 0 && self.kinks == Kinks::Enclosed {
                range = range.cut(self.set.range(&form, &self.extents));
            }
            outputs.push(Enclosure { form, range });
        }
        Ok(Case {
            outputs,
            facts: self.facts,
            errors: self.symbols - self.set.axes,
        })
    }

    /// As an evaluation gives it.
    pub fn result(&self, value: &Value<W>) -> Form<W> {
        let mut form = value.form;
        if self.products.axes > 0 {
            let rest = self.products.remove(&mut form, self.set, &self.extents);
            form.centre += rest.middle();
            form.radius += rest.radius() + ROUNDING * value.size;
        }
        let dropped = self.products.end()..self.symbols;
        for slope in form.slopes[dropped]
            .iter_mut()
            .filter(|_| self.kinks == Kinks::Enclosed)
        {
            form.radius += std::mem::take(slope).abs() + ROUNDING * value.size;
        }
        form
    }

    #[inline(always)]
    fn store(&mut self, at: usize, value: Value<W>) -> usize {
        self.own.values[at] = value;
        at
    }

    #[inline(always)]
    fn leave_open(&mut self, at: usize, open: usize) -> usize {
        let value = &mut self.own.values[at];
        (value.size, value.form.radius, value.open) = (f64::NAN, f64::NAN, open);
        at
    }

    /// Gives the place of the result.
    #[inline(always)]
    fn apply(&mut self, at: usize, operation: Operation) -> usize {
        use Operation::*;
        // A result is unknown if one of these is.
        let (a, b): (Register, Register) = match operation {
            Constant(..) | Unknown => return at,
            Sum(rounding, first, end) => {
                return self.sum_of_terms(at, rounding, &self.own.code.terms[first..end]);
            }
            Coordinate(axis) => {
                let form = Form::coordinate(axis, self.set.centre[axis]);
                let mut value =
                    Value::rounded(form, self.set.centre[axis].abs() + self.extents[axis], None);
                (value.form.radius, value.spread) = (0.0, self.extents[axis]);
                return self.store(at, value);
            }
            Negate(a)
            | Share(_, a)
            | Curve(_, _, a)
            | Round(_, a)
            | Bits(_, _, a)
            | Select(a, ..) => (a, a),
            Add(_, a, b) | Subtract(_, a, b) | Multiply(_, a, b) | AtMost(a, b) | And(a, b) => {
                (a, b)
            }
            Min(a, b) | Max(a, b) | Abs(a, b) | Signum(a, b) => (a, b),
        };
        let (a, b) = (self.own.places[a], self.own.places[b]);
        let (x, y) = (&self.own.values[a], &self.own.values[b]);
        if !(x.is_known() && y.is_known()) {
            return match (operation, x.exact(), y.exact()) {
                (And(..), Some(0.0), _) => a,
                (And(..), _, Some(0.0)) => b,
                _ => self.leave_open(at, x.open.min(y.open)),
            };
        }
        let value = match (operation, x.exact(), y.exact()) {
            (Add(..) | Subtract(..), _, Some(0.0)) | (Multiply(..) | And(..), _, Some(1.0)) => {
                return a;
            }
            (Add(..), Some(0.0), _) | (Multiply(..) | And(..), Some(1.0), _) => return b,
            (Multiply(..) | And(..), Some(0.0), _) => return a,
            (Multiply(..) | And(..), _, Some(0.0)) => return b,
            (Subtract(..), ..) if a == b => Value::constant(0.0, 0.0),
            (Add(Some(float), ..), Some(x), Some(y)) => Value::constant(float.round(x + y), 0.0),
            (Subtract(Some(float), ..), Some(x), Some(y)) => {
                Value::constant(float.round(x - y), 0.0)
            }
            (Multiply(Some(float), ..), Some(x), Some(y)) => {
                Value::constant(float.round(x * y), 0.0)
            }
            (Add(rounding, ..), ..) => self.sum(rounding, x, 1.0, y),
            (Subtract(rounding, ..), ..) => self.sum(rounding, x, -1.0, y),
            (Multiply(rounding, ..), ..) => {
                let product = self.product(rounding, a, b);
                return self.store(at, product);
            }
            (Share(axis, _), exact, _)
                if axis >= self.set.axes || exact.is_some() || self.kinks == Kinks::Split =>
            {
                return a;
            }
            (Share(axis, _), ..) => self.shared(axis, a),
            (Negate(_), ..) => Self::negated(x),
            (Round(float, _), ..) => Value::rounded(x.form, x.size, Some(float)),
            (Curve(rounding, curve, _), ..) => self.curve(rounding, curve, a),
            (Select(_, _, otherwise), Some(0.0), _) => return self.own.places[otherwise],
            (Select(_, then, _), Some(_), _) => return self.own.places[then],
            (Bits(float, bits, _), ..) => self.bits(at, float, bits, a),
            (AtMost(..), ..) => match self.compare(at, a, b) {
                Ok(holds) => Value::constant(f64::from(holds), 0.0),
                Err(_) => Value::unknown(self.own.code.questions[at]),
            },
            // The sign of a zero is not followed.
            (Signum(..), _, Some(0.0)) => Value::unknown(SETTLED),
            (Signum(..), ..) => match self.compare(at, a, b) {
                Ok(holds) => Value::constant(if holds { 1.0 } else { -1.0 }, 0.0),
                Err(_) => Value::unknown(at),
            },
            (Min(..) | Max(..) | Abs(..), ..) => match (operation, self.compare(at, a, b)) {
                (Min(..), Ok(true)) | (Max(..), Ok(false)) => return a,
                (Abs(..), Ok(false)) => Self::negated(&self.own.values[b]),
                (_, Ok(_)) => return b,
                _ if self.kinks == Kinks::Split => Value::unknown(self.own.code.questions[at]),
                (_, Err(gap)) => self.kink(operation, a, b, gap),
            },
            _ => Value::unknown(SETTLED),
        };
        self.store(at, value)
    }

    #[inline(always)]
    fn spread(&mut self, at: usize) -> f64 {
        let value = &mut self.own.values[at];
        if value.spread < 0.0 {
            let shared = value.form.slopes[self.set.axes..self.symbols].iter();
            let extents = &self.extents[self.set.axes..];
            let shared: f64 = shared
                .zip(extents)
                .map(|(slope, extent)| slope.abs() * extent)
                .sum();
            value.spread = self.set.spread(&value.form.slopes) + shared;
        }
        value.spread
    }

    pub fn range(&mut self, at: usize) -> Interval {
        let spread = self.spread(at);
        let value = &self.own.values[at];
        value.form.range(spread, value.size).cut(value.bounds)
    }

    fn shared(&mut self, axis: usize, a: usize) -> Value<W> {
        let bounds = self.range(a);
        let mut form = self.result(&self.own.values[a]);
        form.slopes[axis] = above(std::mem::take(&mut form.radius));
        Value {
            bounds,
            ..Value::rounded(form, form.size(&self.extents), None)
        }
    }

    fn negated(x: &Value<W>) -> Value<W> {
        Value {
            form: x.form.scaled(-1.0),
            bounds: -x.bounds,
            ..*x
        }
    }

    #[inline(always)]
    pub fn sum(&self, rounding: Rounding, x: &Value<W>, sign: f64, y: &Value<W>) -> Value<W> {
        let form = Form::blend(1.0, &x.form, sign, &y.form);
        let mut value = Value::rounded(form, form.size(&self.extents), rounding);
        if sign > 0.0 && x.bounds.low >= 0.0 && y.bounds.low >= 0.0 {
            value.bounds = POSITIVE;
        }
        value
    }

    #[inline(always)]
    fn sum_of_terms(&mut self, at: usize, rounding: Rounding, terms: &[Term]) -> usize {
        let mut form = Form::constant(0.0, 0.0);
        let (mut size, mut open, mut is_flat, mut is_positive) = (0.0, SETTLED, true, true);
        for term in terms {
            let x = &self.own.values[self.own.places[term.operand]];
            // Most hinges are zero.
            if x.size != 0.0 || !term.factor.is_finite() {
                form = Form::blend(1.0, &form, term.factor, &x.form);
                form.radius += term.error * x.size;
                size += term.factor.abs() * x.size;
                open = open.min(x.open);
                is_flat &= x.spread == 0.0;
                is_positive &= term.factor > term.error && x.bounds.low >= 0.0;
            }
        }
        let (_, least, largest) = limits(rounding);
        form.radius += 2.0 * least * terms.len() as f64;
        let value = Value {
            form,
            size: form.size(&self.extents),
            spread: if is_flat { 0.0 } else { -1.0 },
            bounds: if is_positive { POSITIVE } else { Interval::ALL },
            open: SETTLED,
        };
        match size + form.radius < largest {
            true => self.store(at, value),
            false => self.leave_open(at, open),
        }
    }

    #[inline(always)]
    fn product(&mut self, rounding: Rounding, a: usize, b: usize) -> Value<W> {
        let (a, b) = if self.own.values[b].spread == 0.0 {
            (b, a)
        } else {
            (a, b)
        };
        let (x, y) = (&self.own.values[a], &self.own.values[b]);
        let is_positive = a == b || (x.bounds.low >= 0.0 && y.bounds.low >= 0.0);
        let size = x.size * y.size;
        let mut form;
        if x.spread == 0.0 {
            form = y.form.scaled(x.form.centre);
            form.radius += x.form.radius * y.size;
        } else if self.products.axes > 0 {
            form = self.products.multiply(&x.form, &y.form, &self.extents);
            form.radius += ROUNDING * size;
        } else {
            let spreads = [self.spread(a), self.spread(b)];
            let (x, y) = (&self.own.values[a].form, &self.own.values[b].form);
            let second_order = (spreads[0] + x.radius) * (spreads[1] + y.radius);
            let shift = if a == b { 0.5 * second_order } else { 0.0 };
            form = Form::blend(y.centre, x, x.centre, y);
            form.centre = x.centre * y.centre + shift;
            form.radius += above(second_order - shift) + 2.0 * ROUNDING * size;
        }
        let mut value = Value::rounded(form, size, rounding);
        if is_positive {
            value.bounds = POSITIVE;
        }
        value
    }

    fn curve(&mut self, rounding: Rounding, curve: Curve, a: usize) -> Value<W> {
        let range = self.range(a);
        let mut strip = curve.strip(range, self.products.axes > 0);
        if rounding.is_some() && matches!(curve, Curve::Named(Function::Sin | Function::Cos)) {
            // Taking off multiples of pi loses a few of the argument's last bits, until none is left.
            let error = if range.size() < 1e9 {
                SLACK * (1.0 + range.size())
            } else {
                f64::NAN
            };
            strip.offset = strip.offset + Interval::new(-error, error);
            strip.range = Interval::ALL;
        }
        let x = &self.own.values[a];
        let shift = Interval::from(x.form.centre) - strip.about.into();
        let offset = strip.offset + shift * strip.slope.into();
        let mut form = x.form.scaled(strip.slope);
        form.centre = offset.middle();
        form.radius += offset.radius();
        if strip.curvature != 0.0 {
            let mut change = x.form;
            (change.centre, change.radius) = (shift.middle(), change.radius + shift.radius());
            let square = self.products.multiply(&change, &change, &self.extents);
            let sizes = form.size(&self.extents)
                + strip.curvature.abs() * change.size(&self.extents).powi(2);
            form = Form::blend(1.0, &form, strip.curvature, &square);
            form.radius += 2.0 * ROUNDING * sizes;
        }
        let mut value = Value::rounded(form, form.size(&self.extents), rounding);
        value.bounds = match rounding {
            None => strip.range,
            Some(_) if strip.range.low >= 0.0 => POSITIVE,
            Some(_) => Interval::ALL,
        };
        value
    }
}
