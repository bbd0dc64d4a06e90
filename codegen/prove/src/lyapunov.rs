//! SGA's value function as a Lyapunov function.
//!
//! Take the states in a ball about the set-point where `V < level`. If none is on the ball's surface, and
//! `V` falls at each that is outside the invariant ellipsoids, then all of them reach those ellipsoids.

use std::collections::BinaryHeap;

use sga_ir::program::{Domain, evaluate};
use sga_ir::sampling::Random;
use sga_ir::{Float, Graph, Id, Step, Tape, Var};
use sga_model::Timing;

use crate::cells::{Cell, Waiting};
use crate::enclosure::{Code, Evaluator, Fact, Interval, Zonotope};
use crate::frame::{Frame, length};
use crate::invariant::Invariant;
use crate::system::{Compiler, System, deviations};
use crate::tick::{States, Stepper};
use crate::tuning;
use crate::work::{self, Budget};

/// Directions and distances at which `V` is sampled, to choose the ball.
const RAYS: usize = 256;
const SHELLS: i32 = 32;
/// The level stays this far below that of a point which fails, since the cells near it would be tiny.
const ROOM: f64 = 0.9;
const BATCH: usize = 1024;

/// The states with `|z| < radius` and `V < level`.
#[derive(Clone)]
pub struct LevelSet<const W: usize> {
    pub value: Code,
    frame: Frame<W>,
    radius: f64,
    pub level: f64,
}

/// The law's cost to go without its rounding, where that is a polynomial.
pub struct ValueFunction {
    /// It extends the claim's.
    pub graph: Graph,
    pub value: Id,
    /// Its derivative along a continuous plant, which reads the inputs.
    pub rate: Id,
}

struct Expressions<'a>(&'a mut Graph);

impl Domain for Expressions<'_> {
    type Number = Id;

    fn apply(&mut self, tape: &Tape, _: Float, step: Step, operands: &[Id]) -> Id {
        match step {
            // Any function may be tried as a Lyapunov function.
            Step::Load(_) | Step::Bits(..) | Step::Piecewise(..) => operands[0],
            _ => tape.build(self.0, step, operands),
        }
    }
}

impl ValueFunction {
    pub fn new(system: &System) -> Option<Self> {
        let (claim, mut graph) = (system.claim, system.claim.graph.clone());
        let deviations = deviations(claim, &mut graph);
        let outputs = evaluate(
            &mut Expressions(&mut graph),
            &claim.program,
            &claim.cost_to_go,
            &deviations,
            &mut Vec::new(),
        );
        let value = *outputs.ok()?.first()?;
        graph.polynomial_degree(value)?;
        let moving = &system.states[..system.moving];
        let states = Vec::from_iter(moving.iter().map(|&at| graph.var(Var::State(at))));
        let one = graph.integer(1);
        let gradient = graph.gradient(&[value], &[one], &states);
        let rate = graph.dot(
            &gradient,
            &Vec::from_iter(moving.iter().map(|&at| claim.dynamics[at])),
        );
        Some(Self { graph, value, rate })
    }

    /// Expressions of the graph, under the law.
    pub fn compile(&self, system: &System, roots: &[Id]) -> Code {
        let mut compiler = Compiler::new(system.claim);
        let inputs = compiler.law();
        let outputs = compiler.expressions(&self.graph, roots, &inputs);
        let mut code = compiler.builder.finish(&outputs);
        code.second_order = system.second_order();
        code
    }
}

/// What must hold throughout a level set. Each core has one.
pub trait Test<const W: usize>: Send {
    /// `values` are those of `V` on the set.
    fn passes(&mut self, set: &Zonotope<W>, values: Interval) -> bool;
}

struct Descent<'a, const W: usize> {
    invariant: &'a Invariant<W>,
    stepper: Stepper<'a, W>,
    value: Evaluator<'a, W>,
    rate: Evaluator<'a, W>,
    radius: f64,
}

