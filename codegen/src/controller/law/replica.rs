//! Retunes as the generated solver does, by interpreting what that has as code.

use nalgebra::{DVector, Dyn};
use sga_ir::{Float, Tape};
use sga_model::Model;
use sga_runtime::hold::Tick;
use sga_runtime::support::retune::{Guess, Param, Plant, Retuner, Setup};
use sga_runtime::support::sga::{Settings, Storage};
use sga_runtime::support::{Real, stability};
use sga_runtime::{Error, Progress};

use super::feedback::GainMap;
use super::solver::{Solver, stopping};
use crate::parallel;
use crate::refusal::{Refusal, Subject};
use crate::solve::galerkin::{Polynomial, System};
use crate::solve::linear::runtime_timing;

/// A change of parameters that the solver cannot make.
#[derive(Clone, Debug)]
pub struct Stuck {
    pub params: Vec<f64>,
    pub cause: String,
}

impl Stuck {
    pub fn refusal(&self, model: &Model) -> Refusal {
        Refusal::new(
            Subject::Params,
            format!(
                "retuning fails{}: {}",
                model.describe_params(&self.params),
                self.cause
            ),
            "narrow the ranges in `Params`, or use `float = f64`",
        )
    }
}

#[derive(Clone, Copy)]
pub struct Replica<'a> {
    pub model: &'a Model,
    pub solver: &'a Solver,
    pub gain_map: &'a GainMap,
}

fn widen<T: Copy + Into<f64>>(values: &[T]) -> Vec<f64> {
    values.iter().map(|&value| value.into()).collect()
}

fn narrow<T: Real>(values: &[f64]) -> Vec<T> {
    values.iter().map(|&value| T::of(value)).collect()
}

