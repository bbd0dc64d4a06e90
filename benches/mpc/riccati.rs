//! Real-time iteration: at each tick a few Gauss-Newton steps, each one rollout and one Riccati sweep.
//!
//! The rollout follows the last sweep's feedback, which keeps it near the plan on an unstable plant.
//! Each stage solves its own box-constrained problem for the inputs, as in control-limited DDP.

use crate::plant::{Held, Matrix, Plant, Task, Vector};
use crate::setting::Penalty;
use crate::shooting::STAGES;

#[derive(Clone, Copy)]
struct Node<const N: usize, const M: usize> {
    length: f64,
    weights: Held<N, M>,
    x: Vector<N>,
    u: Vector<M>,
    gain: Matrix<M, N>,
    a: Matrix<N, N>,
    b: Matrix<N, M>,
}

pub struct Riccati<'a, P, const N: usize, const M: usize> {
    task: &'a Task<P, N, M>,
    penalty: Option<Penalty>,
    nodes: Vec<Node<N, M>>,
    /// The share of a full step that is taken.
    share: f64,
}

impl<'a, P: Plant<N, M>, const N: usize, const M: usize> Riccati<'a, P, N, M> {
    /// `plan` has each interval's length, first state and input.
    pub fn new(
        task: &'a Task<P, N, M>,
        plan: &[(f64, Vector<N>, Vector<M>)],
        penalty: Option<Penalty>,
        share: f64,
    ) -> Self {
        let node = |&(length, x, u): &(f64, Vector<N>, Vector<M>)| {
            let (_, a, b) = Self::advance(x, u, length);
            Node {
                length,
                weights: task.held(length),
                x,
                u,
                gain: Matrix::zeros(),
                a,
                b,
            }
        };
        let mut riccati = Self {
            task,
            penalty,
            nodes: plan.iter().map(node).collect(),
            share: 0.0,
        };
        // A sweep that takes no step finds the feedback about the plan.
        riccati.sweep(plan[plan.len() - 1].1);
        Self { share, ..riccati }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.nodes[..])
    }

    /// One Runge-Kutta step, with its derivatives.
    #[inline(always)]
    fn advance(x: Vector<N>, u: Vector<M>, length: f64) -> (Vector<N>, Matrix<N, N>, Matrix<N, M>) {
        let (mut end, mut a, mut b) = (x, Matrix::identity(), Matrix::zeros());
        let (mut derivative, mut derivative_a, mut derivative_b) =
            (Vector::zeros(), Matrix::zeros(), Matrix::zeros());
        for (ahead, weight) in STAGES {
            let (ahead, weight) = (ahead * length, weight * length);
            let (rates, by_state, by_input) =
                P::linearise((x + derivative * ahead).into(), u.into());
            (derivative, derivative_a, derivative_b) = match ahead == 0.0 {
                true => (rates, by_state, by_input),
                false => (
                    rates,
                    by_state + by_state * derivative_a * ahead,
                    by_input + by_state * derivative_b * ahead,
                ),
            };
            end += derivative * weight;
            a += derivative_a * weight;
            b += derivative_b * weight;
        }
        (end, a, b)
    }

    /// Returns the first input.
    pub fn improve(&mut self, mut x: Vector<N>) -> Vector<M> {
        let task = self.task;
        for node in &mut self.nodes {
            node.u = task.clamped(node.u + node.gain * task.wrapped(x - node.x));
            node.x = x;
            (x, node.a, node.b) = Self::advance(x, node.u, node.length);
            x = task.wrapped(x);
        }
        self.sweep(x);
        self.nodes[0].u
    }

    /// `p` and `derivative` are half the Hessian and half the gradient of the cost to go.
    fn sweep(&mut self, end: Vector<N>) {
        let task = self.task;
        let (mut p, mut derivative, mut later) = (task.p, task.p * end, end);
        for node in self.nodes.iter_mut().rev() {
            if let Some(penalty) = self.penalty {
                let (excesses, weights) = penalty.at(later, &task.state_limits);
                p += Matrix::from_diagonal(&weights);
                derivative += excesses.component_mul(&weights);
            }
            let Node {
                weights: Held { q, s, r, .. },
                x,
                u,
                a,
                b,
                ..
            } = &*node;
            let pushed = b.tr_mul(&p);
            let (curvature, coupling) = (r + pushed * b, s + pushed * a);
            let by_input = r * u + s * x + b.tr_mul(&derivative);
            let (step, gain) = boxed(&curvature, &by_input, &coupling, u, &task.input_limits);
            derivative = q * x + s.tr_mul(u) + a.tr_mul(&derivative) + coupling.tr_mul(&step);
            let next = q + a.tr_mul(&(p * a)) + coupling.tr_mul(&gain);
            p = (next + next.transpose()) * 0.5;
            (later, node.u, node.gain) = (*x, u + step * self.share, gain);
        }
    }

    /// The same plan, one period later.
    pub fn shift(&mut self) {
        for at in 1..self.nodes.len() {
            let [node, next] = &mut self.nodes[at - 1..=at] else {
                unreachable!()
            };
            let share = (self.task.period / node.length).min(1.0);
            node.x += self.task.wrapped(next.x - node.x) * share;
            node.u += (next.u - node.u) * share;
            node.gain += (next.gain - node.gain) * share;
        }
    }
}

/// The best step within the limits, and the feedback of the inputs that it leaves free.
#[inline(always)]
fn boxed<const N: usize, const M: usize>(
    curvature: &Matrix<M, M>,
    derivative: &Vector<M>,
    coupling: &Matrix<M, N>,
    u: &Vector<M>,
    limits: &[(f64, f64); M],
) -> (Vector<M>, Matrix<M, N>) {
    let (mut step, mut free) = (Vector::<M>::zeros(), [true; M]);
    loop {
        let masked = Matrix::<M, M>::from_fn(|i, j| {
            if free[i] && free[j] {
                curvature[(i, j)]
            } else {
                f64::from(i == j)
            }
        });
        let mut inverse = masked.try_inverse().unwrap_or(masked);
        (0..M)
            .filter(|&input| !free[input])
            .for_each(|input| inverse[(input, input)] = 0.0);
        let full = step - inverse * (derivative + curvature * step);
        let within = |input: usize| {
            full[input]
                .max(limits[input].0 - u[input])
                .min(limits[input].1 - u[input])
        };
        let beyond = (0..M).filter(|&input| free[input] && within(input) != full[input]);
        let furthest = |&a: &usize, &b: &usize| {
            (full[a] - within(a))
                .abs()
                .total_cmp(&(full[b] - within(b)).abs())
        };
        let Some(input) = beyond.max_by(furthest) else {
            return (full, -inverse * coupling);
        };
        (step[input], free[input]) = (within(input), false);
    }
}
