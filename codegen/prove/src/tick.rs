//! One tick of the closed loop on a set, with the test of every limit.
//!
//! A guard rides a limit more closely than any enclosure of its kinks. So where the test fails, the tick
//! is run again for each side of each kink, with the inequalities that lead there. A guard that brakes acts a tick
//! before its limit is met, so the tick before may be run again too.

use sga_model::Timing;

use crate::enclosure::{Case, Enclosure, Evaluator, Fact, Form, Interval, Kinks, Zonotope};
use crate::flow::{Integrator, Metric, UNITS};
use crate::system::System;
use crate::tuning;

/// The points of `set` that are within `bounds` and keep the constraints on the states.
#[derive(Clone, Debug)]
pub struct States<const W: usize> {
    pub set: Zonotope<W>,
    pub bounds: [Interval; W],
}

impl<const W: usize> States<W> {
    /// Those of a set that keep the limits.
    pub fn allowed(system: &System, set: Zonotope<W>) -> Self {
        let bounds =
            std::array::from_fn(|axis| system.limits.get(axis).copied().unwrap_or(Interval::ALL));
        Self { set, bounds }
    }
}

pub struct Stepper<'a, const W: usize> {
    pub system: &'a System<'a>,
    pub metric: Metric<W>,
    pub integrator: Integrator<'a, W>,
    law: Evaluator<'a, W>,
    input_constraints: Evaluator<'a, W>,
    pub state_constraints: Evaluator<'a, W>,
    /// If it is set, it grows to hold all motion.
    pub swept: Option<[Interval; W]>,
}

/// Whether the limits and constraints were shown to hold.
type Kept = bool;

impl<'a, const W: usize> Stepper<'a, W> {
    pub fn new(system: &'a System, metric: Metric<W>) -> Self {
        Self {
            system,
            metric,
            integrator: Integrator::new(
                &system.plant,
                system.moving,
                if system.claim.timing == Timing::Continuous {
                    system.inputs()
                } else {
                    0
                },
            ),
            law: Evaluator::new(&system.law),
            input_constraints: Evaluator::new(&system.input_constraints),
            state_constraints: Evaluator::new(&system.state_constraints),
            swept: None,
        }
    }

    /// Sets that hold the states a tick later. `None` unless every limit holds on the way. If `earlier` is given,
    /// only those states count that come from it in one tick.
    pub fn tick(
        &mut self,
        start: &States<W>,
        earlier: Option<&States<W>>,
    ) -> Option<Vec<States<W>>> {
        let (mut images, kept) = self.images(start)?;
        if !kept {
            (self.system.claim.timing != Timing::Continuous).then_some(())?;
            let bounds = self
                .bounds_by_cases(start, &[], 1)
                .or_else(|| self.bounds_by_cases(earlier?, &[], 2))?;
            images.iter_mut().for_each(|own| own.bounds = bounds);
        }
        Some(images)
    }

    /// The same, whether or not the limits hold.
    pub fn images(&mut self, start: &States<W>) -> Option<(Vec<States<W>>, Kept)> {
        let groups = match self.system.claim.timing {
            Timing::Continuous => vec![Vec::new()],
            _ => {
                let cases = self.law.cases(&start.set, Kinks::Enclosed)?;
                cases
                    .iter()
                    .all(|case| self.keeps_input_limits(&case.outputs))
                    .then_some(())?;
                self.grouped(&start.set, cases)
            }
        };
        let (mut images, mut kept) = (Vec::new(), true);
        for inputs in groups {
            let mut states = start.clone();
            kept &= self.advance(&mut states, &inputs, &[])?;
            images.push(states);
        }
        Some((images, kept))
    }

    /// Roughly, at one state.
    pub fn inputs_at(&mut self, state: &[f64; W]) -> Vec<f64> {
        let inputs = self
            .law
            .enclose(&Zonotope::point(*state, self.system.axes()));
        inputs.iter().flatten().map(|own| own.form.centre).collect()
    }

    fn keeps_input_limits(&self, inputs: &[Enclosure<W>]) -> bool {
        let mut pairs = inputs.iter().zip(&self.system.claim.input_limits);
        pairs.all(|(input, &limits)| input.range.is_within(limits.into()))
    }

    /// Whether a continuous loop's inputs and constraints hold, given all that its code puts out.
    pub fn keeps_constraints(&self, outputs: &[Enclosure<W>]) -> bool {
        let (inputs, constraints) = outputs[self.system.moving..].split_at(self.system.inputs());
        self.keeps_input_limits(inputs) && constraints.iter().all(|own| own.range.high <= 0.0)
    }

