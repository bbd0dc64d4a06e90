//! Draws a [`Figure`] with plotters.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::{Chart, Figure, Layer, Pen, Shape};
use crate::target::mark;

/// Plotters rounds to whole units, which makes curves jagged unless a pixel is many units.
const UNITS_PER_PIXEL: f64 = 10.0;
const WIDTH: f64 = 900.0;
const LEGEND_HEIGHT: f64 = 30.0;
const INK: RGBColor = RGBColor(0x24, 0x2b, 0x33);
const FRAME: RGBColor = RGBColor(0x8c, 0x95, 0x9f);
const GRID: RGBColor = RGBColor(0xe6, 0xe9, 0xed);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

fn units(pixels: f64) -> i32 {
    (pixels * UNITS_PER_PIXEL) as i32
}

fn font(pixels: f64) -> TextStyle<'static> {
    ("sans-serif", units(pixels)).into_font().color(&INK)
}

fn stroke(Pen(colour, width): Pen) -> ShapeStyle {
    colour.stroke_width(units(width) as u32)
}

impl Figure {
    /// A document that can also stand inside a page.
    pub fn svg(&self) -> String {
        let rows = self.charts.len().div_ceil(self.columns);
        let height =
            (LEGEND_HEIGHT + rows as f64 * self.aspect * WIDTH / self.columns as f64).round();
        let (right, bottom, mut text) = (units(WIDTH), units(height), String::new());
        let backend = SVGBackend::with_string(&mut text, (right as u32, bottom as u32));
        self.draw(backend.into_drawing_area(), rows)
            .expect("drawing into a string cannot fail");
        let body = text.split_once('\n').map_or("", |(_, body)| body);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
             viewBox=\"0 0 {right} {bottom}\" stroke-linejoin=\"round\">{}\n{body}",
            mark()
        )
    }

    fn draw(&self, root: Area, rows: usize) -> Drawn {
        root.fill(&WHITE)?;
        let (top, grid) = root.split_vertically(units(LEGEND_HEIGHT));
        self.legend(&top)?;
        for (chart, area) in self
            .charts
            .iter()
            .zip(grid.split_evenly((rows, self.columns)))
        {
            chart.draw(&area)?;
        }
        root.present()
    }

    /// The topmost layer comes first.
    fn legend(&self, area: &Area) -> Drawn {
        let mut entries: Vec<&Layer> = Vec::new();
        for layer in self
            .charts
            .iter()
            .flat_map(|chart| chart.layers.iter().rev())
        {
            if !layer.label.is_empty() && entries.iter().all(|entry| entry.label != layer.label) {
                entries.push(layer);
            }
        }
        // No font is at hand to measure the text.
        let width = |layer: &Layer| units(50.0 + 6.6 * layer.label.chars().count() as f64);
        let mut x = (units(WIDTH) - entries.iter().map(|layer| width(layer)).sum::<i32>()) / 2
            + units(20.0);
        let (y, half) = (units(LEGEND_HEIGHT / 2.0 + 2.0), units(9.0));
        for layer in entries {
            let points = match layer.shape {
                Shape::Line => vec![(x - half, y), (x + half, y)],
                Shape::Cells => vec![(x - half, y - half * 2 / 3), (x + half, y + half * 2 / 3)],
                Shape::Dots | Shape::Crosses => vec![(x, y)],
            };
            layer.draw(area, points)?;
            let style = font(16.0).pos(Pos::new(HPos::Left, VPos::Center));
            area.draw_text(&layer.label, &style, (x + units(14.0), y))?;
            x += width(layer);
        }
        Ok(())
    }
}

impl Chart {
    fn draw(&self, area: &Area) -> Drawn {
        let points = || self.layers.iter().flat_map(|layer| &layer.points);
        let only = |shape| self.layers.iter().all(|layer| layer.shape == shape);
        let margin = |tight: bool| if tight { 0.0 } else { 0.05 };
        let x_margin = margin(only(Shape::Line) || only(Shape::Cells));
        let x = Axis::around(
            points().map(|point| point.0),
            x_margin,
            f64::from(self.counts),
        );
        let y = Axis::around(
            points()
                .map(|point| point.1)
                .chain(self.y_reach.iter().copied()),
            margin(only(Shape::Cells)),
            0.0,
        );
        let mut builder = ChartBuilder::on(area);
        builder.margin(units(6.0)).margin_right(units(16.0));
        builder
            .x_label_area_size(units(38.0))
            .y_label_area_size(units(62.0));
        if let Some(title) = &self.title {
            let middle = (area.dim_in_pixel().0 as i32 + units(52.0)) / 2;
            let style = font(17.0).pos(Pos::new(HPos::Center, VPos::Center));
            area.draw_text(title, &style, (middle, units(14.0)))?;
            builder.margin_top(units(28.0));
        }
        let mut chart = builder.build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(stroke(Pen(GRID, 1.0)))
            .axis_style(stroke(Pen(FRAME, 1.0)))
            .set_all_tick_mark_size(units(3.0))
            .label_style(font(14.0))
            .axis_desc_style(font(16.0))
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .draw()?;
        let (left, top) = area.get_base_pixel();
        self.layers.iter().try_for_each(|layer| {
            let places = layer.points.iter().map(|point| chart.backend_coord(point));
            layer.draw(area, places.map(|(x, y)| (x - left, y - top)).collect())
        })
    }
}

impl Layer {
    fn draw(&self, area: &Area, places: Vec<(i32, i32)>) -> Drawn {
        let (colour, line) = (self.pen.0, stroke(self.pen));
        match self.shape {
            Shape::Line => area.draw(&PathElement::new(places, line)),
            Shape::Dots => {
                let dot = |place| Circle::new(place, units(2.8), colour.mix(0.75).filled());
                places
                    .into_iter()
                    .try_for_each(|place| area.draw(&dot(place)))
            }
            Shape::Crosses => places
                .into_iter()
                .try_for_each(|place| area.draw(&Cross::new(place, units(3.5), line))),
            Shape::Cells => places
                .as_chunks()
                .0
                .iter()
                .try_for_each(|&[(left, a), (right, b)]| {
                    // Cells overlap a little, or their smoothed edges would show as seams.
                    let overlap = units(0.5);
                    let corners = [
                        (left - overlap, a.min(b) - overlap),
                        (right + overlap, a.max(b) + overlap),
                    ];
                    area.draw(&Rectangle::new(corners, colour.filled()))
                }),
        }
    }
}
