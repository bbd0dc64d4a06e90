//! One run of a finished design, whose parameters may step and whose plant may not be its model.

use sga_model::Model;

use super::closed_loop::{Analysis, Method};
use crate::controller::law::{Controller, Law, OperatingPoint};
use crate::design::search::lqr_policy;
use crate::refusal::{Refusal, Subject};
use crate::verify::check;
use crate::verify::simulate::{
    Episode, Fate, Gains, Moment, Regulated, Simulator, Start, TargetSet,
};

#[derive(Clone, Debug)]
pub struct Scenario {
    /// The model, with the true rates and readings.
    pub plant: Model,
    pub episode: Episode,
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
        let start = deviation
            .iter()
            .zip(&model.setpoint)
            .map(|(x, centre)| x + centre);
        Self::new(
            model.clone(),
            &Vec::from_iter(start),
            vec![(0.0, model.defaults())],
        )
    }

    /// From an absolute state, with the trim for any last inputs, and without faults.
    pub fn new(plant: Model, start: &[f64], stages: Vec<(f64, Vec<f64>)>) -> Self {
        Self {
            episode: Episode {
                start: plant.with_last_inputs(start, &stages[0].1),
                stages,
                faults: Default::default(),
            },
            plant,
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
        let for_params = |params: &[f64]| match method {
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
        // The plant has the uncertain parameters' values, and the controller their defaults.
        let controller = |(_, params): &(f64, Vec<f64>)| -> Result<Controller, Refusal> {
            let mut known = params.clone();
            for at in model.uncertain() {
                known[at] = model.params[at].default;
            }
            Ok(Controller {
                operating_point: OperatingPoint::new(model, params)?,
                gains: for_params(&known)?.gains,
            })
        };
        // A regulator finds its own gains, and goes only as near to a target as the limits allow.
        let controllers = match law.has_regulator() && law.is_live() {
            true => vec![deployed.precomputed.clone()],
            false => {
                let stages = scenario.episode.stages.iter();
                stages.map(controller).collect::<Result<_, _>>()?
            }
        };
        Ok(Self {
            design,
            scenario,
            simulator: Simulator::new(
                &scenario.plant,
                deployed.precomputed.operating_point.clone(),
            ),
            controllers,
            law,
        })
    }

    /// What becomes of the run in the end, and when that is known.
    pub fn fate(&self) -> (Fate, f64) {
        let (design, stages) = (self.design, &self.scenario.episode.stages);
        if let Some(check) = &design.record.whole_loop {
            let outcome = self
                .regulated(&check.target_set)
                .finish(|run| self.retune(run))
                .remove(0);
            let breached = outcome.fate != Fate::Diverged && outcome.breach().is_some();
            return (
                if breached {
                    Fate::Breached
                } else {
                    outcome.fate
                },
                outcome.time,
            );
        }
        let (mut state, mut outcome) =
            (self.scenario.episode.start.clone(), (Fate::Unfinished, 0.0));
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
        let Some(check) = &self.design.record.whole_loop else {
            let times = self.scenario.episode.stages.iter().map(|stage| stage.0);
            let stages: Vec<(f64, &Controller)> = times.zip(&self.controllers).collect();
            return self.simulator.trace(
                &self.law,
                &self.scenario.episode.start,
                &stages,
                interval,
                count,
            );
        };
        let every = (interval / self.design.model.timing.period().unwrap_or(1.0))
            .round()
            .max(1.0) as usize;
        let (mut run, mut moments) = (self.regulated(&check.target_set), Vec::new());
        while moments.len() <= count && run.is_running(0) {
            run.follow();
            self.retune(&mut run);
            let due = run.ticks.is_multiple_of(every);
            moments.extend(Some(run.traced_tick()).filter(|_| due));
        }
        moments
    }

    fn regulated(&self, target_set: &'a TargetSet) -> Regulated<'_> {
        let gains = match self.law.is_live() {
            true => Gains::Own,
            false => Gains::Given(&self.controllers[..1]),
        };
        let (law, episodes) = (
            (&self.law, &self.controllers[0]),
            std::slice::from_ref(&self.scenario.episode),
        );
        Regulated::new(&self.simulator, law, gains, target_set, episodes)
    }

    /// A law that is not live is handed the present stage's controller.
    fn retune(&self, run: &mut Regulated) {
        if !self.law.is_live() {
            run.regulators
                .give(&self.controllers[run.begun[0] - 1..run.begun[0]]);
        }
    }
}
