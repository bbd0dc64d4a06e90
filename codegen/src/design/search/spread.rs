//! With live parameters the defaults are only one case of many, so the widths must serve them all.

use std::sync::Arc;

use sga_ir::Float;
use sga_ir::sampling::{Random, place};

use super::candidate::{Candidate, Policy};
use super::improve::polish;
use super::pool::{Search, simulated, widths};
use super::widths::LADDER;
use crate::controller::law::{
    Controller, Feedback, Form, Law, OperatingPoint, Parts, Replica, Solver,
};
use crate::refusal::{Event, Refusal, Report};
use crate::verify::simulate::{Score, Start, Starts};

/// Values of the parameters at corners of their ranges, and between them.
const CORNERS: usize = 8;
const BETWEEN: usize = 4;

/// Keeps, of the requested degree, only the widths whose SGA laws do best across the ranges.
pub fn serve_ranges(search: &mut Search, report: Report) -> Result<(), Refusal> {
    report(Event::Step(
        "choosing the widths across the live parameters",
    ));
    let (model, ansatz) = (search.model(), search.ansatzes[0].clone());
    let ranges = model.live_ranges();
    let mut random = Random(24);
    let points = [
        random.corners(ranges.len(), CORNERS),
        random.spread(ranges.len(), BETWEEN),
    ]
    .concat();
    let samples: Vec<Vec<f64>> = points.iter().map(|point| place(point, &ranges)).collect();
    let operating_point = |params: &Vec<f64>| {
        Ok(simulated(
            model,
            &*OperatingPoint::new(model, params)?,
            search.accuracy,
        ))
    };
    let operating_points: Vec<Arc<OperatingPoint>> = samples
        .iter()
        .map(operating_point)
        .collect::<Result<_, Refusal>>()?;

    let (mut guess, mut best, mut setbacks) = (
        ansatz.quadratic(search.simulator),
        None::<(Score, Policy)>,
        0,
    );
    for share in LADDER {
        let policy = search
            .solve(&ansatz, &widths(model, share), &guess)
            .ok()
            .flatten();
        let score = policy
            .as_ref()
            .and_then(|policy| score(search, policy, &operating_points));
        setbacks += 1;
        if let Some((score, policy)) = score.zip(policy) {
            guess = policy.sga.clone();
            if best.as_ref().is_none_or(|(best, _)| score.beats(*best)) {
                (best, setbacks) = (Some((score, policy)), 0);
            }
        }
        if setbacks == 3 {
            break;
        }
    }
    let Some((_, policy)) = best.filter(|(score, _)| score.lost == 0) else {
        return Ok(());
    };
    let others = std::mem::take(&mut search.candidates);
    let chosen: Option<Candidate> = search
        .try_out(policy)
        .filter(|chosen| chosen.score.lost == 0);
    search.candidates = chosen.map_or(others, |chosen| vec![chosen]);
    polish(search, &ansatz, report);
    Ok(())
}

/// The starts lost and the mean log cost, over all operating points. `None` if a retune fails.
fn score(
    search: &Search,
    policy: &Policy,
    operating_points: &[Arc<OperatingPoint>],
) -> Option<Score> {
    let (model, lqr) = (search.model(), &search.simulator.nominal.lqr);
    let (solver, system) = &Solver::new(&search.tables, lqr, &policy.widths, &policy.sga).ok()?;
    let form = Form {
        space: &system.space,
        conversions: &system.conversions,
        corrections: &[],
        pruning: &[],
        linear: false,
    };
    let feedback = &Feedback::new(model, lqr, form);
    let law = Law::new(
        model,
        Parts {
            feedback,
            envelope: None,
            fit: None,
            float: Float::F64,
        },
    );
    let samples: Vec<Vec<f64>> = operating_points
        .iter()
        .map(|operating_point| operating_point.params.clone())
        .collect();
    let solutions = Replica {
        model,
        solver,
        gain_map: &law.gain_map,
    }
    .retune(&samples)
    .ok()?;
    let controller = |(operating_point, solution): (&Arc<OperatingPoint>, &Vec<f64>)| {
        let monomials = &solution[model.params.len()..][..solver.precomputed.len()];
        law.controller(
            operating_point,
            Float::F64,
            &operating_point.solution(monomials),
        )
    };
    let controllers: Vec<Controller> = operating_points
        .iter()
        .zip(&solutions)
        .map(controller)
        .collect();
    let starts = Starts::new(&model.starts.bounds, Random(25), 12, 0, 8).within(model);
    let scores = crate::parallel::map(&controllers, |controller| {
        starts.score(&search.simulator.runs(
            &law,
            &Start::each(&starts.all, controller),
            search.accuracy,
        ))
    });
    Some(Score {
        lost: scores.iter().map(|score| score.lost).sum(),
        log_cost: scores.iter().map(|score| score.log_cost).sum::<f64>() / scores.len() as f64,
    })
}
