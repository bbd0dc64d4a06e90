//! Nonlinear MPC: a plan that an optimiser improves at each tick.

use crate::closed_loop::Run;
use crate::newton::Newton;
use crate::panoc::Panoc;
use crate::plant::{Plant, Task, Vector};
use crate::riccati::Riccati;
use crate::setting::{Method, Setting};
use crate::shooting::Shooting;

/// Ticks' worth of work on the first plan, which is not timed.
const PREPARATION: usize = 10;

enum Optimiser<'a, P, const N: usize, const M: usize> {
    Panoc(Panoc),
    Newton(Newton, usize),
    Riccati(Riccati<'a, P, N, M>, usize),
}

pub struct Mpc<'a, P, const N: usize, const M: usize> {
    shooting: Shooting<'a, P, N, M>,
    optimiser: Optimiser<'a, P, N, M>,
    plan: Vec<f64>,
    /// The most intervals that any tick has integrated.
    pub worst_work: usize,
}

impl<'a, P: Plant<N, M>, const N: usize, const M: usize> Mpc<'a, P, N, M> {
    /// The first plan starts from our own run, which spares MPC the search for a route.
    pub fn new(task: &'a Task<P, N, M>, setting: Setting, ours: &Run<N, M>) -> Self {
        let (lengths, mut time) = (setting.lengths(), 0.0);
        let tick = |time: f64| {
            ours.ticks
                .get((time / task.period + 1e-6) as usize)
                .copied()
        };
        let interval = |&length: &f64| {
            let inputs = (0..8).filter_map(|at| tick(time + length * f64::from(at) / 8.0));
            let u = inputs.map(|tick| tick.1).sum::<Vector<M>>() / 8.0;
            let x = tick(time).map_or(Vector::zeros(), |tick| tick.0);
            time += length;
            (length, x, u)
        };
        let first: Vec<_> = lengths.iter().map(interval).collect();
        let shooting = Shooting::new(task, &lengths, setting.penalty);
        let unknowns = first.iter().zip(&shooting.intervals);
        let plan = unknowns
            .flat_map(|(first, interval)| <[f64; M]>::from(first.2.component_div(&interval.unit)))
            .collect();
        let optimiser = match setting.method {
            Method::Panoc {
                tolerance,
                iterations,
            } => Optimiser::Panoc(Panoc::new(&shooting, tolerance, iterations)),
            Method::Newton { steps, share } => {
                Optimiser::Newton(Newton::new(&shooting, share), steps)
            }
            Method::Riccati { steps, share } => {
                Optimiser::Riccati(Riccati::new(task, &first, setting.penalty, share), steps)
            }
        };
        let mut mpc = Self {
            shooting,
            optimiser,
            plan,
            worst_work: 0,
        };
        for _ in 0..PREPARATION {
            mpc.improve(ours.ticks[0].0);
        }
        mpc
    }

    pub fn bytes(&self) -> usize {
        match &self.optimiser {
            Optimiser::Panoc(panoc) => self.shooting.bytes() + panoc.bytes(),
            Optimiser::Newton(newton, _) => self.shooting.bytes() + newton.bytes(),
            Optimiser::Riccati(riccati, _) => riccati.bytes(),
        }
    }

    pub fn check_gradient(&self, x: Vector<N>) {
        self.shooting
            .check_gradient(x * 0.1, &vec![0.01; self.plan.len()]);
    }

    /// Returns the first input.
    fn improve(&mut self, x: Vector<N>) -> Vector<M> {
        let shooting = &self.shooting;
        shooting.work.set(0);
        match &mut self.optimiser {
            Optimiser::Panoc(panoc) => panoc.improve(shooting, x, &mut self.plan),
            Optimiser::Newton(newton, steps) => {
                (0..*steps).for_each(|_| newton.improve(shooting, x, &mut self.plan))
            }
            Optimiser::Riccati(riccati, steps) => {
                shooting.work.set(*steps * shooting.intervals.len());
                return (0..*steps).fold(Vector::zeros(), |_, _| riccati.improve(x));
            }
        }
        shooting.intervals[0].inputs(&self.plan[..M])
    }

    pub fn control(&mut self, x: Vector<N>) -> Vector<M> {
        let input = self.improve(x);
        self.worst_work = self.worst_work.max(self.shooting.work.get());
        match &mut self.optimiser {
            Optimiser::Riccati(riccati, _) => riccati.shift(),
            _ => self.shooting.shift(&mut self.plan),
        }
        self.shooting.task.clamped(input)
    }
}
