//! Follows a cell until it is in what has been proved already.

use std::f64::consts::TAU;
use std::rc::Rc;

use crate::cells::{Cell, Tree};
use crate::enclosure::{Evaluator, Interval, ROUNDING, Zonotope, above};
use crate::invariant::Invariant;
use crate::lyapunov::LevelSet;
use crate::system::System;
use crate::tick::{States, Stepper};
use crate::tuning;
use crate::work::Budget;

/// How much of a cell keeps the constraints on the states, and so is a part of the region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Starts {
    All,
    Some,
    None,
}

/// What is known of a cell that was not proved.
#[derive(Clone, Debug)]
pub struct Failure<const W: usize> {
    /// For each axis, how much its width weighed along the way.
    pub blame: [f64; W],
    /// With the parameters for which it failed.
    pub cell: Cell<W>,
}

pub struct Follower<'a, const W: usize> {
    stepper: Stepper<'a, W>,
    invariant: &'a Invariant<W>,
    level_set: Option<(&'a LevelSet<W>, Evaluator<'a, W>)>,
    rank: Evaluator<'a, W>,
    /// The region's size in the metric.
    size: f64,
}

impl<'a, const W: usize> Follower<'a, W> {
    pub fn new(
        system: &'a System,
        invariant: &'a Invariant<W>,
        level_set: Option<&'a LevelSet<W>>,
    ) -> Self {
        Self {
            stepper: Stepper::new(system, invariant.metric),
            invariant,
            level_set: level_set.map(|own| (own, Evaluator::new(&own.value))),
            rank: Evaluator::new(&system.rank),
            size: invariant
                .metric
                .length(&system.on_axes::<W>(&system.claim.scales)),
        }
    }

    /// The cost to go from a cell's middle. The loop goes from higher to lower ones.
    pub fn rank(&mut self, cell: &Cell<W>) -> f64 {
        let region = &self.stepper.system.region;
        let middle = std::array::from_fn(|axis| {
            region
                .get(axis)
                .map_or(0.0, |&own| cell.side(axis, own).middle())
        });
        let cost = self.rank.enclose(&Zonotope::point(middle, region.len()));
        cost.iter().flatten().map(|own| own.form.centre).sum()
    }

    pub fn starts(&mut self, cell: &Cell<W>) -> Starts {
        let system = self.stepper.system;
        if system.state_constraints.is_empty() {
            return Starts::All;
        }
        let mut sides = system.region.clone();
        let n = system.states.len();
        sides[..n].copy_from_slice(&cell.sides(&system.region[..n]));
        match self
            .stepper
            .state_constraints
            .enclose(&Zonotope::of_box(&sides))
        {
            Some(values) if values.iter().any(|own| own.range.low > 0.0) => Starts::None,
            Some(values) if values.iter().all(|own| own.range.high <= 0.0) => Starts::All,
            _ => Starts::Some,
        }
    }

    /// For all values of the parameters, in parts as wide as the cell is on their axes.
    pub fn prove(
        &mut self,
        cell: &Cell<W>,
        tree: &Tree,
        budget: &Budget,
    ) -> Result<(), Failure<W>> {
        let system = self.stepper.system;
        let params = system.states.len()..system.axes();
        for index in 0..1u32 << params.clone().map(|axis| cell.depth(axis)).sum::<u32>() {
            let (mut part, mut rest) = (*cell, index);
            for axis in params.clone() {
                let count = 1 << cell.depth(axis);
                (part.0[axis], rest) = (count + rest % count, rest / count);
            }
            let mut blame = [0.0; W];
            if self
                .follow(&part.sides(&system.region), tree, budget, &mut blame)
                .is_none()
            {
                return Err(Failure { blame, cell: part });
            }
        }
        Ok(())
    }

    fn follow(
        &mut self,
        sides: &[Interval],
        tree: &Tree,
        budget: &Budget,
        blame: &mut [f64; W],
    ) -> Option<()> {
        let (system, metric) = (self.stepper.system, self.stepper.metric);
        let mut set = Zonotope::of_box(sides);
        set.pinned = set.count;
        let mut widest = tuning::FINEST * self.size;
        self.stepper.integrator.restart(widest);
        let (mut pending, mut branches) = (vec![(States::allowed(system, set), None, 0.0)], 1);
        while let Some((mut states, mut earlier, time)) = pending.pop() {
            if self.wrap(&mut states) {
                // Bounds that come from it would be a turn off.
                earlier = None;
            }
            let (set, mut image) = (&states.set, [0.0; W]);
            let mut sides = set.sides();
            for (at, blame) in blame.iter_mut().enumerate().take(set.pinned) {
                let generator = set.generator(at);
                let z = self.invariant.ellipsoids[0].frame.to.apply(&generator);
                *blame += z.iter().map(|own| own * own).sum::<f64>();
                image
                    .iter_mut()
                    .zip(generator)
                    .for_each(|(sum, own)| *sum += own.abs());
            }
            widest = widest.max(metric.length(&image));
            let width = metric.length(&sides.map(|side| 0.5 * (side.high - side.low)));
            let is_hopeful = width < (tuning::BLOW_UP * widest).max(tuning::WIDE * self.size)
                && time * metric.decay < tuning::HORIZON;
            sides
                .iter_mut()
                .zip(states.bounds)
                .for_each(|(side, bounds)| *side = side.cut(bounds));
            let is_on_level =
                |(level_set, value): &mut (&LevelSet<W>, Evaluator<W>)| level_set.holds(value, set);
            if self.invariant.holds(set)
                || tree.covers(&sides)
                || self.level_set.as_mut().is_some_and(is_on_level)
            {
                continue;
            }
            (is_hopeful && branches <= tuning::BRANCHES && !budget.is_spent()).then_some(())?;
            let images = self.stepper.tick(&states, earlier.as_deref())?;
            branches += images.len() - 1;
            let earlier = Some(Rc::new(states));
            pending.extend(
                images
                    .into_iter()
                    .map(|own| (own, earlier.clone(), time + metric.period)),
            );
        }
        Some(())
    }

    /// Takes whole turns off the angles, and says whether there were any.
    fn wrap(&self, States { set, bounds }: &mut States<W>) -> bool {
        let system = self.stepper.system;
        let mut has_turned = false;
        for (axis, &at) in system
            .states
            .iter()
            .enumerate()
            .filter(|own| system.claim.wrap[*own.1])
        {
            let turns = TAU * ((set.centre[axis] - system.claim.setpoint[at]) / TAU).round();
            if turns != 0.0 {
                set.margin[axis] =
                    above(set.margin[axis] + ROUNDING * (set.centre[axis].abs() + turns.abs()));
                set.centre[axis] -= turns;
                bounds[axis] = Interval::ALL;
                has_turned = true;
            }
        }
        has_turned
    }
}
