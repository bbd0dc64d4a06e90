//! Successive Galerkin approximation, in bounded steps on borrowed storage.
//!
//! Solving the generalised HJB equation for the current law is Newton's method on the projected
//! HJB equation. It is written as a correction, which keeps `f32` accurate and lets late iterations
//! reuse a factorisation.

use super::galerkin::{Galerkin, Numbers};
use super::{Real, lu};
use crate::Error;

/// Whether a solve needs more steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// Call `step` again.
    Working,
    /// The solve has succeeded.
    Done,
}

/// When to stop.
#[derive(Clone, Copy, Debug)]
pub struct Settings<T> {
    /// On the largest residual, each relative to the terms of its equation, that the last
    /// correction leaves.
    pub tolerance: T,
    /// Below this residual the next iteration keeps the factorisation.
    pub reuse_below: T,
    pub iteration_limit: u32,
}

/// Working memory. `floats` holds [`Storage::floats_needed`] numbers, `pivots` one for each unknown.
#[derive(Debug)]
pub struct Storage<'a, T> {
    pub floats: &'a mut [T],
    pub pivots: &'a mut [u16],
}

impl<T> Storage<'_, T> {
    pub const fn floats_needed(unknowns: usize) -> usize {
        unknowns * (unknowns + 2)
    }
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    Assemble(usize),
    Factorise(usize),
    Correct,
}

/// A solve under way.
#[derive(Clone, Copy, Debug)]
pub struct Sga<T> {
    phase: Phase,
    iterations: u32,
    reusing: bool,
    /// Whether the storage holds a whole factorisation.
    pub(super) factorised: bool,
    /// Whether the first iterate may be good enough as it is.
    predicted: bool,
    residual: T,
    previous_residual: T,
}

impl<T: Real> Sga<T> {
    pub const START: Self = Self {
        phase: Phase::Assemble(0),
        iterations: 0,
        reusing: false,
        factorised: false,
        predicted: false,
        residual: T::ZERO,
        previous_residual: T::ZERO,
    };

    /// From a predicted solution, with the factorisation in the storage if it is `kept`.
    pub(super) const fn predicted(kept: bool) -> Self {
        Self {
            reusing: kept,
            factorised: kept,
            predicted: true,
            ..Self::START
        }
    }

    /// Assembles one row, eliminates one column, or corrects the coefficients `v`.
    #[inline(always)]
    pub fn step(
        &mut self,
        galerkin: &Galerkin<'_, T>,
        numbers: Numbers<'_, T>,
        settings: &Settings<T>,
        storage: &mut Storage<'_, T>,
        v: &mut [T],
    ) -> Result<Progress, Error> {
        let n = galerkin.unknowns;
        let (matrix, rest) = storage.floats.split_at_mut(n * n);
        let (residuals, spare_row) = rest[..2 * n].split_at_mut(n);
        self.phase = match self.phase {
            Phase::Assemble(test) => {
                let row = if self.reusing {
                    spare_row
                } else {
                    &mut matrix[test * n..][..n]
                };
                residuals[test] = galerkin.row(numbers, test, v, row);
                self.factorised &= self.reusing;
                self.record(residuals[test], row, v)?;
                match (test + 1 < n, self.reusing) {
                    (true, _) => Phase::Assemble(test + 1),
                    _ if self.predicted && self.residual <= settings.tolerance => {
                        return Ok(Progress::Done);
                    }
                    (false, false) => Phase::Factorise(0),
                    (false, true) => Phase::Correct,
                }
            }
            Phase::Factorise(column) => {
                lu::eliminate(matrix, storage.pivots, column)?;
                if column + 1 < n {
                    Phase::Factorise(column + 1)
                } else {
                    Phase::Correct
                }
            }
            Phase::Correct => {
                self.factorised = true;
                lu::solve(matrix, storage.pivots, residuals);
                T::add_scaled(v, -T::ONE, residuals);
                return self.conclude(settings, v);
            }
        };
        Ok(Progress::Working)
    }

