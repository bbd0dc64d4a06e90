//! Runs a law as it is emitted: on samples, on earlier counterexamples, and then in search of the worst case.

use sga_ir::Float;
use sga_ir::sampling::{Random, place};
use sga_model::Model;

use super::falsify::{self, Candidate, Population};
use super::findings::{Check, Counterexample, Coverage};
use crate::controller::law::{Controller, Deployed, Extent, Untunable};
use crate::refusal::Refusal;
use crate::verify::simulate::{Accuracy, Run, Simulator, Start, Starts};

/// All corners of up to 8 parameters.
const PARAM_CORNERS: usize = 256;

pub fn accuracy(model: &Model) -> Accuracy {
    Accuracy {
        tolerance: if model.options.float == Float::F32 {
            1e-5
        } else {
            1e-6
        },
        settled_share: 0.0,
        patient: true,
        holds: true,
    }
}

/// The first starts of a check: inside the region, on its faces, and at its corners.
pub fn sample(model: &Model, bounds: &[(f64, f64)], round: u64) -> Vec<Vec<f64>> {
    let interior = 64 * bounds.len().min(4);
    let faces = if bounds.len() == 1 { 0 } else { interior / 2 };
    Starts::new(bounds, Random(100 + round), interior, faces, 1024)
        .within(model)
        .all
}

/// The corners of the parameters' ranges, and then `inner` values inside them.
pub fn param_values(model: &Model, inner: usize, random: &mut Random) -> Vec<Vec<f64>> {
    let ranges: Vec<(f64, f64)> = model.params.iter().map(|param| param.range).collect();
    if ranges.is_empty() {
        return Vec::new();
    }
    let points = [
        random.corners(ranges.len(), PARAM_CORNERS),
        random.spread(ranges.len(), inner),
    ];
    points
        .iter()
        .flatten()
        .map(|point| place(point, &ranges))
        .collect()
}

#[derive(Clone, Copy)]
pub struct Checker<'a> {
    pub simulator: &'a Simulator<'a>,
    pub deployed: &'a Deployed,
    /// The box of starts.
    pub bounds: &'a [(f64, f64)],
    /// Starts beyond the usual few hundred, for a law with many more ways to go wrong.
    pub further_starts: usize,
}

/// A check under way.
struct Progress {
    check: Check,
    controllers: Vec<Controller>,
    candidates: Vec<Candidate>,
}

