//! Closed-loop simulation with accumulated cost.

use nalgebra::SVector;

use crate::Error;
use crate::support::Real;

/// A plant's state and accumulated cost, advanced by the classical Runge-Kutta method.
///
/// ```
/// use sga_runtime::Simulation;
///
/// // x' = u under u = -x costs x(0)^2 in all.
/// let mut run = Simulation::new([2.0_f64]);
/// for _ in 0..2000 {
///     run.step(0.01, |_, u| u, |[x], [u]| x * x + u * u, |[x]| [-x])?;
/// }
/// assert!((run.cost - 4.0).abs() < 1e-8);
/// # Ok::<(), sga_runtime::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Simulation<T, const N: usize> {
    /// Time since the start.
    pub time: T,
    /// The plant's state.
    pub state: [T; N],
    /// The integral of the running cost since the start.
    pub cost: T,
}

impl<T: Real, const N: usize> Simulation<T, N> {
    /// Starts from a state, at time and cost zero.
    pub fn new(state: [T; N]) -> Self {
        Self {
            time: T::ZERO,
            state,
            cost: T::ZERO,
        }
    }

    /// Advances by `dt`. To hold an input for the step, pass `|_| input` as `control`. All three
    /// functions get absolute values, so subtract any set-point and trim input inside `cost`.
    ///
    /// # Errors
    ///
    /// [`Error::NonFinite`] if the step would leave the finite numbers. It is then not taken.
    pub fn step<const M: usize>(
        &mut self,
        dt: T,
        dynamics: impl Fn([T; N], [T; M]) -> [T; N],
        cost: impl Fn([T; N], [T; M]) -> T,
        control: impl Fn([T; N]) -> [T; M],
    ) -> Result<(), Error> {
        let start = SVector::from(self.state);
        let (mut end, mut total) = (start, self.cost);
        let mut derivative = SVector::zeros();
        let [half, third, sixth] = [0.5, 1.0 / 3.0, 1.0 / 6.0].map(T::of);
        for (ahead, weight) in [
            (T::ZERO, sixth),
            (half, third),
            (half, third),
            (T::ONE, sixth),
        ] {
            let state: [T; N] = (start + derivative * (ahead * dt)).into();
            let input = control(state);
            derivative = SVector::from(dynamics(state, input));
            end += derivative * (weight * dt);
            total += cost(state, input) * weight * dt;
        }
        if !(total.is_finite() && end.iter().all(|x| x.is_finite())) {
            return Err(Error::NonFinite);
        }
        *self = Self {
            time: self.time + dt,
            state: end.into(),
            cost: total,
        };
        Ok(())
    }
}