impl<const W: usize> Descent<'_, W> {
    fn falls(&mut self, set: &Zonotope<W>) -> Option<bool> {
        let system = self.stepper.system;
        if system.claim.timing == Timing::Continuous {
            let is_limited = !system.claim.constraints.is_empty()
                || system
                    .claim
                    .input_limits
                    .iter()
                    .any(|&own| Interval::from(own) != Interval::ALL);
            (self.rate.enclose(set)?[0].range.high < 0.0).then_some(())?;
            if is_limited {
                let outputs = self.stepper.integrator.plant.enclose(set)?;
                self.stepper.keeps_constraints(&outputs).then_some(())?;
            }
            return Some(
                set.sides()
                    .iter()
                    .zip(&system.limits)
                    .all(|(side, &own)| side.is_within(own)),
            );
        }
        let before = [Fact::new(
            set,
            &self.value.enclose(set)?[0].form.scaled(-1.0),
        )];
        let frame = &self.invariant.ellipsoids[0].frame;
        self.stepper.integrator.restart(
            1e-2 * self.stepper.metric.length(&Vec::from_iter(
                set.centre.iter().zip(frame.centre).map(|(a, b)| a - b),
            )),
        );
        for image in self
            .stepper
            .tick(&States::allowed(system, set.clone()), None)?
        {
            let after = Fact::new(&image.set, &self.value.enclose(&image.set)?[0].form);
            (after.most_with(&before, &[1.0]) < 0.0 && frame.holds(&image.set, self.radius))
                .then_some(())?;
        }
        Some(true)
    }
}

impl<const W: usize> Test<W> for Descent<'_, W> {
    fn passes(&mut self, set: &Zonotope<W>, _: Interval) -> bool {
        self.invariant.holds(set) || self.falls(set) == Some(true)
    }
}

fn range<const W: usize>(value: &mut Evaluator<W>, set: &Zonotope<W>) -> Interval {
    value.enclose(set).map_or(Interval::ALL, |own| own[0].range)
}

impl<const W: usize> LevelSet<W> {
    /// One whose states are all proved. It need not be larger than the region.
    pub fn find(
        system: &System,
        invariant: &Invariant<W>,
        function: &ValueFunction,
        budget: &Budget,
    ) -> Self {
        let [value, rate] =
            [function.value, function.rate].map(|root| function.compile(system, &[root]));
        let descent = |radius: f64| Descent {
            invariant,
            stepper: Stepper::new(system, invariant.metric),
            value: Evaluator::new(&value),
            rate: Evaluator::new(&rate),
            radius,
        };
        let mut guess = Self {
            value: value.clone(),
            frame: invariant.ellipsoids[0].frame.clone(),
            radius: 0.0,
            level: 0.0,
        };
        guess.sample(system, &mut descent(f64::INFINITY), budget);
        guess.level = guess.verified(system, &mut work::workers(|| descent(guess.radius)), budget);
        guess
    }

    pub fn holds(&self, value: &mut Evaluator<W>, set: &Zonotope<W>) -> bool {
        self.frame.holds(set, self.radius) && range(value, set).high < self.level
    }

    /// A point with these coordinates, and the middle of the parameters' ranges.
    fn point(&self, z: &[f64], distance: f64, params: &[Interval]) -> Zonotope<W> {
        let factor = distance / length(z.iter().copied());
        let all = z
            .iter()
            .map(|own| factor * own)
            .chain(params.iter().map(|own| own.middle()));
        self.frame.states(&Vec::from_iter(all.map(Interval::from)))
    }

    /// Chooses the ball that promises the highest level.
    fn sample(&mut self, system: &System, test: &mut dyn Test<W>, budget: &Budget) {
        let (n, value) = (system.states.len(), &mut Evaluator::new(&self.value));
        let (starts, params) = system.region.split_at(n);
        let mut points = Random(1).corners(n, RAYS);
        points.extend(Random(1).spread(n, RAYS));
        let needed = points.iter().map(|point| {
            let sides = point
                .iter()
                .zip(starts)
                .map(|(share, side)| (side.middle() + share * side.radius()).into());
            range(value, &Zonotope::of_box(&Vec::from_iter(sides))).high
        });
        let mut most = 1.1 * needed.fold(0.0, f64::max);
        let region = self.frame.coordinates(&Zonotope::of_box(starts)).sides();
        let farthest = length(region.iter().map(|side| side.size()));
        for shell in (0..SHELLS).take_while(|_| !budget.is_spent()) {
            let radius = 2.0 * farthest * 0.87f64.powi(SHELLS - 1 - shell);
            let mut surface = f64::INFINITY;
            for ray in &points {
                let point = self.point(ray, radius, params);
                let values = range(value, &point);
                surface = surface.min(ROOM * values.low);
                if ROOM * values.low < most && !test.passes(&point, values) {
                    most = ROOM * values.low;
                }
            }
            if surface.min(most) > self.level {
                (self.radius, self.level) = (radius, surface.min(most));
            }
        }
    }

