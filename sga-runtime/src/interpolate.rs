//! Tables of measured values.

use core::ops::{Add, Div, Mul, Sub};

use crate::Float;

/// The value at `x` of a table: linear between its points, and constant beyond its ends.
///
/// The points must rise. NaN gives NaN, unless there is only one point. An empty table does not
/// compile, and nothing panics.
///
/// ```
/// let drag = |speed| sga_runtime::interpolate(speed, &[0.0, 100.0, 200.0], &[0.0, 0.5, 2.0]);
/// assert_eq!([drag(-5.0), drag(150.0), drag(900.0)], [0.0, 1.25, 2.0]);
/// ```
pub fn interpolate<T, const N: usize>(x: T, points: &[T; N], values: &[T; N]) -> T
where
    T: Float + PartialOrd + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>,
{
    const { assert!(N > 0, "a table needs at least one point") };
    let mut table = points.iter().copied().zip(values.iter().copied());
    let Some((mut left, mut value)) = table.next() else {
        return x;
    };
    for (right, next) in table {
        if x <= left {
            break;
        } else if x >= right {
            (left, value) = (right, next);
        } else {
            return value + (next - value) * ((x - left) / (right - left));
        }
    }
    value
}

#[cfg(test)]
mod tests {
    use super::interpolate;

    #[test]
    fn points_ends_and_nan() {
        let table = |x: f32| interpolate(x, &[-1.0, 0.0, 4.0], &[3.0, 1.0, 2.0]);
        let places = [f32::NEG_INFINITY, -1.0, -0.25, 0.0, 1.0, 4.0, f32::INFINITY];
        assert_eq!(places.map(table), [3.0, 3.0, 1.5, 1.0, 1.25, 2.0, 2.0]);
        assert!(table(f32::NAN).is_nan());
        assert_eq!(interpolate(7.0, &[1.0], &[5.0]), 5.0);
    }
}
