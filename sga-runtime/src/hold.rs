//! LQR for a loop that runs at a fixed period. Stored generated code calls this, so like `support`
//! it may only grow.
//!
//! Every matrix here is square, over the states and then the inputs, so that one size serves all.

use nalgebra::allocator::Allocator;
use nalgebra::{Const, DefaultAllocator, Dim, OMatrix};

use crate::Error;
use crate::support::stability::norm;
use crate::support::{Real, lu};

/// The most states and inputs together.
const MAX_SIZE: usize = 64;
/// Each doubles the horizon.
const DOUBLINGS: usize = 48;

/// How the plant moves from one tick to the next, with the period.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Timing<T> {
    /// It flows, with the input held.
    Held(T),
    /// It takes one Euler step.
    Discrete(T),
}

/// One tick of a linear plant with a quadratic cost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tick<T: Real, D: Dim>
where
    DefaultAllocator: Allocator<D, D>,
{
    /// The transition matrix less the identity, which keeps slow modes from rounding away.
    pub change: OMatrix<T, D, D>,
    /// The tick's cost as a quadratic form.
    pub cost: OMatrix<T, D, D>,
    /// The mean of the transition matrix over the tick.
    pub mean: OMatrix<T, D, D>,
}

/// [`Tick::lqr`] for generated code, where `Z` counts the states and the inputs.
pub fn lqr<T: Real, const Z: usize>(
    states: usize,
    matrices: &[T],
    timing: Timing<T>,
    result: &mut [T],
) -> Result<(), Error> {
    Tick::new(Const::<Z>, matrices, timing).lqr(states, result)
}

impl<T: Real, D: Dim> Tick<T, D>
where
    DefaultAllocator: Allocator<D, D>,
{
    /// `matrices` holds `[A B; 0 0]` and then the running cost's form, by rows, in states of
    /// similar size.
    pub fn new(size: D, matrices: &[T], timing: Timing<T>) -> Self {
        let (flow, weight) = matrices.split_at(size.value() * size.value());
        let flow = OMatrix::from_row_slice_generic(size, size, flow);
        let weight = OMatrix::from_row_slice_generic(size, size, weight);
        let identity = OMatrix::identity_generic(size, size);
        let mut interval = match timing {
            Timing::Held(period) => period,
            Timing::Discrete(period) => {
                return Self {
                    change: flow * period,
                    cost: weight * period,
                    mean: identity,
                };
            }
        };
        let mut halvings = 0;
        while norm(&flow) * interval > T::of(0.125) && halvings < 96 {
            interval *= T::of(0.5);
            halvings += 1;
        }
        // Series over the short interval, and then doubling, which a stiff plant cannot overflow.
        let step = flow * interval;
        let (mut mean, mut cost) = (identity.clone(), weight.clone());
        for order in (2..=11).rev() {
            let share = T::ONE / T::count(order);
            let half = &cost * &step;
            cost = &weight + (half.transpose() + half) * share;
            mean = &identity + &step * mean * share;
        }
        cost *= interval;
        let mut change = step * &mean;
        for _ in 0..halvings {
            let transition = &identity + &change;
            cost = transition.transpose() * &cost * transition + cost;
            mean = &change * &mean * T::of(0.5) + mean;
            change = &change * &change + &change + &change;
        }
        Self { change, cost, mean }
    }

    /// Writes three matrices by rows: the gain `K` of `u = K x`, the value function's `P`, and the
    /// closed loop's mean transition matrix over a tick.
    pub fn lqr(&self, states: usize, result: &mut [T]) -> Result<(), Error> {
        let size = self.change.shape_generic().0;
        let identity = OMatrix::identity_generic(size, size);
        let of_states =
            OMatrix::from_fn_generic(size, size, |i, j| T::count(u16::from(i == j && i < states)));
        let of_inputs = &identity - &of_states;
        // The inverse of a form's input block, and the gain that minimises the form.
        let minimise = |form: &OMatrix<T, D, D>| {
            let rows = &of_inputs * form;
            let inverse = inverse(&rows * &of_inputs + &of_states)? * &of_inputs;
            let gain = -(&inverse * rows * &of_states);
            Ok((inverse, gain))
        };

        // The doubling algorithm, on the problem without its cross term.
        let (inverse_weight, offset) = minimise(&self.cost)?;
        let offset = offset + &of_states;
        let mut change = &self.change * &offset - &of_inputs;
        let mut reach = &self.change * inverse_weight * self.change.transpose();
        let mut value = offset.transpose() * &self.cost * offset;
        let mut converged = false;
        for _ in 0..DOUBLINGS {
            let transition = &identity + &change;
            let product = &reach * &value;
            let damping = inverse(&identity + &product)?;
            let forwards = &transition * &damping;
            value = symmetric(transition.transpose() * &value * damping * &transition + value);
            reach = symmetric(&forwards * &reach * transition.transpose() + reach);
            change = &change * &change + &change + &change - forwards * product * &transition;
            // What is left is of the fourth order in this.
            converged = norm(&transition) < T::of(1e-4);
            if converged {
                break;
            }
        }
        if !converged {
            return Err(Error::NotConverged);
        }

        let transition = identity + &self.change;
        let (_, gain) = minimise(&(transition.transpose() * &value * transition + &self.cost))?;
        let mean = &self.mean * (&gain + &of_states);
        let blocks = [
            (gain, states..size.value()),
            (value, 0..states),
            (mean, 0..states),
        ];
        let mut rows = result.chunks_exact_mut(states);
        for (matrix, range) in blocks {
            for (i, row) in range.zip(&mut rows) {
                (0..states).for_each(|j| row[j] = matrix[(i, j)]);
            }
        }
        let finite = result.iter().all(|entry| entry.is_finite());
        finite.then_some(()).ok_or(Error::NonFinite)
    }
}

