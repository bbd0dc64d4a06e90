//! Coordinates `z = T (x - centre)`, in which the linearised loop shortens every vector.

use std::array::from_fn;

use crate::enclosure::{Form, Interval, ROUNDING, Zonotope, above};
use crate::matrix::Matrix;

#[derive(Clone, Debug)]
pub struct Frame<const W: usize> {
    pub centre: [f64; W],
    pub to: Matrix<W>,
    /// Nearly the inverse.
    pub from: Matrix<W>,
    scales: [f64; W],
    /// Bounds `I - from to`, on states that are divided by their scales.
    error: f64,
}

/// An upper bound on a vector's length.
pub fn length(sizes: impl Iterator<Item = f64>) -> f64 {
    above(above(sizes.map(|own| own * own).sum()).sqrt())
}

impl<const W: usize> Frame<W> {
    /// For the quadratic form `shape` of the scaled states. `None` if that is nearly singular.
    pub fn new(centre: [f64; W], shape: &Matrix<W>, scales: [f64; W]) -> Option<Self> {
        let [to, from] = shape.cholesky();
        let (to, from) = (
            to.map(|_, j, own| own / scales[j]),
            from.map(|i, _, own| own * scales[i]),
        );
        let entry = |i: usize, j: usize| {
            (from.exact_product(&to, i, j) - f64::from(i == j).into()).size() * scales[j]
                / scales[i]
        };
        let axes = || 0..shape.size;
        let error = above(axes().flat_map(|i| axes().map(move |j| entry(i, j))).sum());
        (error < 1e-3).then_some(Self {
            centre,
            to,
            from,
            scales,
            error,
        })
    }

    /// The states whose `z` is in a box, after which any parameters follow. Its first generators are the box's.
    pub fn states(&self, sides: &[Interval]) -> Zonotope<W> {
        let (mut set, n) = (Zonotope::of_box(sides), self.to.size);
        set.pinned = set.count;
        set.assign(0, &affine(&self.from, &set, &[0.0; W])[..n]);
        // With `y = x - centre`, `y = from z + (I - from to) y`.
        let sides = set.sides();
        let farthest = above(
            (0..n)
                .map(|axis| sides[axis].size() / self.scales[axis])
                .sum(),
        );
        for axis in 0..n {
            set.centre[axis] += self.centre[axis];
            let error = 2.0 * self.error * farthest * self.scales[axis];
            set.margin[axis] = above(set.margin[axis] + error + ROUNDING * set.centre[axis].abs());
        }
        set
    }

    /// The `z` of a set's states.
    pub fn coordinates(&self, set: &Zonotope<W>) -> Zonotope<W> {
        let mut image = set.clone();
        image.assign(0, &affine(&self.to, set, &self.centre)[..self.to.size]);
        image.truncate(self.to.size);
        image
    }

    /// Whether `|z| < radius` throughout a set.
    pub fn holds(&self, set: &Zonotope<W>, radius: f64) -> bool {
        let (forms, n) = (affine(&self.to, set, &self.centre), self.to.size);
        length(forms[..n].iter().map(|form| form.centre)) < radius && {
            let extents = set.extents();
            length(
                forms[..n]
                    .iter()
                    .map(|form| set.range(form, &extents).size()),
            ) < radius
        }
    }
}

/// `matrix (x - origin)` on a set.
fn affine<const W: usize>(
    matrix: &Matrix<W>,
    set: &Zonotope<W>,
    origin: &[f64; W],
) -> [Form<W>; W] {
    let mut forms = [Form::constant(0.0, 0.0); W];
    let offset: [f64; W] = from_fn(|axis| set.centre[axis] - origin[axis]);
    for (form, row) in forms.iter_mut().zip(&matrix.rows).take(matrix.size) {
        form.slopes = *row;
        for (entry, offset) in row.iter().zip(offset).take(matrix.size) {
            form.centre += entry * offset;
            form.radius += ROUNDING * (entry * offset).abs();
        }
    }
    forms
}

#[cfg(test)]
mod tests {
    use sga_ir::Wide;
    use sga_ir::sampling::Random;

    use super::*;
    use crate::enclosure::tests::{W, holds, point};

    #[test]
    fn the_norm_of_a_matrix_is_just_above_its_largest_singular_value() {
        let random = &mut Random(8);
        for _ in 0..500 {
            let [a, b, c, d] = [0; 4].map(|_| random.normal());
            let exact = 0.5 * ((a + d).hypot(b - c) + (a - d).hypot(b + c));
            let norm = Matrix::<W>::new(2, |i, j| [[a, b], [c, d]][i][j]).norm();
            assert!(exact < norm && norm < exact * (1.0 + 1e-6));
        }
    }

    #[test]
    fn a_state_is_in_the_set_of_its_own_coordinates() {
        let random = &mut Random(9);
        for _ in 0..500 {
            let (centre, nearly) = (
                from_fn(|axis| f64::from(axis < 2) * random.normal()),
                1.0 - 1e-9f64.powf(random.unit()),
            );
            let shape = Matrix::<W>::new(2, |i, j| if i == j { 1.0 } else { nearly });
            let frame = Frame::new(centre, &shape, from_fn(|axis| [1e-3, 50.0][axis % 2])).unwrap();
            let set = Zonotope::of_box(&[0, 1].map(|_| Interval::around(random.normal(), 1e-14)));
            let x = point(random, &set).0;
            let z = [0, 1].map(|i| {
                (0..2).fold(Wide::ZERO, |sum, j| {
                    sum + (x[j] - centre[j].into()) * frame.to.rows[i][j].into()
                })
            });
            let sides = frame.coordinates(&set).sides();
            let back = frame
                .states(&z.map(|own| Interval::around(own.to_f64(), 0.0)))
                .sides();
            assert!((0..2).all(|axis| holds(sides[axis], z[axis]) && holds(back[axis], x[axis])));
            assert!(!frame.holds(&set, (z[0] * z[0] + z[1] * z[1]).sqrt().to_f64()));
        }
    }
}