    #[inline(always)]
    fn record(&mut self, residual: T, row: &[T], v: &[T]) -> Result<(), Error> {
        // The generator scales the equations to about 1. The floor is for rows that are all zero.
        let (mut size, mut at) = (T::of(0.01), 0);
        while at < row.len() {
            size += (row[at] * v[at]).magnitude();
            at += 1;
        }
        let scaled = residual.magnitude() / size;
        if !(scaled.is_finite() && size.is_finite()) {
            return Err(Error::NonFinite);
        }
        if scaled > self.residual {
            self.residual = scaled;
        }
        Ok(())
    }

    /// Extrapolates the residual past the correction, which saves an assembly that would only
    /// confirm it. Convergence is quadratic with a fresh factorisation, and linear with an old one.
    fn residual_left(&self) -> T {
        if self.residual >= self.previous_residual {
            return self.residual;
        }
        let rate = self.residual / self.previous_residual;
        let next_rate = rate * if self.reusing { T::of(2.0) } else { rate };
        // One lucky step must not promise more than a doubling of the digits.
        self.residual
            * if next_rate > self.residual {
                next_rate
            } else {
                self.residual
            }
    }

    fn conclude(&mut self, settings: &Settings<T>, v: &[T]) -> Result<Progress, Error> {
        if !v.iter().all(|coefficient| coefficient.is_finite()) {
            return Err(Error::NonFinite);
        }
        if self.residual_left() <= settings.tolerance {
            return Ok(Progress::Done);
        }
        if self.iterations + 1 >= settings.iteration_limit {
            return Err(Error::NotConverged);
        }
        let stalled = self.reusing
            && self.iterations > 0
            && self.residual > self.previous_residual * T::of(0.2);
        *self = Self {
            iterations: self.iterations + 1,
            reusing: self.residual < settings.reuse_below && !stalled,
            factorised: true,
            previous_residual: self.residual,
            ..Self::START
        };
        Ok(Progress::Working)
    }
}

#[cfg(test)]
mod tests {
    use super::super::galerkin::View;
    use super::*;

    /// Solves `cost + drift * v + gain * v^2 / 2 = 0`.
    fn solve(coefficients: [f64; 3], mut v: [f64; 1]) -> Result<f64, Error> {
        let view = View {
            offset: 0,
            strides: [0, 0],
            derivatives: 0,
            reach: u8::MAX,
        };
        let galerkin = Galerkin {
            states: 1,
            unknowns: 1,
            degree: 2,
            exponents: &[2],
            skips: &[1],
            cost_terms: 1,
            drift_terms: 1,
            views: &[view; 3],
            powers: &[],
        };
        let numbers = Numbers {
            tables: &[1.0; 3],
            coefficients: &coefficients,
        };
        let settings = Settings {
            tolerance: 1e-12,
            reuse_below: 1e-3,
            iteration_limit: 40,
        };
        let mut storage = Storage {
            floats: &mut [0.0; 3],
            pivots: &mut [0],
        };
        let mut sga = Sga::START;
        while sga.step(&galerkin, numbers, &settings, &mut storage, &mut v)? == Progress::Working {}
        Ok(v[0])
    }

    #[test]
    fn finds_the_root_of_a_riccati_equation() {
        let root = solve([1.0, 2.0, -2.0], [10.0]).unwrap();
        assert!((root - 1.0 - core::f64::consts::SQRT_2).abs() < 1e-11);
    }

    #[test]
    fn each_failure_has_its_own_error() {
        assert_eq!(solve([1.0, 0.0, 2.0], [0.3]), Err(Error::NotConverged));
        assert_eq!(solve([1.0, 2.0, -2.0], [1.0]), Err(Error::Singular));
        assert_eq!(solve([f64::NAN, 2.0, -2.0], [3.0]), Err(Error::NonFinite));
    }
}
