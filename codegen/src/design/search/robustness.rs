//! A loop's margins, and the weight on the inputs that gives it enough of them.

use nalgebra::DMatrix;
use sga_ir::text::{short, significant};
use sga_model::{Model, Purpose, Timing, with_states};
use sga_syntax::Problem;

use super::design::Design;
use super::tuning::{Loops, live_samples};
use crate::controller::law::OperatingPoint;
use crate::refusal::{Refusal, Subject};
use crate::solve::linear::{Margins, continuous_margins};
use crate::verify::check::uncertain_corners;

/// Margins below these are thin, by the usual rules of thumb: degrees, and a factor of 3 dB.
const THIN: (f64, f64) = (30.0, 1.4);
/// Factors on the inputs' cost, in the order in which they are tried. Unless margins were asked for, a
/// law strays from the user's cost by only the first few.
const WEIGHTS: [f64; 9] = [2.0, 4.0, 10.0, 0.5, 0.25, 30.0, 0.1, 100.0, 1000.0];
const UNASKED: usize = 3;

/// Of a finished design, across its live and uncertain parameters.
pub fn margins(design: &Design) -> Option<Margins> {
    match &design.findings.whole_loop {
        Some(check) => Some(check.response.margins),
        None => of_model(&design.model, Some(&design.deployed.precomputed.gains)).ok(),
    }
}

/// Under LQR, or by default under a law with these gains. With sensors, it is the lightest filter's loop.
fn of_model(model: &Model, gains: Option<&[f64]>) -> Result<Margins, Refusal> {
    if model.timing != Timing::Continuous {
        let loops = Loops::new(model)?;
        let settings = model
            .options
            .noise
            .as_ref()
            .map(|_| loops.lightest(loops.integrator()));
        return Ok(loops.responses(settings.as_ref()).0.margins);
    }
    let (n, m, mut margins) = (model.states.len(), model.inputs.len(), Margins::ANY);
    for (at, params) in live_samples(model).into_iter().enumerate() {
        let lqr = &OperatingPoint::new(model, &params)?.lqr;
        let own = gains
            .filter(|_| at == 0)
            .map(|gains| DMatrix::from_row_slice(m, n, &gains[..m * n]));
        for truth in uncertain_corners(model, &params, 16)
            .into_iter()
            .chain([params])
        {
            let [a, b] = [&model.plant.linear.a, &model.plant.linear.b].map(|rows| {
                DMatrix::from_row_slice(n, rows[0].len(), &model.values(&rows.concat(), &truth))
            });
            margins = margins.least(continuous_margins(
                [&a, &b, own.as_ref().unwrap_or(&lqr.gain)],
                lqr.rates,
            ));
        }
    }
    Ok(margins)
}

fn describe(margins: &Margins) -> String {
    let [phase, factor] =
        [margins.phase.min(180.0), margins.factor().min(1e3)].map(|own| short(significant(own, 3)));
    format!("{phase} degrees of phase and a factor of {factor} in gain")
}

fn is_thin(margins: &Margins) -> bool {
    margins.phase < THIN.0 || margins.factor() < THIN.1
}

/// A warning, unless the user has said what margins will do.
pub fn thin_margins(model: &Model, margins: &Margins) -> Option<String> {
    (is_thin(margins) && !is_asked(model)).then(|| {
        format!(
            "the loop's margins are thin: it bears {}",
            describe(margins)
        )
    })
}

fn is_asked(model: &Model) -> bool {
    model.options.phase_margin.is_some() || model.options.gain_margin.is_some()
}

/// The least share of what is wanted that some margins have.
fn attained(model: &Model, margins: &Margins) -> f64 {
    let (phase, factor) = match is_asked(model) {
        true => (model.options.phase_margin, model.options.gain_margin),
        false => (Some(THIN.0), Some(THIN.1)),
    };
    let phase = phase.map(|wanted| margins.phase / wanted);
    let factor = factor.map(|wanted| libm::log(margins.factor()) / libm::log(wanted));
    phase
        .into_iter()
        .chain(factor)
        .fold(f64::INFINITY, f64::min)
}

/// Fails if the margins are less than was asked for.
pub fn require(model: &Model, margins: &Margins) -> Result<(), Refusal> {
    if !is_asked(model) || attained(model, margins) >= 1.0 {
        return Ok(());
    }
    let (subject, option) = match model.options.phase_margin {
        Some(wanted) if margins.phase < wanted => (Subject::PhaseMargin, "phase_margin"),
        _ => (Subject::GainMargin, "gain_margin"),
    };
    let remedy = match () {
        _ if !model.uncertain().is_empty() => ", or narrow the uncertain parameters' ranges",
        _ if model.options.process_noise.is_some() => ", or leave out `process_noise`",
        _ if model.options.delay.is_some() => ", or shorten `delay`",
        _ if model.options.noise.is_some() => ", or add a sensor",
        _ if model.timing != Timing::Continuous => ", or shorten `sample_time`",
        _ => "",
    };
    Err(Refusal::new(
        subject,
        format!(
            "no controller was found with this `{option}`: the best bears {}, at all inputs at once",
            describe(margins)
        ),
        format!("ask for less{remedy}"),
    ))
}

/// The model with another weight on its inputs, if its own leaves the loop short of margins and another
/// does not. A plain law keeps the user's cost, unless margins were asked for or a parameter is uncertain.
pub fn reweighted(problem: &Problem, model: &Model) -> Result<Option<Model>, Refusal> {
    if !is_asked(model) && !model.has_regulator() && model.uncertain().is_empty() {
        return Ok(None);
    }
    let usual = of_model(model, None)?;
    if attained(model, &usual) >= 1.0 {
        return Ok(None);
    }
    let mut best = usual;
    let count = if is_asked(model) || usual.disk == 0.0 {
        WEIGHTS.len()
    } else {
        UNASKED
    };
    for &weight in &WEIGHTS[..count] {
        let mut problem = problem.clone();
        problem.options.keeps_refused = false;
        let (graph, n) = (&mut problem.graph, problem.states.len());
        let rest = vec![graph.integer(0); n];
        let effort = with_states(graph, &[problem.cost], &rest)[0];
        problem.cost = graph.weighted([1.0, weight - 1.0], &[problem.cost, effort]);
        let Ok(mut other) = Model::new(&problem, Purpose::Control) else {
            continue;
        };
        let Ok(margins) = of_model(&other, None) else {
            continue;
        };
        if attained(model, &margins) >= 1.0 {
            other.notes.push(format!(
                "With `cost` as written, the loop would bear only {}. So the inputs are weighted {weight} times as much, and the costs above are by that weight.",
                describe(&usual)
            ));
            return Ok(Some(other));
        }
        if attained(model, &margins) > attained(model, &best) {
            best = margins;
        }
    }
    require(model, &best).map(|()| None)
}
