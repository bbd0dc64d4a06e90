//! Nested ellipsoids about the set-point, which the loop cannot leave and passes through inwards.
//!
//! On the ball `|z| <= radius`, one tick is enclosed as `|z+| <= gain |z| + error`. So the ball is invariant
//! if `floor = error / (1 - gain)` is less than its radius, and every start comes within any radius above
//! the floor. The innermost ball stays within the tolerance, between the ticks too, so no hole is left.

use std::array::from_fn;

use sga_model::Timing;

use crate::enclosure::{Interval, Zonotope};
use crate::flow::Metric;
use crate::frame::{Frame, length};
use crate::matrix::Matrix;
use crate::system::System;
use crate::tick::{States, Stepper};
use crate::tuning;
use crate::work::Budget;

/// The set on which the loop is linearised, as a share of the tolerance.
const PROBE: f64 = 1e-3;

/// All starts in `|z| <= radius` are proved, for the parameters in a box.
#[derive(Clone, Debug)]
pub struct Ellipsoid<const W: usize> {
    pub frame: Frame<W>,
    pub radius: f64,
    pub params: Vec<Interval>,
}

/// Ellipsoids for all values of the parameters.
pub struct Invariant<const W: usize> {
    pub ellipsoids: Vec<Ellipsoid<W>>,
    pub metric: Metric<W>,
}

impl<const W: usize> Invariant<W> {
    pub fn find(system: &System, budget: &Budget) -> Option<Self> {
        let scales: [f64; W] = system.on_axes(&system.claim.scales);
        let mut finder = Finder {
            stepper: Stepper::new(
                system,
                Metric::new(
                    scales.map(|own| if own > 0.0 { 1.0 / own } else { 0.0 }),
                    1.0,
                    1.0,
                ),
            ),
            scales,
            budget,
        };
        let ranges = &system.region[system.states.len()..];
        finder.set_time_scales(ranges)?;
        let (mut ellipsoids, mut pending) = (Vec::new(), vec![(ranges.to_vec(), 0)]);
        while let Some((params, depth)) = pending.pop() {
            // The ellipsoid for a range should not be much smaller than that for its middle.
            let alone = finder.largest(&middles(&params))?;
            let found = if params.is_empty() {
                Some(alone.clone())
            } else {
                finder.largest(&params)
            };
            let is_last = depth >= tuning::PARAMETER_DEPTH;
            match found {
                Some(own) if is_last || own.size() > 0.1 * alone.size() => ellipsoids.push(own),
                None if is_last => return None,
                _ => {
                    let axis = depth as usize % params.len();
                    let (side, middle) = (params[axis], params[axis].middle());
                    for half in [(side.low, middle), (middle, side.high)] {
                        let mut params = params.clone();
                        params[axis] = half.into();
                        pending.push((params, depth + 1));
                    }
                }
            }
        }
        let metric = finder.metric(&ellipsoids[0].frame);
        Some(Self { ellipsoids, metric })
    }

    /// Whether each point of a set is in the ellipsoid for its parameters.
    pub fn holds(&self, set: &Zonotope<W>) -> bool {
        let sides = (self.ellipsoids.len() > 1).then(|| set.sides());
        self.ellipsoids.iter().all(|own| {
            let params = sides.iter().flat_map(|all| &all[own.frame.to.size..]);
            let is_apart = params
                .zip(&own.params)
                .any(|(a, b)| a.high < b.low || b.high < a.low);
            is_apart || own.frame.holds(set, own.radius)
        })
    }
}

impl<const W: usize> Ellipsoid<W> {
    /// The geometric mean of its half-axes.
    fn size(&self) -> f64 {
        let Matrix { size, rows } = &self.frame.from;
        self.radius
            * (0..*size)
                .map(|at| libm::pow(rows[at][at], 1.0 / *size as f64))
                .product::<f64>()
    }
}

fn middles(sides: &[Interval]) -> Vec<Interval> {
    sides.iter().map(|side| side.middle().into()).collect()
}

struct Finder<'a, const W: usize> {
    stepper: Stepper<'a, W>,
    scales: [f64; W],
    budget: &'a Budget<'a>,
}

