//! A whole solve for new parameters: fill the tables, run SGA, convert and check the result.

use super::galerkin::{Galerkin, Numbers};
use super::sga::{Progress, Settings, Sga, Storage};
use super::{Real, lu};
use crate::Error;

/// The parts of a solve that are generated code on the target and interpreted at build time.
pub trait Plant<T> {
    /// Fills one of the tables in the buffer that holds them all.
    fn fill(&self, table: usize, params: &[T], tables: &mut [T]);
    /// Writes each term's coefficient.
    fn coefficients(&self, params: &[T], coefficients: &mut [T]);
    /// Whether the law of a value function is stable at the set-point.
    fn is_stable(&self, solution: &[T]) -> bool;
}

/// One field of `Params`.
#[derive(Clone, Copy, Debug)]
pub struct Param<T> {
    pub default: T,
    pub range: (T, T),
    /// A larger change is made in several legs, each starting from the last.
    pub stride: T,
}

/// The constants of a solve.
#[derive(Clone, Copy, Debug)]
pub struct Setup<'a, T> {
    pub galerkin: Galerkin<'a, T>,
    pub settings: Settings<T>,
    pub tables: usize,
    pub table_entries: usize,
    pub terms: usize,
    pub params: &'a [Param<T>],
    /// The coefficients of the precomputed controller.
    pub precomputed: &'a [T],
    /// The coefficients of LQR's value function for the default parameters.
    pub lqr: &'a [T],
}

/// The named parts of the one float buffer.
struct Buffers<'a, T> {
    /// The parameters, then the value function's monomial coefficients.
    solution: &'a mut [T],
    target: &'a mut [T],
    accepted_params: &'a mut [T],
    accepted: &'a mut [T],
    v: &'a mut [T],
    coefficients: &'a mut [T],
    tables: &'a mut [T],
    work: &'a mut [T],
}

impl<T: Real> Setup<'_, T> {
    /// The length of [`Storage::floats`] for a [`Retuner`].
    pub const fn floats_needed(&self) -> usize {
        let unknowns = self.galerkin.unknowns;
        3 * (self.params.len() + unknowns)
            + self.terms
            + self.table_entries
            + Storage::<T>::floats_needed(unknowns)
    }

    /// After [`Progress::Done`]: the parameters, then the value function's monomial coefficients.
    pub fn solution<'a>(&self, floats: &'a [T]) -> &'a [T] {
        &floats[..self.params.len() + self.galerkin.unknowns]
    }

    #[inline(always)]
    fn split<'a>(&self, floats: &'a mut [T]) -> Buffers<'a, T> {
        let (params, unknowns) = (self.params.len(), self.galerkin.unknowns);
        let (solution, rest) = floats.split_at_mut(params + unknowns);
        let (target, rest) = rest.split_at_mut(params);
        let (accepted_params, rest) = rest.split_at_mut(params);
        let (accepted, rest) = rest.split_at_mut(unknowns);
        let (v, rest) = rest.split_at_mut(unknowns);
        let (coefficients, rest) = rest.split_at_mut(self.terms);
        let (tables, work) = rest.split_at_mut(self.table_entries);
        Buffers {
            solution,
            target,
            accepted_params,
            accepted,
            v,
            coefficients,
            tables,
            work,
        }
    }
}

/// Where a solve starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guess {
    Current,
    Lqr,
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    Idle,
    Leg,
    Fill(usize),
    Solve,
    Convert(usize),
    Check,
}

/// The state of a solver between steps.
#[derive(Clone, Copy, Debug)]
pub struct Retuner<T> {
    phase: Phase,
    sga: Sga<T>,
    legs_left: u16,
    /// Whether the buffer holds an accepted solution. Until then it may be all zeros.
    primed: bool,
}

impl<T: Real> Retuner<T> {
    pub const IDLE: Self = Self {
        phase: Phase::Idle,
        sga: Sga::START,
        legs_left: 0,
        primed: false,
    };

