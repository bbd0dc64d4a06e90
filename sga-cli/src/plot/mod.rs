//! Figures as plain data, and their drawing as SVG.

mod axis;
mod draw;
mod figure;

pub use axis::round_step;
pub use figure::{Chart, Colour, Figure, Layer, Pen, Point, Shape, pen};