    /// Joins the cases whose inputs are close.
    fn grouped(&self, set: &Zonotope<W>, cases: Vec<Case<W>>) -> Vec<Vec<Enclosure<W>>> {
        let mut groups: Vec<Vec<Enclosure<W>>> = Vec::new();
        for Case { outputs, .. } in cases {
            let is_joined = groups.iter_mut().any(|group| {
                let pairs = group.iter().zip(&outputs);
                let joined = Vec::from_iter(pairs.clone().map(|(&a, &b)| set.join(&[a, b])));
                let weights = &self.metric.weights[set.axes..];
                let added =
                    (joined.iter().zip(pairs).zip(weights)).map(|((both, (a, b)), weight)| {
                        weight * (both.form.radius - a.form.radius.max(b.form.radius))
                    });
                let is_close =
                    added.sum::<f64>() <= tuning::JOIN * self.metric.length(&set.extents());
                if is_close {
                    *group = joined;
                }
                is_close
            });
            if !is_joined {
                groups.push(outputs);
            }
        }
        groups
    }

    /// The bounds some ticks later, of the states for which the facts `given` hold, if every case keeps the limits.
    fn bounds_by_cases(
        &mut self,
        start: &States<W>,
        given: &[Fact],
        ticks: usize,
    ) -> Option<[Interval; W]> {
        let mut start = start.clone();
        let set = &mut start.set;
        (0..set.axes).for_each(|axis| set.promote(axis));
        let mut known = Vec::new();
        for (axis, (side, bounds)) in set
            .sides()
            .iter()
            .zip(&start.bounds)
            .enumerate()
            .take(set.axes)
        {
            for (is_tighter, end, sign) in [
                (bounds.low > side.low, bounds.low, 1.0),
                (bounds.high < side.high, bounds.high, -1.0),
            ] {
                known.extend(
                    is_tighter.then(|| Form::coordinate(axis, set.centre[axis] - end).scaled(sign)),
                );
            }
        }
        let constraints = self.state_constraints.enclose(set)?.into_iter();
        known.extend(
            constraints
                .filter(|own| own.range.high > 0.0)
                .map(|own| own.form.scaled(-1.0)),
        );

        let mut hull: Option<[Interval; W]> = None;
        for case in self.law.cases(set, Kinks::Split)? {
            let mut states = start.clone();
            let set = &mut states.set;
            set.add_units(case.errors);
            (start.set.axes..set.axes).for_each(|axis| set.promote(axis));
            set.pinned = set.count;
            let mut facts = given.to_vec();
            facts.extend(
                known
                    .iter()
                    .chain(&case.facts)
                    .map(|own| Fact::new(set, own)),
            );
            if Fact::new(set, &Form::constant(0.0, 0.0)).most(&facts) < 0.0 {
                // No point leads here.
                continue;
            }
            self.advance(&mut states, &case.outputs, &facts)?
                .then_some(())?;
            if ticks > 1 {
                states.bounds = self.bounds_by_cases(&states, &facts, ticks - 1)?;
            }
            let before = hull.unwrap_or(states.bounds);
            hull = Some(std::array::from_fn(|axis| {
                before[axis].hull(states.bounds[axis])
            }));
        }
        Some(hull.unwrap_or(start.bounds))
    }

    fn advance(
        &mut self,
        states: &mut States<W>,
        inputs: &[Enclosure<W>],
        facts: &[Fact],
    ) -> Option<Kept> {
        let (system, axes) = (self.system, self.system.axes());
        let sides = states.set.sides();
        for (bounds, side) in states.bounds.iter_mut().zip(sides) {
            *bounds = side.cut(*bounds);
        }
        let mut kept = true;
        if system.claim.timing != Timing::Continuous {
            let set = &mut states.set;
            set.assign(axes, &Vec::from_iter(inputs.iter().map(|own| own.form)));
            set.truncate(axes + inputs.len());
            self.promote(set, axes);
            if !system.input_constraints.is_empty() {
                kept &= are_not_positive(set, &self.input_constraints.enclose(set)?, facts);
            }
        }
        match system.claim.timing {
            Timing::Discrete(_) => {
                let next = self.integrator.plant.enclose(&states.set)?;
                states
                    .set
                    .assign(0, &Vec::from_iter(next.iter().map(|own| own.form)));
                self.bound(states, facts)?;
                for ((bounds, next), &limits) in
                    states.bounds.iter_mut().zip(next).zip(&system.limits)
                {
                    *bounds = bounds.cut(next.range);
                    kept &= bounds.is_within(limits);
                }
                self.sweep(|_| sides);
            }
            _ => kept &= self.flow(states, facts)?,
        }
        let set = &mut states.set;
        if system.moving < system.states.len() {
            let applied = (axes..set.axes).map(|axis| Form::coordinate(axis, set.centre[axis]));
            set.assign(system.moving, &Vec::from_iter(applied));
        }
        set.truncate(axes);
        states.bounds[system.moving..].fill(Interval::ALL);
        self.tidy(set);
        if system.claim.timing != Timing::Continuous && !system.state_constraints.is_empty() {
            kept &= are_not_positive(set, &self.state_constraints.enclose(set)?, facts);
        }
        Some(kept)
    }

