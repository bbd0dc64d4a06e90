//! MPC's objective: single shooting by the classical Runge-Kutta method, with its adjoint.

use std::cell::{Cell, RefCell};
use std::marker::PhantomData;

use crate::plant::{Lqr, Matrix, Plant, Vector};

/// Each stage's distance along the previous slope, and its weight.
const STAGES: [(f64, f64); 4] = [
    (0.0, 1.0 / 6.0),
    (0.5, 1.0 / 3.0),
    (0.5, 1.0 / 3.0),
    (1.0, 1.0 / 6.0),
];

/// What the backward pass needs of one stage.
struct Stage<const N: usize> {
    x: Vector<N>,
    u: f64,
    by_state: Matrix<N>,
    by_input: Vector<N>,
}

pub struct Interval {
    pub length: f64,
    /// The input for a unit of this interval's unknown. It makes the Hessian about the identity.
    pub unit: f64,
}

/// The running cost over the intervals, plus LQR's value at their end.
pub struct Shooting<'a, P, const N: usize> {
    pub intervals: Vec<Interval>,
    /// Intervals integrated so far, forwards or backwards: a measure of work that has no noise.
    pub work: Cell<usize>,
    lqr: &'a Lqr<N>,
    tape: RefCell<Vec<Stage<N>>>,
    plant: PhantomData<P>,
}

impl<'a, P: Plant<N>, const N: usize> Shooting<'a, P, N> {
    pub fn new(lqr: &'a Lqr<N>, lengths: impl Iterator<Item = f64>) -> Self {
        let interval = |length: f64| Interval {
            length,
            unit: (2.0 * lqr.r * length).sqrt().recip(),
        };
        Self {
            intervals: lengths.map(interval).collect(),
            work: Cell::new(0),
            lqr,
            tape: RefCell::default(),
            plant: PhantomData,
        }
    }

    /// The final state and the running cost.
    #[inline(always)]
    fn integrate(
        &self,
        mut x: Vector<N>,
        unknowns: &[f64],
        mut dynamics: impl FnMut(Vector<N>, f64) -> Vector<N>,
    ) -> (Vector<N>, f64) {
        self.work.set(self.work.get() + unknowns.len());
        let mut cost = 0.0;
        for (interval, &unknown) in self.intervals.iter().zip(unknowns) {
            let (start, u, mut slope) = (x, unknown * interval.unit, Vector::zeros());
            for (ahead, weight) in STAGES {
                let stage = start + slope * (ahead * interval.length);
                slope = dynamics(stage, u);
                x += slope * (weight * interval.length);
                cost += P::cost(stage.into(), [u]) * (weight * interval.length);
            }
        }
        (x, cost)
    }

    fn predict(&self, x: Vector<N>, unknowns: &[f64]) -> (Vector<N>, f64) {
        self.integrate(x, unknowns, |x, u| P::dynamics(x.into(), [u]).into())
    }

    pub fn cost(&self, x: Vector<N>, unknowns: &[f64]) -> f64 {
        let (end, running) = self.predict(x, unknowns);
        running + self.lqr.value(end)
    }

    pub fn gradient(&self, x: Vector<N>, unknowns: &[f64], gradient: &mut [f64]) {
        let mut tape = self.tape.borrow_mut();
        tape.clear();
        let (end, _) = self.integrate(x, unknowns, |x, u| {
            let (slope, by_state, by_input) = P::linearise(x.into(), u);
            tape.push(Stage {
                x,
                u,
                by_state,
                by_input,
            });
            slope
        });
        self.work.set(self.work.get() + unknowns.len());
        let mut adjoint = self.lqr.p * end * 2.0;
        let steps = self.intervals.iter().zip(tape.chunks_exact(STAGES.len()));
        for ((interval, stages), entry) in steps.zip(gradient).rev() {
            let (at_end, mut from_later) = (adjoint, Vector::zeros());
            *entry = 0.0;
            for (stage, (ahead, weight)) in stages.iter().zip(STAGES).rev() {
                let span = weight * interval.length;
                let of_slope = at_end * span + from_later;
                let of_input = stage.by_input.dot(&of_slope) + 2.0 * span * self.lqr.r * stage.u;
                let of_state = stage.by_state.tr_mul(&of_slope)
                    + self.lqr.q.component_mul(&stage.x) * (2.0 * span);
                *entry += of_input * interval.unit;
                adjoint += of_state;
                from_later = of_state * (ahead * interval.length);
            }
        }
    }

    /// The unknowns with which the prediction follows LQR.
    pub fn first_guess(&self, x: Vector<N>) -> Vec<f64> {
        let mut unknowns = Vec::new();
        for interval in &self.intervals {
            let (reached, _) = self.predict(x, &unknowns);
            unknowns.push(self.lqr.gain.dot(&reached) / interval.unit);
        }
        unknowns
    }

    /// Panics unless the adjoint agrees with central differences of the problem's own functions.
    pub fn check_gradient(&self, x: Vector<N>) {
        let unknowns = self.first_guess(x);
        let mut gradient = unknowns.clone();
        self.gradient(x, &unknowns, &mut gradient);
        for (at, exact) in gradient.into_iter().enumerate() {
            let [ahead, behind] = [1e-5, -1e-5].map(|step| {
                let mut moved = unknowns.clone();
                moved[at] += step;
                self.cost(x, &moved)
            });
            let estimate = (ahead - behind) / 2e-5;
            assert!((estimate - exact).abs() < 1e-6 * (1.0 + exact.abs()));
        }
    }
}
