//! The sets that the proof moves: a centre, plus segments in any directions, plus a box.

use std::array::from_fn;

use super::form::{Enclosure, Form};
use super::interval::Interval;
use super::rounding::{ROUNDING, SLACK, above};

/// The points `centre + sum of e_j generator_j + d`, for all `|e_j| <= 1` and `|d_i| <= margin_i`.
///
/// A map moves each point and leaves its `e_j` as they were. So two sets of one flow can be compared,
/// point by point, by the generators that are `pinned`.
#[derive(Clone, Debug)]
pub struct Zonotope<const W: usize> {
    /// The coordinates in use. The others are zero.
    pub axes: usize,
    pub centre: [f64; W],
    pub margin: [f64; W],
    /// Four generators to a block, by axis, and then zeros.
    blocks: Vec<[[f64; 4]; W]>,
    pub count: usize,
    /// So many of the first generators are never merged.
    pub pinned: usize,
}

impl<const W: usize> Zonotope<W> {
    pub fn point(centre: [f64; W], axes: usize) -> Self {
        Self {
            axes,
            centre,
            margin: [0.0; W],
            blocks: Vec::new(),
            count: 0,
            pinned: 0,
        }
    }

    /// A box, with a generator for each axis.
    pub fn of_box(sides: &[Interval]) -> Self {
        let mut set = Self::point([0.0; W], sides.len());
        for (axis, side) in sides.iter().enumerate() {
            set.centre[axis] = side.middle();
            set.margin[axis] = side.radius();
            set.promote(axis);
        }
        set
    }

    /// As `clone`, without allocating.
    pub fn copy(&mut self, other: &Self) {
        let mut blocks = std::mem::take(&mut self.blocks);
        blocks.clone_from(&other.blocks);
        *self = Self { blocks, ..*other };
    }

    pub fn generator(&self, at: usize) -> [f64; W] {
        from_fn(|axis| self.blocks[at / 4][axis][at % 4])
    }

    pub fn replace(&mut self, at: usize, generator: &[f64; W]) {
        for (row, &entry) in self.blocks[at / 4].iter_mut().zip(generator) {
            row[at % 4] = entry;
        }
    }

    pub fn push(&mut self, generator: &[f64; W]) {
        if self.count == 4 * self.blocks.len() {
            self.blocks.push([[0.0; 4]; W]);
        }
        self.replace(self.count, generator);
        self.count += 1;
    }

    /// Turns an axis's margin into a generator, which maps carry without loss.
    pub fn promote(&mut self, axis: usize) {
        let mut generator = [0.0; W];
        generator[axis] = std::mem::take(&mut self.margin[axis]);
        self.push(&generator);
    }

    /// Adds axes that span -1..=1.
    pub fn add_units(&mut self, count: usize) {
        self.margin[self.axes..][..count].fill(1.0);
        self.axes += count;
    }

    /// Drops the last axes.
    pub fn truncate(&mut self, axes: usize) {
        for axis in axes..self.axes {
            (self.centre[axis], self.margin[axis]) = (0.0, 0.0);
            self.blocks.iter_mut().for_each(|own| own[axis] = [0.0; 4]);
        }
        self.axes = axes;
    }

    #[inline(always)]
    fn along(block: &[[f64; 4]; W], slopes: &[f64]) -> [f64; 4] {
        let mut sums = [0.0; 4];
        for (row, slope) in block.iter().zip(slopes) {
            sums = from_fn(|at| sums[at] + slope * row[at]);
        }
        sums
    }

    /// A linear function's coefficient for each generator.
    pub fn coefficients(&self, slopes: &[f64; W]) -> Vec<f64> {
        let blocks = self.blocks.iter();
        let all = blocks.flat_map(|block| Self::along(block, &slopes[..self.axes]));
        all.take(self.count).collect()
    }

    /// How far a linear function moves over the margins, before rounding.
    #[inline(always)]
    pub fn margin_of(&self, slopes: &[f64; W]) -> f64 {
        let axes = slopes[..self.axes].iter().zip(&self.margin);
        axes.map(|(slope, margin)| slope.abs() * margin).sum()
    }

    /// How far it moves over the whole set, before rounding.
    #[inline]
    pub fn spread(&self, slopes: &[f64; W]) -> f64 {
        let mut sums = [0.0; 4];
        for block in &self.blocks {
            let along = Self::along(block, &slopes[..self.axes]);
            sums = from_fn(|at| sums[at] + along[at].abs());
        }
        (sums[0] + sums[2]) + (sums[1] + sums[3]) + self.margin_of(slopes)
    }

    /// Bounds on each coordinate's distance from the centre.
    pub fn extents(&self) -> [f64; W] {
        let mut extents = [0.0; W];
        for (axis, extent) in extents.iter_mut().enumerate().take(self.axes) {
            let mut sums = [0.0; 4];
            for block in &self.blocks {
                sums = from_fn(|at| sums[at] + block[axis][at].abs());
            }
            *extent = above((sums[0] + sums[2]) + (sums[1] + sums[3]) + self.margin[axis]);
        }
        extents
    }

