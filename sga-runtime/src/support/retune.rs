//! A whole solve for new parameters: fill the tables, run SGA, convert and check the result.

use super::galerkin::{Galerkin, Numbers};
use super::sga::{Progress, Settings, Sga, Storage};
use super::{Real, lu};
use crate::Error;

/// A change of parameters that SGA cannot make at once is made in legs, each starting from the
/// last. These bound the legs that are tried, and the iterations before a shorter one is.
const MAX_LEGS: u8 = 48;
const LEG_ITERATIONS: u32 = 12;

/// The parts of a solve that are generated code on the target and interpreted at build time.
pub trait Plant<T> {
    /// Fills one of the tables in the buffer that holds them all.
    fn fill(&self, table: usize, params: &[T], tables: &mut [T]);
    /// Writes each term's coefficient.
    fn coefficients(&self, params: &[T], coefficients: &mut [T]);
    /// Whether the law of a value function is stable at the set-point.
    fn is_stable(&self, solution: &[T]) -> bool;
    /// The parameters that a table holds, each as its [`bit`].
    fn reads(&self, _table: usize) -> u64 {
        u64::MAX
    }
    /// Adds to the unknowns `sign` times how far they are expected to lie from the precomputed
    /// ones. False if nothing is known of that.
    fn predict(&self, _params: &[T], _sign: T, _v: &mut [T]) -> bool {
        false
    }
}

/// A parameter in a set of them. The last bit stands for all that are left.
pub const fn bit(param: usize) -> u64 {
    1 << if param < 63 { param } else { 63 }
}

/// One field of `Params`.
#[derive(Clone, Copy, Debug)]
pub struct Param<T> {
    pub default: T,
    pub range: (T, T),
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
    /// The parameters and then the unknowns, of the controller in use and of the last leg.
    accepted: &'a mut [T],
    reached: &'a mut [T],
    v: &'a mut [T],
    coefficients: &'a mut [T],
    tables: &'a mut [T],
    work: &'a mut [T],
}