impl Replica<'_> {
    /// Retunes to every sample from the defaults, and returns the solution for each.
    pub fn retune(&self, samples: &[Vec<f64>]) -> Result<Vec<Vec<f64>>, Stuck> {
        let paths: Vec<Vec<&Vec<f64>>> = samples.iter().map(|params| vec![params]).collect();
        Ok(self.travel(&paths)?.concat())
    }

    /// As [`Self::retune`], and requires the same results there and back along the list.
    pub fn rehearse(&self, samples: &[Vec<f64>]) -> Result<Vec<Vec<f64>>, Stuck> {
        let direct = self.retune(samples)?;
        let paths = [
            samples[1..].iter().collect(),
            samples[1..].iter().rev().collect(),
        ];
        let expected = direct[1..].iter().chain(direct[1..].iter().rev());
        let (params, unknowns) = (self.model.params.len(), self.solver.precomputed.len());
        for (found, expected) in self.travel(&paths)?.iter().flatten().zip(expected) {
            let [a, b] = [found, expected]
                .map(|solution| DVector::from_column_slice(&solution[params..][..unknowns]));
            if (&a - b).amax() > 0.01 * a.amax() {
                return Err(Stuck {
                    params: found[..params].to_vec(),
                    cause: "the result depends on the previous parameters".into(),
                });
            }
        }
        Ok(direct)
    }

    /// The unknowns for each sample, iterated in `f64` on the target's own coefficients.
    pub(super) fn precise_unknowns(
        &self,
        system: &System,
        samples: &[Vec<f64>],
    ) -> Option<Vec<Vec<f64>>> {
        let solver = &Solver {
            stopping: stopping(Float::F64),
            ..self.solver.clone()
        };
        let replica = Replica { solver, ..*self };
        let unknowns = |params: &Vec<f64>| {
            let solution = replica.follow::<f64>(&[params]).ok()?.pop()?;
            let monomials = solution[params.len()..].iter().zip(&system.conversions);
            Some(
                system.unknowns_of(&Polynomial {
                    space: system.space.clone(),
                    monomials: monomials
                        .map(|(monomial, conversion)| monomial * conversion)
                        .collect(),
                }),
            )
        };
        samples.iter().map(unknowns).collect()
    }

    /// The solutions along each path, which starts from the defaults.
    fn travel(&self, paths: &[Vec<&Vec<f64>>]) -> Result<Vec<Vec<Vec<f64>>>, Stuck> {
        let results = parallel::map(paths, |path| match self.model.options.float {
            Float::F32 => self.follow::<f32>(path),
            Float::F64 => self.follow::<f64>(path),
        });
        results.into_iter().collect()
    }

    fn run<T: Real + Into<f64>>(&self, program: &Tape, params: &[T]) -> Vec<T> {
        narrow(&program.run_on(self.model.options.float, &widen(params)))
    }

    fn follow<T: Real + Into<f64>>(&self, path: &[&Vec<f64>]) -> Result<Vec<Vec<f64>>, Stuck> {
        let Solver {
            equations,
            stopping,
            ..
        } = self.solver;
        let powers: Vec<Vec<T>> = equations.powers.iter().map(|own| narrow(own)).collect();
        let powers: Vec<&[T]> = powers.iter().map(Vec::as_slice).collect();
        let views = equations.views();
        let param = |&[default, low, high]: &[f64; 3]| Param {
            default: T::of(default),
            range: (T::of(low), T::of(high)),
        };
        let setup = Setup {
            galerkin: equations.galerkin(&views, &powers),
            settings: Settings {
                tolerance: T::of(stopping.tolerance),
                reuse_below: T::of(stopping.reuse_below),
                iteration_limit: stopping.iteration_limit,
            },
            tables: self.solver.schedules.len(),
            table_entries: self.solver.table_entries(),
            terms: self.solver.coefficients.outputs.len(),
            params: &self.solver.params.iter().map(param).collect::<Vec<_>>(),
            precomputed: &narrow(&self.solver.precomputed),
            lqr: &narrow(&self.solver.lqr),
        };
        let mut floats = vec![T::ZERO; setup.floats_needed()];
        let mut pivots = vec![0; setup.galerkin.unknowns];
        let mut retuner = Retuner::IDLE;
        let mut retune = |params: &[f64]| {
            let fields = params.iter().zip(&self.model.params);
            let params: Vec<T> = fields
                .map(|(&value, param)| T::of(param.float.round(value)))
                .collect();
            retuner.begin(&setup, &mut floats, &params, Guess::Current)?;
            while retuner.step(
                &setup,
                self,
                Storage {
                    floats: &mut floats,
                    pivots: &mut pivots,
                },
            )? != Progress::Done
            {}
            Ok(widen(
                &[setup.solution(&floats), &self.sampled_lqr(&params)?].concat(),
            ))
        };
        let solutions = path.iter().map(|params| {
            retune(params).map_err(|error: Error| Stuck {
                params: params.to_vec(),
                cause: error.to_string(),
            })
        });
        solutions.collect()
    }

    fn sampled_lqr<T: Real + Into<f64>>(&self, params: &[T]) -> Result<Vec<T>, Error> {
        let timing = runtime_timing(self.model.timing, T::of);
        let Some((hold, timing)) = self.solver.hold.as_ref().zip(timing) else {
            return Ok(Vec::new());
        };
        let (n, m) = (self.model.states.len(), self.model.inputs.len());
        let mut result = vec![T::ZERO; (m + 2 * n) * n];
        Tick::new(Dyn(n + m), &self.run(&hold.matrices, params), timing).lqr(n, &mut result)?;
        Ok(result)
    }
}

impl<T: Real + Into<f64>> Plant<T> for Replica<'_> {
    fn fill(&self, table: usize, params: &[T], tables: &mut [T]) {
        let entries = narrow(&self.solver.schedules[table].table(&widen(params)));
        tables[self.solver.offsets[table]..][..entries.len()].copy_from_slice(&entries);
    }

    fn coefficients(&self, params: &[T], coefficients: &mut [T]) {
        coefficients.copy_from_slice(&self.run(&self.solver.coefficients, params));
    }

    fn reads(&self, table: usize) -> u64 {
        self.solver.reads[table]
    }

    fn predict(&self, params: &[T], sign: T, v: &mut [T]) -> bool {
        let Some(trend) = &self.solver.trend else {
            return false;
        };
        for (polynomial, surplus) in self
            .run(&trend.polynomials, params)
            .into_iter()
            .zip(&trend.surpluses)
        {
            T::add_scaled(v, sign * polynomial, &narrow(surplus));
        }
        true
    }

    fn is_stable(&self, solution: &[T]) -> bool {
        let matrices = self.run(&self.gain_map.linearised, solution);
        stability::decays(Dyn(self.model.states.len()), &matrices, None)
    }
}
