//! The objective of PANOC and Newton: single shooting by the classical Runge-Kutta method, with its adjoint.

use std::cell::{Cell, RefCell};

use crate::plant::{Matrix, Plant, Task, Vector};
use crate::setting::Penalty;

/// Each stage's distance along the previous derivative, and its weight.
pub const STAGES: [(f64, f64); 4] = [
    (0.0, 1.0 / 6.0),
    (0.5, 1.0 / 3.0),
    (0.5, 1.0 / 3.0),
    (1.0, 1.0 / 6.0),
];

/// What the backward pass needs of one stage.
struct Stage<const N: usize, const M: usize> {
    x: Vector<N>,
    by_state: Matrix<N, N>,
    by_input: Matrix<N, M>,
}

pub struct Interval<const M: usize> {
    pub length: f64,
    /// The inputs for a unit of this interval's unknowns. They make the Hessian about the identity.
    pub unit: Vector<M>,
}

impl<const M: usize> Interval<M> {
    #[inline(always)]
    pub fn inputs(&self, unknowns: &[f64]) -> Vector<M> {
        Vector::<M>::from_column_slice(unknowns).component_mul(&self.unit)
    }
}

/// The running cost and any penalty over the intervals, plus LQR's value at their end.
pub struct Shooting<'a, P, const N: usize, const M: usize> {
    pub task: &'a Task<P, N, M>,
    pub intervals: Vec<Interval<M>>,
    /// Intervals integrated so far, forwards or backwards: a measure of work that has no noise.
    pub work: Cell<usize>,
    penalty: Option<Penalty>,
    tape: RefCell<Vec<Stage<N, M>>>,
}

impl<'a, P: Plant<N, M>, const N: usize, const M: usize> Shooting<'a, P, N, M> {
    pub fn new(task: &'a Task<P, N, M>, lengths: &[f64], penalty: Option<Penalty>) -> Self {
        let interval = |&length: &f64| Interval {
            length,
            unit: task.r.map(|r| (2.0 * r * length).sqrt().recip()),
        };
        Self {
            task,
            intervals: lengths.iter().map(interval).collect(),
            work: Cell::new(0),
            penalty,
            tape: RefCell::default(),
        }
    }

    pub fn unknowns(&self) -> usize {
        M * self.intervals.len()
    }

    /// With the unknowns.
    pub fn bytes(&self) -> usize {
        self.intervals.len()
            * (STAGES.len() * size_of::<Stage<N, M>>() + size_of::<Interval<M>>() + 8 * M)
    }

    /// The penalty at the end of an interval, and its gradient.
    #[inline(always)]
    fn penalised(&self, x: Vector<N>) -> (f64, Vector<N>) {
        self.penalty.map_or((0.0, Vector::zeros()), |penalty| {
            let (excesses, weights) = penalty.at(x, &self.task.state_limits);
            let half = excesses.component_mul(&weights);
            (half.dot(&excesses), half * 2.0)
        })
    }

    /// The final state and the cost on the way.
    #[inline(always)]
    fn integrate(
        &self,
        mut x: Vector<N>,
        unknowns: &[f64],
        mut dynamics: impl FnMut(Vector<N>, Vector<M>) -> Vector<N>,
    ) -> (Vector<N>, f64) {
        self.work.set(self.work.get() + self.intervals.len());
        let mut cost = 0.0;
        for (interval, unknowns) in self.intervals.iter().zip(unknowns.chunks_exact(M)) {
            let (start, u, mut derivative) = (x, interval.inputs(unknowns), Vector::zeros());
            for (ahead, weight) in STAGES {
                let stage = self
                    .task
                    .wrapped(start + derivative * (ahead * interval.length));
                derivative = dynamics(stage, u);
                x += derivative * (weight * interval.length);
                cost += P::cost(stage.into(), u.into()) * (weight * interval.length);
            }
            cost += self.penalised(x).0;
        }
        (self.task.wrapped(x), cost)
    }

    pub fn cost(&self, x: Vector<N>, unknowns: &[f64]) -> f64 {
        let (end, running) =
            self.integrate(x, unknowns, |x, u| P::dynamics(x.into(), u.into()).into());
        running + self.task.value(end)
    }

    pub fn gradient(&self, x: Vector<N>, unknowns: &[f64], gradient: &mut [f64]) {
        let (task, mut tape) = (self.task, self.tape.borrow_mut());
        tape.clear();
        let (mut end, _) = self.integrate(x, unknowns, |x, u| {
            let (derivative, by_state, by_input) = P::linearise(x.into(), u.into());
            tape.push(Stage {
                x,
                by_state,
                by_input,
            });
            derivative
        });
        self.work.set(self.work.get() + self.intervals.len());
        let mut adjoint = task.p * end * 2.0;
        let steps = self.intervals.iter().zip(tape.chunks_exact(STAGES.len()));
        let entries = unknowns.chunks_exact(M).zip(gradient.chunks_exact_mut(M));
        for ((interval, stages), (unknowns, entries)) in steps.zip(entries).rev() {
            adjoint += self.penalised(end).1;
            let (at_end, mut from_later) = (adjoint, Vector::zeros());
            let mut of_input =
                task.r.component_mul(&interval.inputs(unknowns)) * (2.0 * interval.length);
            for (stage, (ahead, weight)) in stages.iter().zip(STAGES).rev() {
                let span = weight * interval.length;
                let of_derivative = at_end * span + from_later;
                let of_state = stage.by_state.tr_mul(&of_derivative)
                    + task.q.component_mul(&stage.x) * (2.0 * span);
                of_input += stage.by_input.tr_mul(&of_derivative);
                adjoint += of_state;
                from_later = of_state * (ahead * interval.length);
            }
            entries.copy_from_slice(of_input.component_mul(&interval.unit).as_slice());
            end = stages[0].x;
        }
    }

    /// The same plan one period later, interpolated between the intervals' middles.
    pub fn shift(&self, plan: &mut [f64]) {
        for (at, pair) in self.intervals.windows(2).enumerate() {
            let share = (2.0 * self.task.period / (pair[0].length + pair[1].length)).min(1.0);
            for input in 0..M {
                let next = plan[(at + 1) * M + input] * pair[1].unit[input] / pair[0].unit[input];
                plan[at * M + input] += share * (next - plan[at * M + input]);
            }
        }
    }

    /// Panics unless the adjoint agrees with central differences of the problem's own functions.
    pub fn check_gradient(&self, x: Vector<N>, unknowns: &[f64]) {
        let mut gradient = unknowns.to_vec();
        self.gradient(x, unknowns, &mut gradient);
        let largest = gradient
            .iter()
            .fold(1.0, |largest, entry| entry.abs().max(largest));
        for (at, exact) in gradient.into_iter().enumerate() {
            let [ahead, behind] = [1e-7, -1e-7].map(|step| {
                let mut moved = unknowns.to_vec();
                moved[at] += step;
                self.cost(x, &moved)
            });
            assert!(((ahead - behind) / 2e-7 - exact).abs() < 1e-3 * largest);
        }
    }
}