    pub fn sides(&self) -> [Interval; W] {
        let extents = self.extents();
        from_fn(|axis| Interval::around(self.centre[axis], extents[axis]))
    }

    pub fn range(&self, form: &Form<W>, extents: &[f64; W]) -> Interval {
        form.range(self.spread(&form.slopes), form.size(extents))
    }

    /// Gives the axes from `first` on the values of some forms, all at once. They may be new axes.
    pub fn assign(&mut self, first: usize, forms: &[Form<W>]) {
        let (extents, mut margin) = (self.extents(), self.margin);
        for (axis, form) in (first..).zip(forms) {
            let error = form.radius + self.margin_of(&form.slopes);
            margin[axis] = above(error + ROUNDING * form.size(&extents));
            self.centre[axis] = form.centre;
        }
        for block in &mut self.blocks {
            let before = *block;
            for (row, form) in block[first..].iter_mut().zip(forms) {
                *row = Self::along(&before, &form.slopes[..self.axes]);
            }
        }
        self.margin = margin;
        self.axes = self.axes.max(first + forms.len());
    }

    /// An enclosure of all values between some others, at each point.
    pub fn join(&self, parts: &[Enclosure<W>]) -> Enclosure<W> {
        let extents = self.extents();
        let share = 1.0 / parts.len() as f64;
        let mut form = Form::constant(0.0, 0.0);
        form.slopes = from_fn(|axis| parts.iter().map(|own| share * own.form.slopes[axis]).sum());
        let offset = |part: &Enclosure<W>| {
            let rest = Form::blend(1.0, &part.form, -1.0, &form);
            (self.range(&rest, &extents), part.range)
        };
        let (offset, range) = (parts[1..].iter().map(offset))
            .fold(offset(&parts[0]), |a, b| (a.0.hull(b.0), a.1.hull(b.1)));
        (form.centre, form.radius) = (offset.middle(), offset.radius());
        Enclosure { form, range }
    }

    /// Leaves at most `most` generators, which must be more than the pinned ones and the axes together.
    /// The shortest are merged into those most nearly parallel, and what is left of them is boxed.
    /// Lengths and the box are in the coordinates `to x`, and `from` is roughly the inverse of `to`.
    pub fn reduce(&mut self, most: usize, [to, from]: [&[[f64; W]; W]; 2]) {
        let axes = self.axes;
        let mut turned = self.blocks.clone();
        let mut lengths = Vec::with_capacity(4 * turned.len());
        for (new, block) in turned.iter_mut().zip(&self.blocks) {
            let mut sums = [f64::MIN_POSITIVE; 4];
            for (row, slopes) in new.iter_mut().zip(&to[..axes]) {
                *row = Self::along(block, &slopes[..axes]);
                sums = from_fn(|at| sums[at] + row[at] * row[at]);
            }
            lengths.extend(sums);
        }
        let mut order = Vec::from_iter(self.pinned..self.count);
        order.sort_unstable_by(|&a, &b| lengths[b].total_cmp(&lengths[a]));
        let (kept, removed) = order.split_at((most - self.pinned - axes).min(order.len()));

        let (mut growths, mut sides, mut lost) = (vec![1.0; self.count], [0.0; W], [0.0; W]);
        let mut products = Vec::with_capacity(lengths.len());
        for &at in removed {
            let direction: [f64; W] = from_fn(|axis| turned[at / 4][axis][at % 4]);
            products.clear();
            turned
                .iter()
                .for_each(|block| products.extend(Self::along(block, &direction[..axes])));
            let (mut best, mut overlap) = (kept[0], 0.0);
            for &other in kept {
                if products[other] * products[other] > overlap * lengths[other] {
                    (best, overlap) = (other, products[other] * products[other] / lengths[other]);
                }
            }
            let factor = products[best] / lengths[best];
            growths[best] += factor.abs();
            let weights: [f64; W] =
                from_fn(|axis| direction[axis] - factor * turned[best / 4][axis][best % 4]);
            let (own, other) = (self.generator(at), self.generator(best));
            for axis in 0..axes {
                let boxed: f64 = from[axis][..axes]
                    .iter()
                    .zip(&weights)
                    .map(|(a, b)| a * b)
                    .sum();
                lost[axis] += (own[axis] - factor * other[axis] - boxed).abs();
                sides[axis] += weights[axis].abs();
            }
        }

        let before = self.clone();
        self.count = self.pinned;
        self.blocks.truncate(self.count.div_ceil(4));
        (self.count..4 * self.blocks.len()).for_each(|at| self.replace(at, &[0.0; W]));
        for &at in kept {
            self.push(&before.generator(at).map(|entry| growths[at] * entry));
        }
        for side in (0..axes).filter(|&side| sides[side] != 0.0) {
            self.push(&from_fn(|axis| {
                if axis < axes {
                    from[axis][side] * sides[side]
                } else {
                    0.0
                }
            }));
        }
        // Every term that was rounded is a part of the new extents.
        let extents = self.extents();
        for axis in 0..axes {
            self.margin[axis] = above(self.margin[axis] + lost[axis] + SLACK * extents[axis]);
        }
    }
}
