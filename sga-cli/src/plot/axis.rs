//! An axis that fits any numbers. Plotters' own never finds ticks for an empty or infinite range.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use sga_codegen::api::significant;

/// Values beyond this are left out, so that no difference overflows.
const LARGEST: f64 = 1e300;
/// The narrowest range, as a share of its values. What varies by less is rounding noise.
const NARROWEST: f64 = 1e-5;
/// At most this many intervals between ticks.
const INTERVALS: f64 = 6.0;

pub fn drawable(value: f64) -> bool {
    value.abs() <= LARGEST
}

/// The least of 1, 2 or 5 times a power of ten that is not below `least`.
pub fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    let factor = [1.0, 2.0, 5.0]
        .into_iter()
        .find(|factor| factor * power >= least);
    factor.unwrap_or(10.0) * power
}

#[derive(Clone)]
pub struct Axis {
    low: f64,
    high: f64,
    step: f64,
}

impl Axis {
    /// Around the values, with a share of their range as `margin`.
    pub fn around(values: impl Iterator<Item = f64>, margin: f64, least_step: f64) -> Self {
        let ends = values
            .filter(|&value| drawable(value))
            .map(|value| (value, value));
        let (low, high) = ends
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or_default();
        let size = low.abs().max(high.abs());
        let room = if size < 1.0 / LARGEST {
            1.0
        } else if high - low < NARROWEST * size {
            0.1 * size
        } else {
            margin * (high - low)
        };
        let (low, high) = (low - room, high + room);
        Self {
            low,
            high,
            step: round_step((high - low) / INTERVALS).max(least_step),
        }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let share = (value - self.low) / (self.high - self.low);
        first + (share * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let [first, last] = [
            (self.low / self.step - 1e-9).ceil(),
            (self.high / self.step + 1e-9).floor(),
        ];
        let ticks = (first as i64..=last as i64).map(|count| count as f64 * self.step);
        ticks.take(hint.max_num_points()).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    /// One notation for all ticks.
    fn format_ext(&self, value: &f64) -> String {
        let value = significant(*value, 9);
        if value == 0.0 || (1e-4..1e5).contains(&self.step) {
            format!("{value}")
        } else {
            format!("{value:e}")
        }
    }
}

#[test]
fn any_values_get_a_few_distinct_ticks() {
    let cases: [&[f64]; 7] = [
        &[],
        &[0.0],
        &[3.0, 3.0 + 1e-15],
        &[f64::NAN, 1.0],
        &[-1e300, 1e300, f64::INFINITY],
        &[1e-320],
        &[1000.0, 1000.02],
    ];
    for values in cases {
        let axis = Axis::around(values.iter().copied(), 0.05, 0.0);
        let ticks = axis.key_points(10);
        let labels: std::collections::BTreeSet<_> =
            ticks.iter().map(|tick| axis.format_ext(tick)).collect();
        assert!(
            (2..=7).contains(&ticks.len()) && labels.len() == ticks.len(),
            "{values:?}: {ticks:?}"
        );
    }
}
