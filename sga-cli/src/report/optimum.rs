//! What a fitted law costs beside the best trajectories, and beside networks of other sizes.

use sga_codegen::api::{Analysis, Method, Summary};

use super::section::Section;
use crate::plot::{Chart, Figure, Layer, Shape, pen};

/// A network that costs this many times more has lost starts, and would flatten the chart.
const DRAWN: f64 = 1.25;

pub fn section(design: &Analysis, summary: &Summary) -> Section {
    let ours = pen(Method::Sga);
    let starts = design
        .record
        .excesses
        .iter()
        .map(|&(best, excess)| (best, 100.0 * excess));
    let by_start = Chart {
        layers: vec![Layer::new("a start", Shape::Dots, ours, starts)],
        y_reach: vec![0.0],
        ..Chart::new("least cost found from the start", "cost above that (%)")
    };
    let mean = summary.figures["above_optimum"]["mean"]
        .as_f64()
        .unwrap_or_default();
    let drawn = design.recipe.sizes.iter().filter(|(_, cost)| *cost < DRAWN);
    let sizes = Vec::from_iter(
        drawn.map(|&(cycles, cost)| (cycles as f64, 100.0 * ((1.0 + mean) * cost - 1.0))),
    );
    let by_size = Chart {
        layers: vec![
            Layer::new(
                "tried",
                Shape::Crosses,
                pen(Method::Lqr),
                sizes.iter().copied(),
            ),
            Layer::new("chosen", Shape::Dots, ours, sizes.last().copied()),
        ],
        y_reach: vec![0.0],
        ..Chart::new(
            "cycles on a Cortex-M4F",
            "mean cost above the best found (%)",
        )
    };
    Section {
        title: "Cost",
        text: "The cost of the simulated closed loop, beside that of the best trajectory that an optimiser found \
               from the same start. The optimiser can miss a cheaper route, so the true excess may be larger."
            .into(),
        figures: vec![(
            Figure::new(vec![by_start, by_size]),
            "Left: starts across the region, its corners, the plant's equilibria, and those of a search for the \
             worst. Right: the networks that pruning went through. Only the chosen one was checked, and the \
             others' costs are estimated from its own."
                .into(),
        )],
        ..Section::default()
    }
}
