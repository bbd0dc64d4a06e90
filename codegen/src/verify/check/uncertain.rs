//! Runs the controller of the default parameters on plants whose uncertain ones are anything.

use sga_ir::sampling::{Random, place};
use sga_ir::text::{self, short};
use sga_model::Model;

use super::checker::{accuracy, sample};
use super::findings::Counterexample;
use crate::controller::law::{Controller, Deployed, OperatingPoint};
use crate::refusal::{Refusal, Subject};
use crate::verify::simulate::{Simulator, Start};

/// The target set has room for so many times the offset at a corner.
const OFFSET_ROOM: f64 = 1.5;

/// These parameters, with the uncertain ones at up to `count` corners of their ranges.
pub fn uncertain_corners(model: &Model, params: &[f64], count: usize) -> Vec<Vec<f64>> {
    let corners = match model.uncertain().len() {
        0 => Vec::new(),
        size => Random(18).corners(size, count),
    };
    corners
        .iter()
        .map(|corner| at(model, params, corner))
        .collect()
}

fn at(model: &Model, params: &[f64], point: &[f64]) -> Vec<f64> {
    let mut params = params.to_vec();
    for (at, &share) in model.uncertain().into_iter().zip(point) {
        params[at] = place(&[share], &[model.params[at].range])[0];
    }
    params
}

/// For a problem without a regulator. Gives how far from the set-point each state may come to rest.
pub fn check_uncertain(model: &Model, deployed: &Deployed) -> Result<Vec<f64>, Refusal> {
    let (nominal, n) = (&deployed.precomputed, model.states.len());
    let inner = Random(19).spread(model.uncertain().len(), 8);
    let inner = inner
        .iter()
        .map(|point| at(model, &model.defaults(), point));
    let plant = |params: Vec<f64>| {
        Ok(Controller {
            operating_point: OperatingPoint::new(model, &params)?,
            gains: nominal.gains.clone(),
        })
    };
    let all = uncertain_corners(model, &model.defaults(), 32)
        .into_iter()
        .chain(inner);
    let plants: Vec<Controller> = all.map(plant).collect::<Result<_, Refusal>>()?;
    let rest = vec![0.0; n];
    let from_rest = plants.iter().map(|plant| Start {
        until: 30.0 / nominal.operating_point.lqr.rates.slowest,
        ..Start::new(&rest, plant)
    });
    let simulator = Simulator::new(model, nominal.operating_point.clone());
    let runs = simulator.runs(&deployed.law, &Vec::from_iter(from_rest), accuracy(model));
    let offset = |axis: usize| {
        runs.iter()
            .map(|run| run.end[axis].abs())
            .fold(0.0, f64::max)
    };
    let offsets = Vec::from_iter((0..n).map(|axis| {
        if model.is_free(axis) {
            0.0
        } else {
            offset(axis)
        }
    }));
    let mut tolerant = model.clone();
    if model.options.tolerance.is_none() {
        for (axis, tolerance) in tolerant.tolerance.iter_mut().enumerate() {
            *tolerance += (OFFSET_ROOM * offsets[axis]).min(0.5 * model.options.region[axis]);
        }
    }
    let deviations = sample(model, &model.starts.bounds, 300);
    let starts = Vec::from_iter(
        plants
            .iter()
            .flat_map(|plant| Start::each(&deviations, plant)),
    );
    let simulator = Simulator::new(&tolerant, nominal.operating_point.clone());
    for starts in starts.chunks(deviations.len()) {
        let runs = simulator.runs(&deployed.law, starts, accuracy(model));
        if let Some((start, run)) = starts.iter().zip(runs).find(|(_, run)| !run.settled()) {
            let params = start.controller.operating_point.params.clone();
            let place = Vec::from_iter(
                model
                    .own(&start.controller.operating_point.absolute(start.deviation))
                    .iter()
                    .map(|&x| short(x)),
            );
            let lost = Counterexample {
                params,
                deviation: start.deviation.to_vec(),
                run,
            };
            return Err(refusal(model, &lost, &place.join(",")));
        }
    }
    Ok(offsets)
}

fn refusal(model: &Model, lost: &Counterexample, start: &str) -> Refusal {
    let uncertain = model.uncertain();
    let flag = |&at: &usize| {
        format!(
            " --true {}={}",
            model.params[at].bare_name(),
            lost.params[at]
        )
    };
    let names = Vec::from_iter(uncertain.iter().map(|&at| model.params[at].name.clone()));
    Refusal::new(
        Subject::Param(uncertain[0]),
        format!(
            "one controller does not serve the uncertain parameters: {} {}",
            lost.describe_start(model),
            lost.describe_fate(model)
        ),
        format!(
            "narrow the range of {}, shrink `region`, or estimate what leaves an offset. To see it, run `sga simulate FILE --refused --from={start}{}`",
            text::involved(&names, &vec![1.0; names.len()]),
            String::from_iter(uncertain.iter().map(flag)),
        ),
    )
}
