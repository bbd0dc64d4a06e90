//! The solver that runs on the target: its constants, and a replica that checks it at build time.

use nalgebra::Dyn;
use sga_runtime::support::retune::{Guess, Param, Plant, Retuner, Setup};
use sga_runtime::support::sga::{Settings, Storage};
use sga_runtime::support::{Real, stability};
use sga_runtime::{Error, Progress};

use crate::expr::{Float, Id, Point, Program};
use crate::galerkin::system::System;
use crate::law::feedback::Law;
use crate::model::Model;
use crate::schedule::{Family, Schedule};
use crate::search::Refusal;
use crate::search::candidate::{Bench, Candidate};

#[derive(Clone, Debug)]
pub struct Solver {
    pub system: System,
    pub schedules: Vec<Schedule>,
    /// From the parameters to the terms' weighted coefficients.
    pub coefficients: Program,
    pub settings: Settings<f64>,
    pub params: Vec<Param<f64>>,
    /// The unknowns of the precomputed controller, and of LQR.
    pub precomputed: Vec<f64>,
    pub lqr: Vec<f64>,
}

/// A change of parameters that the solver cannot make.
pub struct Stuck {
    pub params: Vec<f64>,
    /// `None` if it succeeds, but with a result that depends on where it started.
    pub error: Option<Error>,
}

impl Solver {
    pub fn new(bench: &Bench, candidate: &Candidate) -> Result<Self, Refusal> {
        let (model, space) = (bench.model(), &candidate.class.space);
        let schedules = bench.tables.emitted(space.degree, &candidate.widths)?;
        let magnitudes: Vec<f64> = schedules
            .iter()
            .map(|schedule| schedule.magnitude)
            .collect();
        let system = System::new(
            &bench.tables,
            &bench.simulator.lqr,
            space.clone(),
            &candidate.widths,
            &magnitudes,
        );
        let mut graph = model.graph.clone();
        let weighted = model
            .terms
            .iter()
            .zip(&system.weights)
            .map(|(term, &weight)| {
                let weight = graph.float(weight);
                graph.mul(weight, term.coefficient)
            });
        let weighted: Vec<Id> = weighted.collect();
        let param = |param: &crate::syntax::Param| {
            // A field of type f32 cannot hold the range's ends as they were written.
            let held = |value: f64| param.float.round(value);
            Param {
                default: held(param.default),
                range: (held(param.range.0), held(param.range.1)),
            }
        };
        Ok(Self {
            coefficients: Program::new(&graph, &weighted),
            settings: match model.options.float {
                Float::F32 => Settings {
                    tolerance: 2e-3,
                    reuse_below: 5e-3,
                    iteration_limit: 40,
                },
                Float::F64 => Settings {
                    tolerance: 1e-10,
                    reuse_below: 1e-4,
                    iteration_limit: 60,
                },
            },
            params: model.params.iter().map(param).collect(),
            precomputed: system.unknowns_of(candidate.sga()),
            lqr: system.unknowns_of(&bench.lqr(&candidate.class)),
            system,
            schedules,
        })
    }

    /// Retunes to every sample, from the defaults and from its neighbours in the list, and returns
    /// the solution for each.
    pub fn rehearse(
        &self,
        model: &Model,
        law: &Law,
        samples: &[Vec<f64>],
    ) -> Result<Vec<Vec<f64>>, Stuck> {
        let replica = Replica {
            model,
            solver: self,
            law,
        };
        match model.options.float {
            Float::F32 => replica.visit::<f32>(samples),
            Float::F64 => replica.visit::<f64>(samples),
        }
    }
}

/// Interprets what the generated solver has as code.
#[derive(Clone, Copy)]
struct Replica<'a> {
    model: &'a Model,
    solver: &'a Solver,
    law: &'a Law,
}

fn widen<T: Copy + Into<f64>>(values: &[T]) -> Vec<f64> {
    values.iter().map(|&value| value.into()).collect()
}

fn narrow<T: Real>(values: &[f64]) -> Vec<T> {
    values.iter().map(|&value| T::of(value)).collect()
}