impl<T: Real> Setup<'_, T> {
    /// The length of [`Storage::floats`] for a [`Retuner`].
    pub const fn floats_needed(&self) -> usize {
        let unknowns = self.galerkin.unknowns;
        4 * (self.params.len() + unknowns)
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
        let (accepted, rest) = rest.split_at_mut(params + unknowns);
        let (reached, rest) = rest.split_at_mut(params + unknowns);
        let (v, rest) = rest.split_at_mut(unknowns);
        let (coefficients, rest) = rest.split_at_mut(self.terms);
        let (tables, work) = rest.split_at_mut(self.table_entries);
        Buffers {
            solution,
            target,
            accepted,
            reached,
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
    legs: u8,
    /// The leg under way goes `2^-halvings` of the remaining way.
    halvings: u8,
    /// Whether the buffer holds an accepted solution. Until then it may be all zeros.
    primed: bool,
    /// Whether every table has been filled, and the parameters that have changed since.
    filled: bool,
    changed: u64,
    /// Whether a leg starts from a prediction. One that fails is not tried again.
    predicts: bool,
    /// How far the parameters have gone since the factorisation, as a share of their ranges.
    drift: T,
}

impl<T: Real> Retuner<T> {
    pub const IDLE: Self = Self {
        phase: Phase::Idle,
        sga: Sga::START,
        legs: 0,
        halvings: 0,
        primed: false,
        filled: false,
        changed: 0,
        predicts: false,
        drift: T::ZERO,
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
        buffers.target.copy_from_slice(params);
        if guess == Guess::Current && self.primed {
            buffers.reached.copy_from_slice(buffers.accepted);
        } else {
            let (origin, v) = buffers.reached.split_at_mut(params.len());
            origin
                .iter_mut()
                .zip(setup.params)
                .for_each(|(value, param)| *value = param.default);
            v.copy_from_slice(if guess == Guess::Lqr {
                setup.lqr
            } else {
                setup.precomputed
            });
        }
        (self.phase, self.legs, self.halvings) = (Phase::Leg, 0, 0);
        self.predicts = guess == Guess::Current;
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
        let (origin, origin_v) = buffers.reached.split_at_mut(params.len());
        let travels = origin != buffers.target;
        let next = match core::mem::replace(&mut self.phase, Phase::Idle) {
            Phase::Idle => return Err(Error::Idle),
            Phase::Leg => {
                let remaining = T::ONE - T::ONE / T::count(1 << self.halvings);
                for (at, (param, &to)) in params.iter_mut().zip(&*buffers.target).enumerate() {
                    let value = to + (origin[at] - to) * remaining;
                    self.note_change(at, value - *param, &setup.params[at]);
                    *param = value;
                }
                buffers.v.copy_from_slice(origin_v);
                self.predicts = self.predicts
                    && travels
                    && plant.predict(params, T::ONE, buffers.v)
                    && plant.predict(origin, -T::ONE, buffers.v);
                self.restart(&setup.settings);
                plant.coefficients(params, buffers.coefficients);
                if self.legs > MAX_LEGS {
                    return Err(Error::NotConverged);
                }
                Ok(Phase::Fill(0))
            }
            Phase::Fill(table) => {
                if !self.filled || plant.reads(table) & self.changed != 0 {
                    plant.fill(table, params, buffers.tables);
                }
                Ok(if table + 1 < setup.tables {
                    Phase::Fill(table + 1)
                } else {
                    (self.filled, self.changed) = (true, 0);
                    Phase::Solve
                })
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
                let iteration_limit = if travels {
                    LEG_ITERATIONS
                } else {
                    setup.settings.iteration_limit
                };
                let settings = Settings {
                    iteration_limit,
                    ..setup.settings
                };
                let progress =
                    self.sga
                        .step(&setup.galerkin, numbers, &settings, &mut storage, buffers.v);
                progress.map(|progress| {
                    if progress == Progress::Done {
                        Phase::Convert(0)
                    } else {
                        Phase::Solve
                    }
                })
            }
            Phase::Convert(monomial) => {
                let past_factors = &mut buffers.work[monomials.len() * monomials.len()..];
                monomials[monomial] =
                    monomial_coefficient(&setup.galerkin, monomial, buffers.v, past_factors);
                match monomials.len() - monomial {
                    _ if !monomials[monomial].is_finite() => Err(Error::NonFinite),
                    1 => Ok(Phase::Check),
                    _ => Ok(Phase::Convert(monomial + 1)),
                }
            }
            Phase::Check if !plant.is_stable(buffers.solution) => Err(Error::Unstable),
            Phase::Check => {
                origin.copy_from_slice(&buffers.solution[..origin.len()]);
                origin_v.copy_from_slice(buffers.v);
                if self.halvings == 0 {
                    buffers.accepted.copy_from_slice(buffers.reached);
                    self.primed = true;
                    return Ok(Progress::Done);
                }
                self.halvings -= 1;
                Ok(Phase::Leg)
            }
        };
        self.phase = match next {
            Err(_) if self.predicts => {
                self.predicts = false;
                Phase::Leg
            }
            Err(_) if travels && self.halvings <= 10 => {
                self.halvings += 2;
                Phase::Leg
            }
            next => next?,
        };
        Ok(Progress::Working)
    }

    #[inline(always)]
    fn note_change(&mut self, at: usize, change: T, param: &Param<T>) {
        if change != T::ZERO {
            self.changed |= bit(at);
            self.drift += change.magnitude() / (param.range.1 - param.range.0);
        }
    }

    /// An old factorisation cuts the error by about the drift, and a prediction leaves an error
    /// about as large. So it serves while their product is near the tolerance.
    #[inline(always)]
    fn restart(&mut self, settings: &Settings<T>) {
        let serves = self.drift * self.drift <= T::of(8.0) * settings.tolerance;
        let keeps = self.predicts && self.sga.factorised && serves;
        if !keeps {
            self.drift = T::ZERO;
        }
        self.sga = if self.predicts {
            Sga::predicted(keeps)
        } else {
            Sga::START
        };
        self.legs = self.legs.saturating_add(1);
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