impl Checker<'_> {
    /// Each `round` has other starts, apart from the corners and the `earlier` counterexamples.
    pub fn run(&self, round: u64, earlier: &[Counterexample]) -> Result<Check, Refusal> {
        let model = self.simulator.model;
        let mut progress = Progress {
            check: Check {
                round,
                starts: sample(model, self.bounds, round),
                runs: Vec::new(),
                counterexamples: Vec::new(),
                stuck: None,
                coverage: Coverage::default(),
                visited: Extent::of_region(model),
            },
            controllers: vec![self.deployed.precomputed.clone()],
            candidates: Vec::new(),
        };
        match self.examine(&mut progress, Random(1000 + round), earlier) {
            Ok(()) => {}
            Err(Untunable::Stuck(stuck)) => progress.check.stuck = Some(stuck),
            Err(Untunable::Refused(refusal)) => return Err(refusal),
        }
        let retuned = &progress.controllers[1..];
        let is_corner = |controller: &&Controller| {
            let mut fields = controller.operating_point.params.iter().zip(&model.params);
            fields.all(|(&value, param)| value == param.range.0 || value == param.range.1)
        };
        let coverage = &mut progress.check.coverage;
        coverage.retuned = retuned.len();
        if !model.params.is_empty() {
            coverage.param_corners = progress.controllers.iter().filter(is_corner).count();
        }
        Ok(progress.check)
    }

    /// The sample and the replays always run, and each later stage only while no start is lost.
    fn examine(
        &self,
        progress: &mut Progress,
        mut random: Random,
        earlier: &[Counterexample],
    ) -> Result<(), Untunable> {
        let model = self.simulator.model;
        let sample = Population {
            params: model.defaults(),
            deviations: progress.check.starts.clone(),
        };
        progress.check.runs = self.try_out(progress, &[sample])?;
        let is_within = |start: &&Vec<f64>| {
            start
                .iter()
                .zip(self.bounds)
                .all(|(x, (low, high))| low <= x && x <= high)
        };
        let landmarks = Population {
            params: model.defaults(),
            deviations: self
                .simulator
                .landmarks()
                .iter()
                .filter(is_within)
                .cloned()
                .collect(),
        };
        self.try_out(progress, &[landmarks])?;
        let replay = |counterexample: &Counterexample| Population {
            params: counterexample.params.clone(),
            deviations: vec![counterexample.deviation.clone()],
        };
        let replays: Vec<Population> = earlier.iter().map(replay).collect();
        progress.check.coverage.replayed = self.try_out(progress, &replays)?.len();
        if progress.check.passed() {
            self.try_out(progress, &self.samples(&mut random))?;
        }
        let parents = 2 + self.further_starts / 600;
        for step in falsify::STEPS {
            if progress.check.passed() {
                let populations = falsify::breed(
                    model,
                    self.bounds,
                    &mut progress.candidates,
                    parents,
                    step,
                    &mut random,
                );
                progress.check.coverage.searched += self.try_out(progress, &populations)?.len();
            }
        }
        Ok(())
    }

    /// The region at other values of the parameters, and the further starts.
    fn samples(&self, random: &mut Random) -> Vec<Population> {
        let model = self.simulator.model;
        let n = model.states.len();
        let inner = (self.further_starts / 500).clamp(4, 64);
        let mut values = model.param_samples();
        for params in param_values(model, inner, random) {
            if !values.contains(&params) {
                values.push(params);
            }
        }
        // A large plant's runs are long, and its corners too many to exhaust anyway.
        let (share, further) = (
            ((400 / values.len()).min(16) / (n / 4).max(1)).max(2),
            self.further_starts / values.len(),
        );
        let population = |params: Vec<f64>| {
            let mut deviations = Vec::new();
            if params != model.defaults() {
                let (interior, seed) = (share * n.min(4), Random(random.bits()));
                let faces = if n == 1 { 0 } else { interior / 2 };
                deviations = Starts::new(self.bounds, seed, interior, faces, 16 * share).all;
            }
            deviations.extend((0..further).map(|_| place(&random.towards_edges(n), self.bounds)));
            Population::new(model, params, deviations)
        };
        values.into_iter().map(population).collect()
    }

    fn try_out(
        &self,
        progress: &mut Progress,
        populations: &[Population],
    ) -> Result<Vec<Run>, Untunable> {
        let (
            model,
            Progress {
                check,
                controllers,
                candidates,
            },
        ) = (self.simulator.model, progress);
        let known = |controllers: &[Controller], params: &Vec<f64>| {
            controllers
                .iter()
                .position(|controller| controller.operating_point.params == *params)
        };
        let mut missing: Vec<Vec<f64>> = Vec::new();
        for Population { params, .. } in populations {
            if known(controllers, params).is_none() && !missing.contains(params) {
                missing.push(params.clone());
            }
        }
        controllers.extend(self.deployed.retuned(model, &missing)?);
        let starts: Vec<Start> = (populations.iter())
            .filter_map(|population| {
                Some(Start::each(
                    &population.deviations,
                    &controllers[known(controllers, &population.params)?],
                ))
            })
            .flatten()
            .collect();
        let runs = self
            .simulator
            .runs(&self.deployed.law, &starts, accuracy(model));
        check.coverage.runs += runs.len();
        for (
            Start {
                deviation,
                controller,
                ..
            },
            run,
        ) in starts.into_iter().zip(&runs)
        {
            if run.settled() {
                check.visited.include(&run.extent);
                candidates.push(Candidate::new(
                    model,
                    &controller.operating_point,
                    deviation,
                    run,
                ));
            } else {
                let params = controller.operating_point.params.clone();
                check.counterexamples.push(Counterexample {
                    params,
                    deviation: deviation.to_vec(),
                    run: run.clone(),
                });
            }
        }
        Ok(runs)
    }
}
