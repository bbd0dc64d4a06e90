//! Figures as plain data.

pub use plotters::style::RGBColor as Colour;
use sga_codegen::api::Method;

use super::axis;

pub type Point = (f64, f64);

/// A colour, and a line's width in pixels.
#[derive(Clone, Copy)]
pub struct Pen(pub Colour, pub f64);

/// Blue and orange stay apart for the colour-blind. LQR is wider, so it shows from beneath ours.
pub fn pen(method: Method) -> Pen {
    match method {
        Method::Sga => Pen(Colour(0x0b, 0x5c, 0xad), 1.8),
        Method::Lqr => Pen(Colour(0xf2, 0xa0, 0x3d), 3.0),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Line,
    Dots,
    Crosses,
    /// Filled rectangles, each from two points at opposite corners.
    Cells,
}

pub struct Layer {
    /// For the legend, which lists each label once.
    pub(super) label: String,
    pub(super) shape: Shape,
    pub(super) pen: Pen,
    pub(super) points: Vec<Point>,
}

impl Layer {
    pub fn new(
        label: &str,
        shape: Shape,
        pen: Pen,
        points: impl IntoIterator<Item = Point>,
    ) -> Self {
        let points = points
            .into_iter()
            .filter(|&(x, y)| axis::drawable(x) && axis::drawable(y));
        Self {
            label: label.into(),
            shape,
            pen,
            points: points.collect(),
        }
    }

    pub fn line(label: &str, pen: Pen, points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(label, Shape::Line, pen, points)
    }
}

#[derive(Default)]
pub struct Chart {
    pub title: Option<String>,
    pub x_label: String,
    pub y_label: String,
    /// Whether only whole numbers make sense along x.
    pub counts: bool,
    /// Values that the y axis must reach, besides those of the layers.
    pub y_reach: Vec<f64>,
    /// From the bottom up.
    pub layers: Vec<Layer>,
}

impl Chart {
    pub fn new(x_label: &str, y_label: &str) -> Self {
        Self {
            x_label: x_label.into(),
            y_label: y_label.into(),
            ..Self::default()
        }
    }
}

/// Charts in a grid, under one legend.
pub struct Figure {
    pub(super) charts: Vec<Chart>,
    pub(super) columns: usize,
    /// A chart's height over its width.
    pub(super) aspect: f64,
}

impl Figure {
    pub fn new(charts: Vec<Chart>) -> Self {
        let (columns, aspect) = match charts.len() {
            0 | 1 => (1, 0.32),
            2 | 4 => (2, 0.56),
            _ => (3, 0.7),
        };
        Self {
            charts,
            columns,
            aspect,
        }
    }

    /// For charts whose axes are both states.
    pub fn squarer(self) -> Self {
        Self {
            aspect: 1.45 * self.aspect,
            ..self
        }
    }
}