impl Replica<'_> {
    fn run<T: Real + Into<f64>>(&self, program: &Program, params: &[T]) -> Vec<T> {
        narrow(&program.run(
            self.model.options.float,
            Point {
                params: &widen(params),
                ..Point::default()
            },
        ))
    }

    fn visit<T: Real + Into<f64> + Sync>(
        &self,
        samples: &[Vec<f64>],
    ) -> Result<Vec<Vec<f64>>, Stuck> {
        let Solver {
            system, settings, ..
        } = self.solver;
        let powers: Vec<Vec<T>> = system
            .families
            .iter()
            .map(Family::powers)
            .map(|powers| narrow(&powers))
            .collect();
        let powers: Vec<&[T]> = powers.iter().map(Vec::as_slice).collect();
        let param = |param: &Param<f64>| Param {
            default: T::of(param.default),
            range: (T::of(param.range.0), T::of(param.range.1)),
        };
        let setup = Setup {
            galerkin: system.galerkin(&powers),
            settings: Settings {
                tolerance: T::of(settings.tolerance),
                reuse_below: T::of(settings.reuse_below),
                iteration_limit: settings.iteration_limit,
            },
            tables: self.solver.schedules.len(),
            table_entries: system.offsets[self.solver.schedules.len()],
            terms: system.weights.len(),
            params: &self.solver.params.iter().map(param).collect::<Vec<_>>(),
            precomputed: &narrow(&self.solver.precomputed),
            lqr: &narrow(&self.solver.lqr),
        };
        // Each sample on its own, and then there and back along the list.
        let last = samples.len() - 1;
        let mut paths: Vec<Vec<usize>> = (0..=last).map(|at| vec![at]).collect();
        paths.extend([(1..=last).collect(), (1..=last).rev().collect()]);
        let results = crate::parallel::map(&paths, |path| {
            self.follow(&setup, path.iter().map(|&at| &samples[at]))
        });
        let results: Vec<Vec<Vec<f64>>> = results.into_iter().collect::<Result<_, _>>()?;
        let direct: Vec<Vec<f64>> = results[..=last].concat();
        for (&at, solution) in paths.iter().flatten().zip(results.iter().flatten()) {
            let [a, b] = [solution, &direct[at]].map(|solution| {
                nalgebra::DVector::from_column_slice(&solution[setup.params.len()..])
            });
            if (&a - b).amax() > 0.01 * a.amax() {
                return Err(Stuck {
                    params: samples[at].clone(),
                    error: None,
                });
            }
        }
        Ok(direct)
    }

    fn follow<'a, T: Real + Into<f64>>(
        &self,
        setup: &Setup<'_, T>,
        path: impl Iterator<Item = &'a Vec<f64>>,
    ) -> Result<Vec<Vec<f64>>, Stuck> {
        let (mut floats, mut pivots) = (
            vec![T::ZERO; setup.floats_needed()],
            vec![0; setup.galerkin.unknowns],
        );
        let mut retuner = Retuner::IDLE;
        let mut retune = |params: &[f64]| {
            let held: Vec<f64> = params
                .iter()
                .zip(&self.model.params)
                .map(|(&value, param)| param.float.round(value))
                .collect();
            retuner.begin(setup, &mut floats, &narrow(&held), Guess::Current)?;
            while retuner.step(
                setup,
                self,
                Storage {
                    floats: &mut floats,
                    pivots: &mut pivots,
                },
            )? == Progress::Working
            {}
            Ok(widen(setup.solution(&floats)))
        };
        path.map(|params| {
            retune(params).map_err(|error| Stuck {
                params: params.clone(),
                error: Some(error),
            })
        })
        .collect()
    }
}

impl<T: Real + Into<f64>> Plant<T> for Replica<'_> {
    fn fill(&self, table: usize, params: &[T], tables: &mut [T]) {
        let entries = narrow(&self.solver.schedules[table].table(&widen(params)));
        tables[self.solver.system.offsets[table]..][..entries.len()].copy_from_slice(&entries);
    }

    fn coefficients(&self, params: &[T], coefficients: &mut [T]) {
        coefficients.copy_from_slice(&self.run(&self.solver.coefficients, params));
    }

    fn is_stable(&self, solution: &[T]) -> bool {
        let sample_time = self.model.options.sample_time.map(T::of);
        stability::decays(
            Dyn(self.model.states.len()),
            &self.run(&self.law.linearised, solution),
            sample_time,
        )
    }
}