impl<const W: usize> Finder<'_, W> {
    fn probe(&self, centre: &[f64; W], params: &[Interval]) -> Zonotope<W> {
        let system = self.stepper.system;
        let tolerance: [f64; W] = system.on_axes(&system.claim.tolerance);
        let side = |axis: usize| {
            Interval::around(
                centre[axis],
                PROBE * tolerance[axis].min(1e-3 * self.scales[axis]),
            )
        };
        let mut set = Zonotope::of_box(&Vec::from_iter(
            (0..system.states.len()).map(side).chain(middles(params)),
        ));
        set.pinned = set.count;
        set
    }

    fn set_time_scales(&mut self, params: &[Interval]) -> Option<()> {
        let (system, scales) = (self.stepper.system, self.scales);
        let centre = system.on_axes(&system.claim.setpoint);
        let period = match system.claim.timing {
            Timing::Held(period) | Timing::Discrete(period) => period,
            Timing::Continuous => {
                let probe = self.probe(&centre, params);
                let rates = self.stepper.integrator.plant.enclose(&probe)?;
                let jacobian = Matrix::<W>::new(system.moving, |i, j| {
                    rates[i].form.slopes[j] * scales[j] / scales[i]
                });
                Some(tuning::CONTINUOUS_TICK / jacobian.spectral_radius())
                    .filter(|own| own.is_normal())?
            }
        };
        (self.stepper.metric.period, self.stepper.metric.decay) = (period, 1.0 / period);
        let (_, jacobian) = self.linearise(&centre, params)?;
        self.stepper.metric.decay = -libm::log(contraction(&jacobian)?) / period;
        Some(())
    }

    /// A tick's move and its Jacobian, in scaled states.
    fn linearise(
        &mut self,
        centre: &[f64; W],
        params: &[Interval],
    ) -> Option<([f64; W], Matrix<W>)> {
        let (system, scales) = (self.stepper.system, self.scales);
        let start = States::allowed(system, self.probe(centre, params));
        self.stepper.integrator.restart(0.0);
        let image = self.stepper.images(&start)?.0.swap_remove(0).set;
        let entry = |i: usize, j: usize| {
            image.generator(j)[i] / start.set.generator(j)[j] * scales[j] / scales[i]
        };
        let change = from_fn(|axis| (image.centre[axis] - centre[axis]) / scales[axis]);
        Some((change, Matrix::new(system.states.len(), entry)))
    }

    /// Of a few shapes about the loop's own point of rest.
    fn largest(&mut self, params: &[Interval]) -> Option<Ellipsoid<W>> {
        let system = self.stepper.system;
        let mut centre = system.on_axes(&system.claim.setpoint);
        for _ in 0..3 {
            let (change, jacobian) = self.linearise(&centre, params)?;
            contraction(&jacobian)?;
            let step = jacobian.series()[0].apply(&change);
            centre = from_fn(|axis| centre[axis] + step[axis] * self.scales[axis]);
        }
        let (_, jacobian) = self.linearise(&centre, params)?;
        let slowest = contraction(&jacobian)?;
        // A rounder shape meets fewer limits, and one that follows the modes contracts faster.
        let shapes = [0.0, 0.5, 0.9].into_iter().filter_map(|share| {
            let gain = libm::pow(slowest, share);
            let frame = Frame::new(
                centre,
                &jacobian.map(|_, _, own| own / gain).series()[1],
                self.scales,
            )?;
            let radius = self.climb(&frame, params)?;
            Some(Ellipsoid {
                frame,
                radius,
                params: params.to_vec(),
            })
        });
        shapes.max_by(|a, b| a.size().total_cmp(&b.size()))
    }

    /// The largest radius that leads to an invariant ball within the tolerance.
    fn climb(&mut self, frame: &Frame<W>, params: &[Interval]) -> Option<f64> {
        let (system, n) = (self.stepper.system, frame.to.size);
        self.stepper.metric = self.metric(frame);
        let [tolerance, setpoint]: [[f64; W]; 2] =
            [&system.claim.tolerance, &system.claim.setpoint].map(|own| system.on_axes(own));
        let fitting = |axis: usize| {
            tolerance[axis]
                / frame.from.rows[axis]
                    .iter()
                    .map(|own| own.abs())
                    .sum::<f64>()
        };
        let widest = (0..n).map(fitting).fold(f64::INFINITY, f64::min);
        let mut radius = (1..40).map(|at| widest * 0.7f64.powi(at)).find(|&radius| {
            self.stepper.swept = Some(setpoint.map(Interval::from));
            let floor = self.floor(frame, radius, params);
            let sides = self
                .stepper
                .swept
                .take()
                .into_iter()
                .flatten()
                .take(n)
                .enumerate();
            let mut deviations =
                sides.map(|(axis, side)| (side - setpoint[axis].into()).size() / tolerance[axis]);
            floor.is_some_and(|floor| floor < radius) && deviations.all(|own| own < 1.0)
        })?;
        let (region, mut factor) = (Zonotope::of_box(&system.region), 4.0f64);
        while factor > 1.05 && !frame.holds(&region, radius) {
            match self.floor(frame, factor * radius, params) {
                Some(floor) if floor < radius => radius *= factor,
                _ => factor = factor.sqrt(),
            }
        }
        Some(radius)
    }

    /// `None` unless the ball contracts, and keeps the limits for a tick.
    fn floor(&mut self, frame: &Frame<W>, radius: f64, params: &[Interval]) -> Option<f64> {
        (!self.budget.is_spent()).then_some(())?;
        let n = frame.to.size;
        let set = frame.states(&[&vec![Interval::new(-radius, radius); n], params].concat());
        self.stepper.integrator.restart(0.0);
        let (mut gain, mut error) = (0.0f64, 0.0f64);
        for image in self
            .stepper
            .tick(&States::allowed(self.stepper.system, set), None)?
        {
            // The first generators' weights are `z / radius`, or a little less.
            let mut image = frame.coordinates(&image.set);
            let norm = Matrix::<W>::new(n, |i, j| image.generator(j)[i]).norm();
            (0..n).for_each(|at| image.replace(at, &[0.0; W]));
            let own = [
                (Interval::from(norm) / radius.into()).high,
                length(image.sides()[..n].iter().map(|side| side.size())),
            ];
            (own[0] < 1.0 && own[1].is_finite()).then_some(())?;
            (gain, error) = (gain.max(own[0]), error.max(own[1]));
        }
        Some((Interval::from(error) / (Interval::from(1.0) - gain.into())).high)
    }

    /// Each state counts as much as it adds to `|z|`, and each input as much as it does in a tick.
    fn metric(&mut self, frame: &Frame<W>) -> Metric<W> {
        let (system, mut metric) = (self.stepper.system, self.stepper.metric);
        metric.weights = frame
            .to
            .transposed()
            .rows
            .map(|column| length(column.into_iter()));
        let mut rest = Zonotope::point(frame.centre, system.axes() + system.inputs());
        for (axis, side) in system.region.iter().enumerate().skip(system.states.len()) {
            rest.centre[axis] = side.middle();
        }
        let inputs = self.stepper.inputs_at(&rest.centre);
        rest.centre[system.axes()..][..inputs.len()].copy_from_slice(&inputs);
        let outputs = self
            .stepper
            .integrator
            .plant
            .enclose(&rest)
            .unwrap_or_default();
        let seconds = if matches!(system.claim.timing, Timing::Discrete(_)) {
            1.0
        } else {
            metric.period
        };
        for axis in system.axes()..rest.axes {
            let effect = Vec::from_iter(
                outputs
                    .iter()
                    .take(system.moving)
                    .map(|own| seconds * own.form.slopes[axis]),
            );
            metric.weights[axis] = metric.length(&effect);
        }
        let mut metric = Metric::new(metric.weights, metric.period, metric.decay);
        for axis in 0..frame.to.size {
            (metric.to[axis], metric.from[axis]) = (frame.to.rows[axis], frame.from.rows[axis]);
        }
        metric
    }
}

/// What a tick leaves of the slowest mode, unless that grows. A faster one than this gains nothing.
fn contraction<const W: usize>(jacobian: &Matrix<W>) -> Option<f64> {
    Some(jacobian.spectral_radius())
        .filter(|&own| own < 1.0)
        .map(|own| own.max(0.3))
}
