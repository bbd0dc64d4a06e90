//! What became of the check's starts, under the controller and under LQR.

use sga_codegen::api::{Analysis, Method, Run, Scenario, Trial, short};

use super::plane::Plane;
use super::section::{Section, table};
use crate::plot::{Chart, Colour, Figure, Layer, Pen, Shape, pen};
use crate::trajectory::{Comparison, name};

pub const LOST: Pen = Pen(Colour(0xc6, 0x28, 0x28), 1.6);

const MARGINS: &str = "From the same start, how far each limit and constraint is from being passed, in its own \
                       units. An entry of `constraints` must hold at the ticks, and a state limit between them too.";

/// A start, with our run and LQR's.
type Case<'a> = (&'a Vec<f64>, (&'a Run, &'a Run));

fn cases(design: &Analysis) -> impl Iterator<Item = Case<'_>> {
    let sample = design.sample();
    sample
        .starts
        .iter()
        .zip(sample.runs.iter().zip(&sample.lqr_runs))
}

/// Our cost over LQR's, if both settle.
fn ratio((_, (ours, lqr)): &Case) -> Option<f64> {
    (ours.settled() && lqr.settled() && lqr.cost > 0.0).then(|| ours.cost / lqr.cost)
}

pub fn cost(design: &Analysis) -> Section {
    let (ours, trials) = (pen(Method::Sga), &design.record.trials);
    // LQR is the level line at 1, from end to end.
    let beside_lqr = |x_label, points: &[(f64, f64)], first: f64| {
        let last = points.iter().fold(first, |last, point| point.0.max(last));
        let layers = vec![
            Layer::line("LQR", pen(Method::Lqr), [(first, 1.0), (last, 1.0)]),
            Layer::new("SGA", Shape::Dots, ours, points.iter().copied()),
        ];
        Chart {
            layers,
            ..Chart::new(x_label, "cost / LQR's cost")
        }
    };
    let starts: Vec<_> = cases(design)
        .filter_map(|case| Some((case.1.1.cost, ratio(&case)?)))
        .collect();
    let degrees: Vec<_> = trials
        .iter()
        .filter_map(|trial| Some((trial.degree as f64, trial.cost_over_lqr?)))
        .collect();
    let mut by_degree = Chart {
        counts: true,
        ..beside_lqr("degree", &degrees, 2.0)
    };
    by_degree.layers.push(Layer::line("", ours, degrees));
    let row = |trial: &Trial| {
        let chosen = !design.recipe.linear && trial.degree == design.recipe.degree;
        [
            format!("{}{}", trial.degree, if chosen { " (chosen)" } else { "" }),
            format!("{} of {}", trial.settled, trial.starts),
            trial
                .cost_over_lqr
                .map_or("n/a".into(), |ratio| format!("{ratio:.4}")),
        ]
    };
    Section {
        title: "Cost",
        text: "The cost of the simulated closed loop, as a share of LQR's from the same start. Both obey the \
               same limits and sample time. A start that either loses is left out."
            .into(),
        figures: vec![(
            Figure::new(vec![beside_lqr("LQR's cost from the start", &starts, 0.0), by_degree]),
            "Left: each start of the sample. Right, and in the table: the best law found at each degree, as a \
             geometric mean over the search's own starts."
                .into(),
        )],
        tables: vec![table(["Degree", "Starts that settle", "Cost / LQR's"], trials.iter().map(row))],
        ..Section::default()
    }
}

pub fn starts(design: &Analysis, plane: Option<Plane>) -> Section {
    let (model, sample) = (&design.model, design.sample());
    let settled = sample
        .runs
        .iter()
        .chain(&sample.lqr_runs)
        .filter(|run| run.settled());
    let costs: Vec<f64> = settled.map(|run| run.cost).chain([0.0]).collect();
    let chart = |(method, runs): (Method, &Vec<Run>)| {
        let points = |settled: bool| {
            let chosen = sample
                .starts
                .iter()
                .zip(runs)
                .filter(move |(_, run)| run.settled() == settled);
            chosen.map(move |(start, run)| match plane {
                Some(plane) => plane.project(model, start),
                None => (
                    start[0] + model.setpoint[0],
                    if settled { run.cost } else { 0.0 },
                ),
            })
        };
        Chart {
            title: Some(format!(
                "{}: {} of {} settle",
                name(method),
                points(true).count(),
                runs.len()
            )),
            layers: vec![
                Layer::new("lost", Shape::Crosses, LOST, points(false)),
                Layer::new("settles", Shape::Dots, pen(Method::Sga), points(true)),
            ],
            ..plane.map_or_else(
                || Chart {
                    y_reach: costs.clone(),
                    ..Chart::new(&model.states[0], "cost")
                },
                |plane| plane.chart(model),
            )
        }
    };
    let figure = Figure::new(
        [(Method::Sga, &sample.runs), (Method::Lqr, &sample.lqr_runs)]
            .map(chart)
            .into(),
    );
    let figure = match model.own_states {
        1 => (figure, "A lost start is drawn at cost zero."),
        2 => (
            figure.squarer(),
            "The starts fill the region, its edges and corners included.",
        ),
        _ => (
            figure.squarer(),
            "Projected on the two states in which the problem is most nonlinear. The other states vary too, \
             so starts that look close may be far apart.",
        ),
    };
    Section {
        title: "Starts",
        text: "A start settles once the state stays within the tolerance. It is lost if the state diverges, \
               stops getting closer or passes a limit."
            .into(),
        figures: vec![(figure.0, figure.1.into())],
        ..Section::default()
    }
}

pub fn trajectories(design: &Analysis) -> Section {
    let ranked = || cases(design).filter_map(|case| Some((ratio(&case)?, case)));
    let telling = [
        (
            "A start that the controller loses",
            cases(design).find(|(_, (ours, _))| !ours.settled()),
        ),
        (
            "A start that only LQR loses",
            cases(design).find(|(_, (ours, lqr))| ours.settled() && !lqr.settled()),
        ),
        (
            "The start with the most gain over LQR",
            ranked()
                .filter(|pair| pair.0 < 0.999)
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map(|pair| pair.1),
        ),
        (
            "The costliest start",
            cases(design).max_by(|a, b| a.1.0.cost.total_cmp(&b.1.0.cost)),
        ),
    ];
    let mut found: Vec<_> = telling
        .into_iter()
        .filter_map(|(why, case)| Some((why, case?)))
        .collect();
    // Equal costs mean the same start, or its mirror image.
    found.dedup_by_key(|(_, (_, (ours, _)))| short(ours.cost));
    // One run of a large plant already fills a screen.
    found.truncate(if design.model.own_states > 4 { 1 } else { 2 });
    let figure = |(why, (start, _)): (&str, Case)| {
        let scenario = Scenario::nominal(&design.model, start);
        let comparison =
            Comparison::new(design, &[Method::Sga, Method::Lqr], &scenario, None).ok()?;
        let caption = format!("{why}: {}.", design.model.describe_state(start));
        let margins = comparison.margins().map(|figure| (figure, MARGINS.into()));
        Some([(comparison.figure(), caption)].into_iter().chain(margins))
    };
    Section {
        title: "Trajectories",
        text: "The states and the inputs with their limits, and the cost so far, from the check's most telling starts."
            .into(),
        figures: found.into_iter().filter_map(figure).flatten().collect(),
        ..Section::default()
    }
}
