//! A validated integrator, by conservative linearisation.
//!
//! A step guesses a tube that holds the set's motion, and encloses the rates over it as
//! `c + A x ± r`. If those cannot carry any point out of the tube, the guess was right, and the linear
//! inclusion is solved by its series. That needs no smoothness, so it serves kinks, jumps and the
//! rounding of a continuous law alike.

use std::array::from_fn;

use crate::enclosure::{
    Code, Enclosure, Evaluator, Form, Interval, ROUNDING, SLACK, TINY, Zonotope, above,
};
use crate::tuning;

/// A tick is so many units, and a step a whole number of them.
pub const UNITS: u32 = 1 << 14;
const MOST_TERMS: usize = 16;
/// Tubes that are tried before a step is halved.
const GUESSES: usize = 3;

/// How sizes and errors are compared.
#[derive(Clone, Copy, Debug)]
pub struct Metric<const W: usize> {
    /// To coordinates in which the loop turns sets rather than shearing them, and back.
    pub to: [[f64; W]; W],
    pub from: [[f64; W]; W],
    /// How much a unit of each axis is in those.
    pub weights: [f64; W],
    pub period: f64,
    /// Of the loop's slowest mode.
    pub decay: f64,
}

impl<const W: usize> Metric<W> {
    /// It only scales the axes.
    pub fn new(weights: [f64; W], period: f64, decay: f64) -> Self {
        let diagonal = |entry: fn(f64) -> f64| {
            from_fn(|i| {
                from_fn(|j| {
                    if i == j && weights[i] > 1e-40 {
                        entry(weights[i])
                    } else {
                        0.0
                    }
                })
            })
        };
        Self {
            to: diagonal(|own| own),
            from: diagonal(f64::recip),
            weights,
            period,
            decay,
        }
    }

    pub fn length(&self, vector: &[f64]) -> f64 {
        let axes = vector.iter().zip(&self.weights);
        axes.map(|(own, weight)| (own * weight).powi(2))
            .sum::<f64>()
            .sqrt()
    }
}

pub struct Integrator<'a, const W: usize> {
    pub plant: Evaluator<'a, W>,
    moving: usize,
    /// The tube has so many axes more than the set, for errors in -1..=1 that several rates share.
    errors: usize,
    /// It holds all motion of the last step, and the outputs are the plant's over it.
    pub tube: Zonotope<W>,
    pub outputs: Vec<Enclosure<W>>,
    /// The last step's length.
    pub seconds: f64,
    /// The size of set for which the steps are accurate.
    pub scale: f64,
    /// The next step in units, and the longest that is likely to succeed.
    wanted: f64,
    longest: f64,
}