    /// The highest level up to its own, below which a test is shown to hold and the ball's surface is not met.
    /// The cells with the least `V` go first, so any time gives some level.
    pub fn verified(&self, system: &System, tests: &mut [impl Test<W>], budget: &Budget) -> f64 {
        let n = system.states.len();
        let whole = [
            &vec![Interval::new(-self.radius, self.radius); n],
            &system.region[n..],
        ]
        .concat();
        let mut workers = Vec::from_iter(
            tests
                .iter_mut()
                .map(|test| (test, Evaluator::new(&self.value))),
        );
        let mut waiting = BinaryHeap::from([Waiting {
            key: (0, f64::NEG_INFINITY),
            item: Cell::<W>::WHOLE,
        }]);
        let (first, factor) = tuning::LYAPUNOV_CELLS;
        let mut left =
            first.saturating_mul(factor.saturating_pow(system.axes().saturating_sub(2) as u32));
        let mut level = self.level;
        while let Some(lowest) = waiting
            .peek()
            .map(|own| own.key.1)
            .filter(|&own| own < level)
        {
            if left == 0 || waiting.len() > tuning::WAITING_CELLS || budget.is_spent() {
                return lowest;
            }
            let batch = Vec::from_iter((0..BATCH).map_while(|_| waiting.pop()));
            left = left.saturating_sub(batch.len());
            let results = work::map(&mut workers, &batch, |(test, value), own| {
                self.examine(&whole, &own.item, level, *test, value)
            });
            for (Waiting { key, item }, result) in batch.into_iter().zip(results) {
                let Some((least, axis, ceiling)) = result else {
                    continue;
                };
                let key = (0, least.max(key.1));
                level = level.min(ceiling);
                match item.can_halve(axis) {
                    true => waiting.extend(item.halves(axis).map(|item| Waiting { key, item })),
                    false => level = level.min(key.1),
                }
            }
        }
        level
    }

    /// Unless a cell is done with: the least `V` on it, the axis to halve, and a level that cannot be reached.
    fn examine(
        &self,
        whole: &[Interval],
        cell: &Cell<W>,
        level: f64,
        test: &mut dyn Test<W>,
        value: &mut Evaluator<W>,
    ) -> Option<(f64, usize, f64)> {
        let (sides, n) = (cell.sides(whole), self.frame.to.size);
        let nearest = sides[..n]
            .iter()
            .fold(Interval::from(0.0), |sum, side| sum + side.square());
        if nearest.low > Interval::from(self.radius).square().high {
            return None;
        }
        let set = self.frame.states(&sides);
        let values = range(value, &set);
        let is_inner = length(sides[..n].iter().map(|side| side.size())) < self.radius;
        if values.low >= level || (is_inner && test.passes(&set, values)) {
            return None;
        }
        let middle = Vec::from_iter(sides[..n].iter().map(|side| side.middle()));
        let distance = length(middle.iter().copied());
        // A state's width counts against its distance, and a parameter's against its range.
        let width = |axis: usize| {
            sides[axis].radius()
                / if axis < n {
                    distance
                } else {
                    whole[axis].radius()
                }
        };
        let axis = (0..sides.len())
            .max_by(|&a, &b| width(a).total_cmp(&width(b)))
            .unwrap_or(0);
        let mut ceiling = f64::INFINITY;
        if axis == 0 && width(0) < 0.1 {
            let point = self.point(
                &middle,
                if is_inner { distance } else { self.radius },
                &sides[n..],
            );
            let values = range(value, &point);
            if !(is_inner && test.passes(&point, values)) {
                ceiling = ROOM * values.low;
            }
        }
        Some((values.low, axis, ceiling))
    }
}
