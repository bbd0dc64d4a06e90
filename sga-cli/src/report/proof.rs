//! The cells that a proof covers.

use sga_codegen::api::ProofRecord;

use super::section::Section;
use crate::plot::{Chart, Colour, Figure, Layer, Pen, Shape};

/// Each shade's label, and the squares of the map that get it.
const SHADES: [(&str, &str, Colour); 4] = [
    ("proved", "#", Colour(0x0b, 0x5c, 0xad)),
    ("over 90% proved", "9", Colour(0x9c, 0xc3, 0xe6)),
    ("50% to 90% proved", "5678", Colour(0xf8, 0xd9, 0xa8)),
    ("under 50% proved", "01234", Colour(0xd9, 0x6c, 0x06)),
];

pub fn section(proof: &ProofRecord) -> Section {
    let (states, rows) = (&proof.map.states, &proof.map.rows);
    let axis = |at: usize| {
        states
            .get(at)
            .cloned()
            .unwrap_or((String::new(), (0.0, 1.0)))
    };
    let [(across, (left, right)), (up, (bottom, top))] = [0, 1].map(axis);
    let layer = |(label, squares, colour): (&str, &str, Colour)| {
        // Neighbours of one colour share a rectangle, which keeps the page small.
        let mut corners = Vec::new();
        for (row, line) in rows.iter().enumerate() {
            let (shaded, mut column) = (
                Vec::from_iter(line.chars().map(|own| squares.contains(own))),
                0,
            );
            let corner = |column: usize, row: usize| {
                (
                    left + (right - left) * column as f64 / shaded.len() as f64,
                    bottom + (top - bottom) * row as f64 / rows.len() as f64,
                )
            };
            for run in shaded.chunk_by(|a, b| a == b) {
                if run[0] {
                    corners.extend([corner(column, row), corner(column + run.len(), row + 1)]);
                }
                column += run.len();
            }
        }
        Layer::new(label, Shape::Cells, Pen(colour, 0.0), corners)
    };
    let mut chart = Chart {
        layers: SHADES.map(layer).into(),
        ..Chart::new(&across, &up)
    };
    if let Some(found) = &proof.counterexample {
        let value = |at: usize| {
            proof
                .map
                .places
                .get(at)
                .and_then(|&own| found.state.get(own))
                .map_or(0.5, |own| *own)
        };
        let pen = Pen(Colour(0, 0, 0), 2.0);
        chart.layers.push(Layer::new(
            "a start that fails",
            Shape::Crosses,
            pen,
            [(value(0), value(1))],
        ));
    }
    let caption = "Each square stands for all starts over it, with any values of the other states. \
                   A point that breaks a constraint is no start, and needs no proof.";
    Section {
        title: "Proof",
        text: format!(
            "The result, under the assumptions that are listed above: {}.",
            proof.verdict()
        ),
        figures: vec![(Figure::new(vec![chart]).squarer(), caption.into())],
        ..Section::default()
    }
}
