//! The backward pass of iterative LQR, with the inputs in a box, in many lanes.

use sga_ir::lanes::{add_product, factorise, lanes, solve};
use sga_ir::{LANES, Lanes};

use super::input_box::Ends;

const ZERO: Lanes = [0.0; LANES];

/// A quadratic model of the cost to go. Matrices are by rows, over the states and then the inputs.
pub struct Sweep {
    states: usize,
    inputs: usize,
    /// At the end of the tick in hand, by the states.
    pub derivative: Vec<Lanes>,
    pub curvature: Vec<Lanes>,
    /// At its start, by the states and the inputs.
    gradient: Vec<Lanes>,
    hessian: Vec<Lanes>,
    scratch: Vec<Lanes>,
    factors: Vec<Lanes>,
    /// 1 for an input that is not on a limit, and otherwise 0.
    free: Vec<Lanes>,
    /// 1 for one that is on a rate limit, and so follows the last input.
    follows: Vec<Lanes>,
    column: Vec<Lanes>,
}

impl Sweep {
    pub fn new(states: usize, inputs: usize) -> Self {
        let size = states + inputs;
        Self {
            states,
            inputs,
            derivative: vec![ZERO; states],
            curvature: vec![ZERO; states * states],
            gradient: vec![ZERO; size],
            hessian: vec![ZERO; size * size],
            scratch: vec![ZERO; states * size],
            factors: vec![ZERO; inputs * inputs],
            free: vec![ZERO; inputs],
            follows: vec![ZERO; inputs],
            column: vec![ZERO; inputs],
        }
    }

    /// Expands the cost to go about a state that is `gap` further on.
    #[inline(always)]
    pub fn shift(&mut self, gap: &[Lanes]) {
        for (derivative, row) in self
            .derivative
            .iter_mut()
            .zip(self.curvature.chunks(gap.len()))
        {
            row.iter()
                .zip(gap)
                .for_each(|(entry, gap)| add_product(derivative, entry, gap));
        }
    }

    /// Steps back through a tick, given the derivatives of its next state and then of its cost.
    #[inline(always)]
    pub fn expand(&mut self, jacobian: &[Lanes], cost_hessian: &[Lanes]) {
        let (n, size) = (self.states, self.states + self.inputs);
        for j in 0..size {
            let mut sum = jacobian[n * size + j];
            for k in 0..n {
                add_product(&mut sum, &self.derivative[k], &jacobian[k * size + j]);
            }
            self.gradient[j] = sum;
            for i in 0..n {
                let mut sum = ZERO;
                for k in 0..n {
                    add_product(
                        &mut sum,
                        &self.curvature[i * n + k],
                        &jacobian[k * size + j],
                    );
                }
                self.scratch[i * size + j] = sum;
            }
            for i in 0..=j {
                let mut sum = cost_hessian[i * size + j];
                for k in 0..n {
                    add_product(
                        &mut sum,
                        &jacobian[k * size + i],
                        &self.scratch[k * size + j],
                    );
                }
                self.hessian[i * size + j] = sum;
                self.hessian[j * size + i] = sum;
            }
        }
    }

    #[inline(always)]
    pub fn add_diagonal(&mut self, diagonal: &[Lanes], factor: &Lanes) {
        for (sum, entry) in self
            .hessian
            .iter_mut()
            .step_by(diagonal.len() + 1)
            .zip(diagonal)
        {
            add_product(sum, entry, factor);
        }
    }

    /// Adds `weight * max(0, residual)^2`, for a residual with these derivatives.
    #[inline(always)]
    pub fn penalise(&mut self, residual: &Lanes, derivatives: &[Lanes], weight: &Lanes) {
        let active = lanes!(l => if residual[l] > 0.0 { 2.0 * weight[l] } else { 0.0 });
        if active == ZERO {
            return;
        }
        for (i, derivative) in derivatives.iter().enumerate() {
            let weighted = lanes!(l => active[l] * derivative[l]);
            add_product(&mut self.gradient[i], &weighted, residual);
            for (j, other) in derivatives.iter().enumerate() {
                add_product(
                    &mut self.hessian[i * derivatives.len() + j],
                    &weighted,
                    other,
                );
            }
        }
    }

    /// The first and the second derivative of the cost to go by an input.
    pub fn sensitivity(&self, input: usize) -> [Lanes; 2] {
        let at = self.states + input;
        [
            self.gradient[at],
            self.hessian[at * (self.gradient.len() + 1)],
        ]
    }