    fn flow(&mut self, states: &mut States<W>, facts: &[Fact]) -> Option<Kept> {
        let (system, mut left, mut kept) = (self.system, UNITS, true);
        let limits = system.limits[..system.moving].iter().copied().enumerate();
        let limits = limits.filter(|own| own.1 != Interval::ALL);
        loop {
            let before = states.bounds;
            let start = limits.clone().next().map(|_| states.set.clone());
            let units = self.integrator.step(&mut states.set, left, &self.metric)?;
            self.bound(states, facts)?;
            kept &= limits
                .clone()
                .all(|(axis, own)| states.bounds[axis].is_within(own));
            let between = |axis: usize| {
                self.integrator
                    .between(axis, before[axis], states.bounds[axis])
            };
            if kept
                && !limits
                    .clone()
                    .all(|(axis, own)| between(axis).is_within(own))
            {
                // A path may turn just short of a limit, which a shorter step can tell.
                if self.integrator.shorten(units) {
                    (states.set, states.bounds) = (start?, before);
                    continue;
                }
                kept = false;
            }
            self.sweep(|integrator| integrator.tube.sides());
            if system.claim.timing == Timing::Continuous {
                kept &= self.keeps_constraints(&self.integrator.outputs);
            }
            left -= units;
            if left == 0 || !(kept || facts.is_empty()) {
                return Some(kept);
            }
            self.tidy(&mut states.set);
        }
    }

    fn sweep(&mut self, sides: impl FnOnce(&Integrator<W>) -> [Interval; W]) {
        if let Some(swept) = &mut self.swept {
            let pairs = swept.iter_mut().zip(sides(&self.integrator));
            pairs.for_each(|(all, side)| *all = all.hull(side));
        }
    }

    /// Renews the bounds of a set that has moved. `None` if it has overflowed.
    fn bound(&self, states: &mut States<W>, facts: &[Fact]) -> Option<()> {
        let States { set, bounds } = states;
        *bounds = set.sides();
        bounds.iter().all(|side| side.is_finite()).then_some(())?;
        for (axis, (side, limits)) in bounds
            .iter_mut()
            .zip(&self.system.limits)
            .enumerate()
            .filter(|_| !facts.is_empty())
        {
            let (form, width) = (
                Form::coordinate(axis, set.centre[axis]),
                side.high - side.low,
            );
            let most = |is_near: bool, sign: f64| match is_near {
                true => Fact::new(set, &form.scaled(sign)).most(facts),
                false => f64::INFINITY,
            };
            *side = side.cut(Interval::new(
                -most(side.low - width < limits.low, -1.0),
                most(side.high + width > limits.high, 1.0),
            ));
        }
        Some(())
    }

    fn promote(&self, set: &mut Zonotope<W>, first: usize) {
        let extents = set.extents();
        for (axis, extent) in extents.iter().enumerate().take(set.axes).skip(first) {
            if set.margin[axis]
                > tuning::PROMOTION * extent + 1e-12 * set.centre[axis].abs() + 1e-50
            {
                set.promote(axis);
            }
        }
    }

    fn tidy(&self, set: &mut Zonotope<W>) {
        self.promote(set, 0);
        let most = set.pinned + tuning::GENERATORS * set.axes;
        if set.count > most + tuning::SPARE_GENERATORS * set.axes {
            set.reduce(most, [&self.metric.to, &self.metric.from]);
        }
    }
}

fn are_not_positive<const W: usize>(
    set: &Zonotope<W>,
    values: &[Enclosure<W>],
    facts: &[Fact],
) -> bool {
    let holds = |own: &Enclosure<W>| {
        own.range.high <= 0.0 || (!facts.is_empty() && Fact::new(set, &own.form).most(facts) <= 0.0)
    };
    values.iter().all(holds)
}
