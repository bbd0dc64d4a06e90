//! One run of a finished design, whose parameters may step and whose plant may not be its model.

use sga_ir::sampling::Random;
use sga_model::Model;

use super::closed_loop::{Analysis, Method};
use crate::controller::law::{Controller, Law, OperatingPoint};
use crate::design::search::lqr_policy;
use crate::refusal::{Refusal, Subject};
use crate::verify::check;
use crate::verify::simulate::{Fate, Gains, Moment, Regulated, Simulator, Start};

#[derive(Clone, Debug)]
pub struct Scenario {
    /// The model, with the true rates and readings.
    pub plant: Model,
    /// In absolute values.
    pub start: Vec<f64>,
    /// Rising times from zero, each with the parameters from then on.
    pub stages: Vec<(f64, Vec<f64>)>,
}

/// A scenario under one method. Its moments deviate from the set-point of the default parameters.
pub struct Player<'a> {
    design: &'a Analysis,
    scenario: &'a Scenario,
    simulator: Simulator<'a>,
    law: Law,
    /// For each stage, unless a regulator interpolates its own.
    controllers: Vec<Controller>,
}

impl Scenario {
    pub fn nominal(model: &Model, deviation: &[f64]) -> Self {
        Self {
            plant: model.clone(),
            start: deviation
                .iter()
                .zip(&model.setpoint)
                .map(|(x, centre)| x + centre)
                .collect(),
            stages: vec![(0.0, model.defaults())],
        }
    }
}

impl<'a> Player<'a> {
    pub fn new(
        design: &'a Analysis,
        scenario: &'a Scenario,
        method: Method,
    ) -> Result<Self, Refusal> {
        let (model, deployed) = (&design.model, &design.deployed);

        let lqr = |params: &[f64]| {
            let simulator = Simulator::new(model, OperatingPoint::new(model, params)?);
            let policy = lqr_policy(&simulator)?;
            Ok((
                policy.closed_loop(&simulator).1,
                simulator.nominal.solution(&policy.sga.monomials),
            ))
        };
        let regulated = match method {
            Method::Sga => None,
            Method::Lqr => design.regulated_lqr(&lqr(&model.defaults())?.1),
        };
        let law = regulated.unwrap_or_else(|| design.closed_loop(method).0.clone());
        let controller = |(_, params): &(f64, Vec<f64>)| match method {
            Method::Lqr => Ok(lqr(params)?.0),
            Method::Sga => deployed.controller(model, params).ok_or_else(|| {
                let message = format!("retuning fails{}", model.describe_params(params));
                Refusal::new(
                    Subject::Params,
                    message,
                    "narrow the ranges in `Params`, or use `float = f64`",
                )
            }),
        };
        Ok(Self {
            design,
            scenario,
            simulator: Simulator::new(
                &scenario.plant,
                deployed.precomputed.operating_point.clone(),
            ),
            controllers: scenario
                .stages
                .iter()
                .map(controller)
                .collect::<Result<_, _>>()?,
            law,
        })
    }

    /// What becomes of the run in the end, and when that is known.
    pub fn fate(&self) -> (Fate, f64) {
        let (design, stages) = (self.design, &self.scenario.stages);
        if let Some(check) = &design.record.whole_loop {
            let (mut run, mut stage) = (self.regulated(), 0);
            while self.follow(&mut run, &mut stage) < stages.len() && run.is_running(0) {
                run.tick();
            }
            let fate = run.settle(&check.target_set)[0];
            let breached = fate != Fate::Diverged && run.breach(0).is_some();
            return (if breached { Fate::Breached } else { fate }, run.time());
        }
        let (mut state, mut outcome) = (self.scenario.start.clone(), (Fate::Unfinished, 0.0));
        for (at, controller) in self.controllers.iter().enumerate() {
            let (deviation, from) = (controller.operating_point.deviation(&state), stages[at].0);
            let until = stages
                .get(at + 1)
                .map_or(f64::INFINITY, |next| next.0 - from);
            let start = Start {
                until,
                ..Start::new(&deviation, controller)
            };
            let run = self
                .simulator
                .runs(&self.law, &[start], check::accuracy(&design.model))
                .swap_remove(0);
            (state, outcome) = (
                controller.operating_point.absolute(&run.end),
                (run.fate, from + run.time),
            );
            if matches!(run.fate, Fate::Diverged | Fate::Breached) {
                break;
            }
        }
        outcome
    }

    /// The run at `count` intervals after its start, up to any divergence. A regulator's interval
    /// is a whole number of ticks.
    pub fn trace(&self, interval: f64, count: usize) -> Vec<Moment> {
        if !self.law.has_regulator() {
            let times = self.scenario.stages.iter().map(|stage| stage.0);
            let stages: Vec<(f64, &Controller)> = times.zip(&self.controllers).collect();
            return self
                .simulator
                .trace(&self.law, &self.scenario.start, &stages, interval, count);
        }
        let every = (interval / self.design.model.timing.period().unwrap_or(1.0))
            .round()
            .max(1.0) as usize;
        let (mut run, mut stage, mut moments) = (self.regulated(), 0, Vec::new());
        while moments.len() <= count && run.is_running(0) {
            self.follow(&mut run, &mut stage);
            let due = run.ticks.is_multiple_of(every);
            moments.extend(Some(run.tick()).filter(|_| due));
        }
        moments
    }

    /// Its first guess is the set-point.
    fn regulated(&self) -> Regulated<'_> {
        let gains = match self.law.is_live() {
            true => Gains::Own,
            false => Gains::Given(&self.controllers[..1]),
        };
        let (first, law) = (
            &self.controllers[0].operating_point,
            (&self.law, &self.controllers[0]),
        );
        let mut run = Regulated::new(&self.simulator, law, gains, Random(1), 1);
        run.begin(0, &self.scenario.start, &first.setpoint, &first.params);
        run
    }

    /// Takes the steps that are due, and counts the stages that have begun.
    fn follow(&self, run: &mut Regulated, begun: &mut usize) -> usize {
        while let Some((_, params)) = self
            .scenario
            .stages
            .get(*begun)
            .filter(|(time, _)| *time <= run.time() * (1.0 + 1e-9))
        {
            run.change(0, params);
            if !self.law.is_live() {
                run.regulators.give(&self.controllers[*begun..=*begun]);
            }
            *begun += 1;
        }
        *begun
    }
}