    /// Minimises over the inputs, which are at `applied` now. It writes each input's step, and then
    /// the inputs' gains on each state in turn. Any last inputs are the states from `first_last` on.
    #[inline(always)]
    pub fn minimise(
        &mut self,
        applied: &[Lanes],
        limits: &impl Fn(usize) -> Ends,
        first_last: Option<usize>,
        policy: &mut [Lanes],
    ) {
        let (n, m, size) = (self.states, self.inputs, self.states + self.inputs);
        let (step, gains) = policy.split_at_mut(m);
        self.box_step(applied, limits, step);
        for (axis, gain) in gains.chunks_exact_mut(m).enumerate() {
            for (input, gain) in gain.iter_mut().enumerate() {
                *gain =
                    lanes!(l => -self.free[input][l] * self.hessian[(n + input) * size + axis][l]);
            }
            let follower = first_last.and_then(|first| axis.checked_sub(first));
            if let Some(held) = follower {
                for (input, gain) in gain.iter_mut().enumerate() {
                    let coupling = &self.hessian[(n + input) * size + n + held];
                    *gain = lanes!(l => gain[l] - self.free[input][l] * coupling[l] * self.follows[held][l]);
                }
            }
            solve(&self.factors, gain);
            if let Some(held) = follower {
                gain[held] = lanes!(l => gain[held][l] + self.follows[held][l]);
            }
        }
        // The free inputs are stationary, and most others have no gain, so the usual terms cancel.
        for i in 0..n {
            let cross = &self.hessian[i * size + n..][..m];
            self.derivative[i] = self.gradient[i];
            for (cross, step) in cross.iter().zip(&*step) {
                add_product(&mut self.derivative[i], cross, step);
            }
            for j in 0..=i {
                let mut sum = self.hessian[i * size + j];
                for (cross, gain) in cross.iter().zip(&gains[j * m..]) {
                    add_product(&mut sum, cross, gain);
                }
                self.curvature[i * n + j] = sum;
                self.curvature[j * n + i] = sum;
            }
        }
        for (held, i) in first_last
            .into_iter()
            .flat_map(|first| (first..n).enumerate())
        {
            let (row, follows) = (
                &self.hessian[(n + held) * size..][..size],
                &self.follows[held],
            );
            let along = |first: &Lanes, changes: &[Lanes]| {
                let mut sum = *first;
                row[n..]
                    .iter()
                    .zip(changes)
                    .for_each(|(entry, change)| add_product(&mut sum, entry, change));
                sum
            };
            add_product(
                &mut self.derivative[i],
                follows,
                &along(&self.gradient[n + held], step),
            );
            for j in 0..=i {
                add_product(
                    &mut self.curvature[i * n + j],
                    follows,
                    &along(&row[j], &gains[j * m..]),
                );
                self.curvature[j * n + i] = self.curvature[i * n + j];
            }
        }
    }

    /// Newton's step within the box, by a few rounds of an active-set method.
    #[inline(always)]
    fn box_step(&mut self, applied: &[Lanes], limits: &impl Fn(usize) -> Ends, step: &mut [Lanes]) {
        let (n, m, size) = (self.states, self.inputs, self.states + self.inputs);
        let weight = |i: usize, j: usize| &self.hessian[(n + i) * size + n + j];
        let derivative_at = |i: usize, step: &[Lanes]| {
            let mut derivative = self.gradient[n + i];
            step.iter()
                .enumerate()
                .for_each(|(j, step)| add_product(&mut derivative, weight(i, j), step));
            derivative
        };
        step.fill(ZERO);
        for _ in 0..(2 * m).min(4) {
            for i in 0..m {
                let ([low, high], moves) = limits(i);
                let (derivative, own) = (derivative_at(i, step), weight(i, i));
                // An input is held at a limit if its own best value lies beyond it.
                let wanted = lanes!(l => applied[i][l] + step[i][l] - derivative[l] / own[l]);
                self.free[i] = lanes!(l => if (low[l] < wanted[l]) & (wanted[l] < high[l]) { 1.0 } else { 0.0 });
                let held =
                    lanes!(l => if wanted[l] < high[l] { low[l] } else { high[l] } - applied[i][l]);
                self.follows[i] = lanes!(l => (1.0 - self.free[i][l]) * if wanted[l] < high[l] { moves[0][l] } else { moves[1][l] });
                step[i] = lanes!(l => if self.free[i][l] == 0.0 { held[l] } else { step[i][l] });
            }
            for i in 0..m {
                let (derivative, free) = (derivative_at(i, step), &self.free);
                self.column[i] = lanes!(l => -free[i][l] * derivative[l]);
                for j in 0..m {
                    let coupled = lanes!(l => if i == j { 1.0 } else { free[i][l] * free[j][l] });
                    self.factors[i * m + j] = lanes!(l => coupled[l] * weight(i, j)[l]);
                }
            }
            factorise(&mut self.factors, m);
            solve(&self.factors, &mut self.column);
            for (step, change) in step.iter_mut().zip(&self.column) {
                *step = lanes!(l => step[l] + change[l]);
            }
            if m == 1 {
                break;
            }
        }
    }
}