fn dot<const W: usize>(a: &[f64; W], b: &[f64; W]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn dot_of_sizes<const W: usize>(a: &[f64; W], sizes: &[f64; W]) -> f64 {
    a.iter().zip(sizes).map(|(a, size)| a.abs() * size).sum()
}

impl<'a, const W: usize> Integrator<'a, W> {
    /// The first outputs of `plant` are the rates of the first `moving` axes. The others stand still.
    pub fn new(plant: &'a Code, moving: usize, errors: usize) -> Self {
        Self {
            plant: Evaluator::new(plant),
            moving,
            errors,
            tube: Zonotope::point([0.0; W], 0),
            outputs: Vec::new(),
            seconds: 0.0,
            scale: 0.0,
            wanted: UNITS.into(),
            longest: UNITS.into(),
        }
    }

    /// Forgets the last flow.
    pub fn restart(&mut self, scale: f64) {
        self.outputs.clear();
        (self.scale, self.wanted, self.longest) = (scale, UNITS.into(), UNITS.into());
    }

    /// Moves a set by at most `left` units, and gives their number.
    pub fn step(&mut self, set: &mut Zonotope<W>, left: u32, metric: &Metric<W>) -> Option<u32> {
        let extents = set.extents();
        let width = metric.length(&extents);
        self.scale = self.scale.max(width);
        loop {
            let steps = (f64::from(left) / self.wanted.min(self.longest)).ceil();
            let units = (f64::from(left) / steps).ceil();
            self.seconds = metric.period * (units / f64::from(UNITS));
            if !self.find_tube(set) {
                self.outputs.clear();
                self.longest = 0.6 * units;
                (self.longest >= 4.0).then_some(())?;
                continue;
            }
            let rates = &self.outputs[..self.moving];
            let of = |part: &dyn Fn(&Form<W>) -> f64| {
                metric.length(&from_fn::<_, W, _>(|axis| {
                    rates.get(axis).map_or(0.0, |own| part(&own.form))
                }))
            };
            let error =
                of(&|form| self.error(form)) / (tuning::ACCURACY * metric.decay * self.scale);
            let growth = (metric.length(&self.tube.extents()[..self.moving])
                - metric.length(&extents[..self.moving]))
                / (tuning::GROWTH * width);
            let excess = error.sqrt().min(growth);
            self.wanted = (units / excess.clamp(0.5, 4.0)).max(4.0);
            if excess <= 2.0 || units <= 8.0 {
                self.longest *= 1.03;
                self.solve(set, &extents);
                return Some(units as u32);
            }
        }
    }

    /// All of a rate that may change at any instant.
    fn error(&self, rate: &Form<W>) -> f64 {
        let shared = &rate.slopes[self.tube.axes - self.errors..self.tube.axes];
        rate.radius + shared.iter().map(|own| own.abs()).sum::<f64>()
    }

    /// Halves the next step from so many units, unless they are too few.
    pub fn shorten(&mut self, units: u32) -> bool {
        let is_long = units >= UNITS / 256;
        if is_long {
            self.wanted = f64::from(units / 2);
        }
        is_long
    }

    /// Whether a tube was found that no point leaves within the step. The last rates suggest one.
    fn find_tube(&mut self, set: &Zonotope<W>) -> bool {
        let (h, n) = (self.seconds, self.moving);
        let mut least = [0.0; W];
        for _ in 0..GUESSES + usize::from(self.outputs.is_empty()) {
            let rates = self.outputs.get(..n).unwrap_or_default();
            let each = |part: &dyn Fn(usize, &Form<W>) -> f64| -> [f64; W] {
                from_fn(|axis| rates.get(axis).map_or(0.0, |own| part(axis, &own.form)))
            };
            let offset = from_fn(|axis| set.centre[axis] - self.tube.centre[axis]);
            let first = each(&|_, form| form.centre + dot(&form.slopes, &offset));
            let change = each(&|_, form| 0.5 * h * dot(&form.slopes, &first));
            let velocity: [f64; W] = from_fn(|axis| first[axis] + change[axis]);
            let spread = each(&|axis, form| {
                let rounding = 4.0 * SLACK * (velocity[axis].abs() + form.centre.abs());
                set.spread(&form.slopes) + change[axis].abs() + 2.0 * self.error(form) + rounding
            });
            let mut padding = least;
            for _ in 0..n.max(3) {
                padding = each(&|axis, form| {
                    let needed = h * (spread[axis] + dot_of_sizes(&form.slopes, &padding));
                    (1.2 * needed + 1e6 * TINY).max(least[axis])
                });
            }

            let (tube, travel) = (&mut self.tube, velocity.map(|own| 0.5 * h * own));
            tube.copy(set);
            tube.push(&travel);
            tube.add_units(self.errors);
            for axis in 0..n {
                let rounding = ROUNDING * (set.centre[axis].abs() + travel[axis].abs());
                tube.centre[axis] += travel[axis];
                tube.margin[axis] = above(set.margin[axis] + padding[axis] + rounding);
            }
            let Some(outputs) = self.plant.enclose(tube) else {
                return false;
            };
            let mut holds = true;
            for axis in 0..n {
                let needed = above(h * (outputs[axis].range - velocity[axis].into()).size());
                holds &= needed < padding[axis];
                if !self.outputs.is_empty() {
                    least[axis] = 1.3 * needed;
                }
            }
            self.outputs = outputs;
            if holds {
                return true;
            }
        }
        false
    }

    /// With `f = c + A x + w`, integrating `x' = f` again and again gives
    /// `x(h) - x(0) = sum over k < K of h^(k+1) / (k+1)! A^k (c + A x(0) + w_k) + h^(K+1) / (K+1)! A^K f_K`,
    /// where each `w_k` and `f_K` is a mean over the step.
    fn solve(&self, set: &mut Zonotope<W>, extents: &[f64; W]) {
        let (h, rates) = (self.seconds, &self.outputs[..self.moving]);
        let (around, zero) = (self.tube.extents(), Form::constant(0.0, 0.0));
        let offset = from_fn(|axis| set.centre[axis] - self.tube.centre[axis]);
        let (mut term, mut rest) = ([zero; W], [0.0; W]);
        for (axis, Enclosure { form, range }) in rates.iter().enumerate() {
            let first = Form {
                centre: form.centre + dot(&form.slopes, &offset),
                slopes: form.slopes,
                // The series carries this, as it carries its own rounding.
                radius: form.radius + SLACK * form.size(&around),
            };
            (term[axis], rest[axis]) = (first.scaled(h), h * range.size());
        }
        let mut sum = term;
        for order in 2..=MOST_TERMS {
            let factor = h / order as f64;
            rest = from_fn(|axis| {
                rates
                    .get(axis)
                    .map_or(0.0, |own| factor * dot_of_sizes(&own.form.slopes, &rest))
            });
            let is_small =
                |axis: usize| rest[axis] <= 0.05 * sum[axis].radius + 1e-5 * extents[axis];
            if order == MOST_TERMS || (0..rates.len()).all(is_small) {
                break;
            }
            let before = term;
            for (axis, rate) in rates.iter().enumerate() {
                let parts = before[..rates.len()].iter().zip(&rate.form.slopes);
                term[axis] = parts.fold(zero, |sum, (part, slope)| {
                    Form::blend(1.0, &sum, factor * slope, part)
                });
                // Each term has its own mean of the shared errors.
                let mut own = term[axis];
                own.radius = self.error(&own);
                own.slopes[set.axes..].fill(0.0);
                sum[axis] = Form::blend(1.0, &sum[axis], 1.0, &own);
            }
        }
        for (axis, form) in sum.iter_mut().enumerate().take(rates.len()) {
            form.centre += set.centre[axis];
            form.slopes[axis] += 1.0;
            form.radius = above(form.radius + rest[axis]);
        }
        let axes = set.axes;
        set.add_units(self.errors);
        (axes..set.axes).for_each(|axis| set.promote(axis));
        set.assign(0, &sum[..rates.len()]);
        set.truncate(axes);
    }

    /// Bounds on an axis throughout the last step, given those at its two ends.
    pub fn between(&self, axis: usize, first: Interval, last: Interval) -> Interval {
        let (rates, h) = (&self.outputs[..self.moving], above(self.seconds));
        let Enclosure { form, range } = rates[axis];
        let terms = rates.iter().zip(form.slopes).filter(|own| own.1 != 0.0);
        let bend = terms.fold(Interval::from(0.0), |sum, (rate, slope)| {
            sum + rate.range * slope.into()
        });
        if !bend.is_finite() {
            return Interval::UNKNOWN;
        }
        // The most that a value passes `end` by, at a speed. It is `end` itself if the speed is away.
        let beyond = |end: f64, speed: f64| match speed > 0.0 {
            true => Interval::around(end, above(h * speed)).high,
            false => end,
        };
        // A path is within `h^2 / 8` times its curvature of its chord, and the error adds `h r / 2`.
        let most = |first: f64, last: f64, rate: Interval, bend: f64| {
            let chord = beyond(
                first.max(last),
                0.125 * h * bend.max(0.0) + 0.5 * self.error(&form),
            );
            chord
                .min(beyond(first, rate.high))
                .min(beyond(last, -rate.low))
        };
        Interval::new(
            -most(-first.low, -last.low, -range, bend.high),
            most(first.high, last.high, range, -bend.low),
        )
    }
}

#[cfg(test)]
mod tests;
