//! A function of two states, as coloured cells.

use sga_codegen::api::Model;

use super::plane::Plane;
use crate::plot::{Chart, Colour, Layer, Pen, Shape};

/// Along each side.
const CELLS: usize = 90;

/// The plane's cells, over a box of deviations.
pub struct Map<'a> {
    pub model: &'a Model,
    pub plane: Plane,
    pub bounds: &'a [(f64, f64)],
}

impl Map<'_> {
    fn at(&self, column: f64, row: f64) -> Vec<f64> {
        self.plane
            .deviation(self.bounds, (column / CELLS as f64, row / CELLS as f64))
    }

    /// By rows.
    pub fn centres(&self) -> Vec<Vec<f64>> {
        (0..CELLS * CELLS)
            .map(|cell| self.at((cell % CELLS) as f64 + 0.5, (cell / CELLS) as f64 + 0.5))
            .collect()
    }

    /// `shades` holds an index into the `legend` for each centre.
    pub fn chart(&self, title: String, shades: &[usize], legend: &[(String, Colour)]) -> Chart {
        // Neighbours of one colour share a rectangle, which keeps the page small.
        let mut corners = vec![Vec::new(); legend.len()];
        for (row, line) in shades.chunks(CELLS).enumerate() {
            let (row, mut column) = (row as f64, 0.0);
            for run in line.chunk_by(|a, b| a == b) {
                let end = column + run.len() as f64;
                corners[run[0]].extend(
                    [self.at(column, row), self.at(end, row + 1.0)]
                        .map(|point| self.plane.project(self.model, &point)),
                );
                column = end;
            }
        }
        let layer = |((label, colour), corners): (&(String, Colour), _)| {
            Layer::new(label, Shape::Cells, Pen(*colour, 0.0), corners)
        };
        Chart {
            title: Some(title),
            layers: legend.iter().zip(corners).map(layer).collect(),
            ..self.plane.chart(self.model)
        }
    }
}
