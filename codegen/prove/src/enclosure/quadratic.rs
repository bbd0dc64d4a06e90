//! Second-order terms, kept as further slopes: one for each product of two of a set's first axes.
//!
//! The terms of a polynomial law cancel each other almost wholly. An error for each product would not.

use super::form::Form;
use super::interval::Interval;
use super::rounding::{ROUNDING, SLACK, above};
use super::zonotope::Zonotope;

/// Where those slopes are.
#[derive(Clone, Copy, Debug)]
pub struct Products {
    /// It is zero if there are none.
    pub axes: usize,
    pub first: usize,
}

impl Products {
    pub const fn count(axes: usize) -> usize {
        axes * (axes + 1) / 2
    }

    pub fn end(self) -> usize {
        self.first + Self::count(self.axes)
    }

    /// Visits each slope with its two axes.
    #[inline(always)]
    fn for_each(self, mut visit: impl FnMut(usize, usize, usize)) {
        let mut at = self.first;
        for i in 0..self.axes {
            for j in 0..=i {
                visit(at, i, j);
                at += 1;
            }
        }
    }

    pub fn extend<const W: usize>(self, extents: &mut [f64; W]) {
        self.for_each(|at, i, j| extents[at] = above(extents[i] * extents[j]));
    }

    /// Without its own rounding, which is below [`ROUNDING`] times the product of the two sizes.
    #[inline(always)]
    pub fn multiply<const W: usize>(self, x: &Form<W>, y: &Form<W>, extents: &[f64; W]) -> Form<W> {
        let parts = |own: &Form<W>| {
            let sizes: [f64; W] = std::array::from_fn(|at| own.slopes[at].abs() * extents[at]);
            let (linear, rest) = sizes.split_at(self.axes);
            (
                linear.iter().sum::<f64>(),
                rest.iter().sum::<f64>() + own.radius,
            )
        };
        let ((x_linear, x_rest), (y_linear, y_rest)) = (parts(x), parts(y));
        let mut form = Form::blend(y.centre, x, x.centre, y);
        form.centre = x.centre * y.centre;
        form.radius += above(x_linear * y_rest + x_rest * (y_linear + y_rest));
        self.for_each(|at, i, j| {
            form.slopes[at] += x.slopes[i] * y.slopes[j]
                + if i == j {
                    0.0
                } else {
                    x.slopes[j] * y.slopes[i]
                };
        });
        form
    }

    /// Takes the second-order terms out of a form, and gives their values over a set.
    pub fn remove<const W: usize>(
        self,
        form: &mut Form<W>,
        set: &Zonotope<W>,
        extents: &[f64; W],
    ) -> Interval {
        let (mut matrix, mut size) = ([[0.0; W]; W], 0.0);
        self.for_each(|at, i, j| {
            let slope = std::mem::take(&mut form.slopes[at]);
            matrix[i][j] += 0.5 * slope;
            matrix[j][i] += 0.5 * slope;
            size += slope.abs() * extents[at];
        });
        if size == 0.0 {
            return 0.0.into();
        }
        // Each generator times the whole set. Its product with itself has one sign.
        let (mut low, mut high) = (0.0, 0.0);
        let margin =
            |axis: usize| std::array::from_fn(|at| if at == axis { set.margin[axis] } else { 0.0 });
        for generator in (0..set.count)
            .map(|at| set.generator(at))
            .chain((0..self.axes).map(margin))
        {
            let dot = |row: &[f64; W]| -> f64 {
                row[..self.axes]
                    .iter()
                    .zip(&generator)
                    .map(|(a, b)| a * b)
                    .sum()
            };
            let mut slopes = [0.0; W];
            slopes
                .iter_mut()
                .zip(&matrix[..self.axes])
                .for_each(|(slope, row)| *slope = dot(row));
            let (spread, square) = (set.spread(&slopes), dot(&slopes));
            low -= spread - square.max(0.0);
            high += spread + square.min(0.0);
        }
        let error = (SLACK + ROUNDING) * size;
        Interval::new(low, high) + Interval::new(-error, error)
    }
}