fn symmetric<T: Real, D: Dim>(matrix: OMatrix<T, D, D>) -> OMatrix<T, D, D>
where
    DefaultAllocator: Allocator<D, D>,
{
    (matrix.transpose() + matrix) * T::of(0.5)
}

fn inverse<T: Real, D: Dim>(matrix: OMatrix<T, D, D>) -> Result<OMatrix<T, D, D>, Error>
where
    DefaultAllocator: Allocator<D, D>,
{
    let size = matrix.shape_generic().0;
    // nalgebra stores by columns, and the factorisation reads by rows.
    let mut factors = matrix.transpose();
    let pivots = &mut [0; MAX_SIZE][..size.value()];
    for column in 0..size.value() {
        lu::eliminate(factors.as_mut_slice(), pivots, column)?;
    }
    let mut inverse = OMatrix::identity_generic(size, size);
    for column in inverse.as_mut_slice().chunks_exact_mut(size.value()) {
        lu::solve(factors.as_slice(), pivots, column);
    }
    Ok(inverse)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_held_integrator_has_its_closed_form() {
        // For x' = u and the cost x^2 + u^2, P^2 = 1 + h^2 / 12.
        for h in [1e-4, 0.3, 50.0] {
            let value = libm::sqrt(1.0 + h * h / 12.0);
            let gain = -(h / 2.0 + value) / (1.0 + h * h / 3.0 + h * value);
            let matrices = [0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0];
            let (mut double, mut single) = ([0.0; 3], [0.0; 3]);
            lqr::<f64, 2>(1, &matrices, Timing::Held(h), &mut double).unwrap();
            let matrices = matrices.map(|entry| entry as f32);
            lqr::<f32, 2>(1, &matrices, Timing::Held(h as f32), &mut single).unwrap();
            for (at, exact) in [gain, value, 1.0 + h * gain / 2.0].into_iter().enumerate() {
                assert!((double[at] / exact - 1.0).abs() < 1e-12, "{h} {double:?}");
                assert!(
                    (f64::from(single[at]) / exact - 1.0).abs() < 1e-5,
                    "{h} {single:?}"
                );
            }
        }
    }

    #[test]
    fn a_discrete_integrator_has_the_golden_ratio() {
        let (matrices, mut result) = ([0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0], [0.0; 3]);
        lqr::<f64, 2>(1, &matrices, Timing::Discrete(1.0), &mut result).unwrap();
        let golden = (1.0 + libm::sqrt(5.0)) / 2.0;
        assert!((result[0] + 1.0 / golden).abs() + (result[1] - golden).abs() < 1e-14);
    }

    #[test]
    fn a_mode_that_no_input_reaches_is_an_error() {
        let matrices = [-2.5, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0];
        assert!(lqr::<f64, 2>(1, &matrices, Timing::Discrete(1.0), &mut [0.0; 3]).is_err());
    }
}