    /// Starts a solve, in place of any that is under way. A refusal changes nothing.
    pub fn begin(
        &mut self,
        setup: &Setup<'_, T>,
        floats: &mut [T],
        params: &[T],
        guess: Guess,
    ) -> Result<(), Error> {
        let outside =
            |(param, &value): (&Param<T>, &T)| !(param.range.0 <= value && value <= param.range.1);
        if let Some(param) = setup.params.iter().zip(params).position(outside) {
            return Err(Error::OutOfRange { param });
        }
        let buffers = setup.split(floats);
        let resume = guess == Guess::Current && self.primed;
        buffers.v.copy_from_slice(match guess {
            _ if resume => buffers.accepted,
            Guess::Current => setup.precomputed,
            Guess::Lqr => setup.lqr,
        });
        buffers.target.copy_from_slice(params);
        self.legs_left = 1;
        for (at, param) in setup.params.iter().enumerate() {
            buffers.solution[at] = if resume {
                buffers.accepted_params[at]
            } else {
                param.default
            };
            let distance = (params[at] - buffers.solution[at]).magnitude();
            while distance > param.stride * T::count(self.legs_left) {
                self.legs_left += 1;
            }
        }
        self.phase = Phase::Leg;
        Ok(())
    }

    /// Does one bounded piece of work. An error ends the solve.
    #[inline(always)]
    pub fn step(
        &mut self,
        setup: &Setup<'_, T>,
        plant: &impl Plant<T>,
        storage: Storage<'_, T>,
    ) -> Result<Progress, Error> {
        let buffers = setup.split(storage.floats);
        let (params, monomials) = buffers.solution.split_at_mut(setup.params.len());
        self.phase = match core::mem::replace(&mut self.phase, Phase::Idle) {
            Phase::Idle => return Err(Error::Idle),
            Phase::Leg => {
                let share = T::count(self.legs_left - 1) / T::count(self.legs_left);
                for (param, &target) in params.iter_mut().zip(&*buffers.target) {
                    *param = target + (*param - target) * share;
                }
                self.legs_left -= 1;
                self.sga = Sga::START;
                plant.coefficients(params, buffers.coefficients);
                Phase::Fill(0)
            }
            Phase::Fill(table) => {
                plant.fill(table, params, buffers.tables);
                if table + 1 < setup.tables {
                    Phase::Fill(table + 1)
                } else {
                    Phase::Solve
                }
            }
            Phase::Solve => {
                let numbers = Numbers {
                    tables: buffers.tables,
                    coefficients: buffers.coefficients,
                };
                let mut storage = Storage {
                    floats: buffers.work,
                    pivots: storage.pivots,
                };
                match self.sga.step(
                    &setup.galerkin,
                    numbers,
                    &setup.settings,
                    &mut storage,
                    buffers.v,
                )? {
                    Progress::Working => Phase::Solve,
                    Progress::Done if self.legs_left > 0 => Phase::Leg,
                    Progress::Done => Phase::Convert(0),
                }
            }
            Phase::Convert(monomial) => {
                monomials[monomial] =
                    monomial_coefficient(&setup.galerkin, monomial, buffers.v, buffers.work);
                if monomial + 1 < monomials.len() {
                    Phase::Convert(monomial + 1)
                } else {
                    Phase::Check
                }
            }
            Phase::Check => {
                if !monomials.iter().all(|coefficient| coefficient.is_finite()) {
                    return Err(Error::NonFinite);
                }
                if !plant.is_stable(buffers.solution) {
                    return Err(Error::Unstable);
                }
                buffers.accepted.copy_from_slice(buffers.v);
                buffers.accepted_params.copy_from_slice(buffers.target);
                self.primed = true;
                return Ok(Progress::Done);
            }
        };
        Ok(Progress::Working)
    }
}

/// One monomial's coefficient in the value function `v`. `scratch` holds at least one row.
pub fn monomial_coefficient<T: Real>(
    galerkin: &Galerkin<'_, T>,
    monomial: usize,
    v: &[T],
    scratch: &mut [T],
) -> T {
    let row = &mut scratch[..v.len()];
    galerkin.monomial_row(monomial, row);
    lu::dot(row, v)
}
