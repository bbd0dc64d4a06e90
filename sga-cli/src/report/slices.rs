//! Slices of the value function and of the HJB residual.

use sga_codegen::api::{Analysis, Method, short};

use super::map::Map;
use super::plane::Plane;
use super::section::Section;
use crate::plot::{Chart, Colour, Figure, Layer, pen};
use crate::trajectory::name;

const LINE_INTERVALS: usize = 120;
/// A map's colours, from the largest decade down.
const DECADES: [Colour; 6] = [
    Colour(0x5c, 0x1a, 0x5e),
    Colour(0xa8, 0x32, 0x6e),
    Colour(0xe0, 0x5c, 0x5a),
    Colour(0xf7, 0x9b, 0x6b),
    Colour(0xfc, 0xd3, 0x9c),
    Colour(0xfd, 0xf4, 0xdc),
];

pub fn value(design: &Analysis) -> Section {
    let values = |method, points: &[Vec<f64>]| design.values(method, points);
    Section {
        title: "Value function",
        text:
            "Each controller's estimate of the cost to go. A polynomial law follows from its gradient."
                .into(),
        figures: vec![along_axes(design, "value", &values, None)],
        ..Section::default()
    }
}

pub fn residual(design: &Analysis, plane: Option<Plane>) -> Section {
    let residuals = |method, points: &[Vec<f64>]| design.residuals(method, points);
    // Far below the running cost, and far above the rounding noise that a linear plant leaves.
    let negligible =
        1e-3 * design.values(
            Method::Lqr,
            std::slice::from_ref(&design.model.options.region),
        )[0] / design.settling_time();
    let lines = along_axes(design, "HJB residual", &residuals, Some(negligible));
    Section {
        title: "HJB residual",
        text: "The left side of the Hamilton-Jacobi-Bellman equation, in cost per second, without input \
               limits. It is zero for the optimal law. The search goes by closed-loop cost, so it accepts a \
               large residual where trajectories spend little time."
            .into(),
        figures: plane.map(|plane| maps(design, plane, negligible)).into_iter().chain([lines]).collect(),
        ..Section::default()
    }
}

/// With a `least_scale`, all charts share one y axis that is no shorter.
fn along_axes(
    design: &Analysis,
    label: &str,
    function: &impl Fn(Method, &[Vec<f64>]) -> Vec<f64>,
    least_scale: Option<f64>,
) -> (Figure, String) {
    let (model, n) = (&design.model, design.model.states.len());
    let (mut charts, mut all) = (Vec::new(), Vec::new());
    for axis in 0..model.own_states {
        let mut points = vec![vec![0.0; n]; LINE_INTERVALS + 1];
        for (at, point) in points.iter_mut().enumerate() {
            let (low, high) = model.bounds[axis];
            point[axis] = low + (high - low) * at as f64 / LINE_INTERVALS as f64;
        }
        let line = |method| {
            let places = points
                .iter()
                .map(|point| point[axis] + model.setpoint[axis]);
            let values = function(method, &points);
            all.extend_from_slice(&values);
            Layer::line(name(method), pen(method), places.zip(values))
        };
        charts.push(Chart {
            layers: [Method::Lqr, Method::Sga].map(line).into(),
            ..Chart::new(&model.states[axis], label)
        });
    }
    if let Some(scale) = least_scale {
        all.extend([-scale, scale]);
        charts
            .iter_mut()
            .for_each(|chart| chart.y_reach.clone_from(&all));
    }
    let caption = if model.own_states == 1 {
        "Across the region."
    } else {
        "Along each state, with the others at the set-point."
    };
    (Figure::new(charts), caption.into())
}

/// The residual's size for both controllers, on one scale.
fn maps(design: &Analysis, plane: Plane, least_scale: f64) -> (Figure, String) {
    let model = &design.model;
    let map = Map {
        model,
        plane,
        bounds: &model.bounds,
    };
    let centres = map.centres();
    let maps =
        [Method::Sga, Method::Lqr].map(|method| (method, design.residuals(method, &centres)));
    let sizes = maps
        .iter()
        .flat_map(|map| &map.1)
        .map(|residual| residual.abs());
    let top = sizes
        .filter(|size| size.is_finite())
        .fold(least_scale, f64::max)
        .log10()
        .ceil();
    let last = DECADES.len() - 1;
    let decade = |residual: &f64| ((top - residual.abs().log10()) as usize).min(last);
    let bound = |decade: usize| short(10f64.powf(top - decade as f64));
    let legend: Vec<_> = DECADES
        .into_iter()
        .enumerate()
        .map(|(at, colour)| (format!("< {}", bound(at)), colour))
        .collect();
    let chart = |(method, residuals): (Method, Vec<f64>)| {
        map.chart(
            name(method).into(),
            &residuals.iter().map(decade).collect::<Vec<_>>(),
            &legend,
        )
    };
    let others = if model.own_states > 2 {
        ", with the other states at the set-point"
    } else {
        ""
    };
    (
        Figure::new(maps.map(chart).into()).squarer(),
        format!("The residual's size{others}. Lighter is better."),
    )
}
