//! What an evaluation knows of one number.

use sga_ir::Float;

use super::form::Form;
use super::interval::Interval;
use super::operation::Rounding;
use super::rounding::{ROUNDING, TINY};

/// No question is open.
pub const SETTLED: usize = usize::MAX;

/// The share of a result that one operation loses, what underflow loses, and a size that cannot overflow.
#[inline(always)]
pub fn limits(rounding: Rounding) -> (f64, f64, f64) {
    match rounding {
        Some(Float::F32) => (0.5001 * f32::EPSILON as f64, f32::MIN_POSITIVE.into(), 1e38),
        _ => (ROUNDING, TINY, 1e300),
    }
}

#[derive(Clone, Copy)]
pub struct Value<const W: usize> {
    /// The slopes beyond the set's axes are those of errors in -1..=1, which several values share.
    pub form: Form<W>,
    /// At least the form's, but for rounding. It is not finite if the value is unknown.
    pub size: f64,
    /// Negative until it is needed.
    pub spread: f64,
    pub bounds: Interval,
    /// For an unknown value, a question whose answer would help.
    pub open: usize,
}

impl<const W: usize> Value<W> {
    pub fn constant(value: f64, error: f64) -> Self {
        Self {
            form: Form::constant(value, error),
            size: value.abs() + error,
            spread: 0.0,
            bounds: if error == 0.0 {
                value.into()
            } else {
                Interval::ALL
            },
            open: SETTLED,
        }
    }

    pub fn unknown(open: usize) -> Self {
        Self {
            open,
            ..Self::constant(f64::NAN, f64::NAN)
        }
    }

    #[inline(always)]
    pub fn is_known(&self) -> bool {
        self.size <= f64::MAX
    }

    #[inline(always)]
    pub fn exact(&self) -> Option<f64> {
        (self.form.radius == 0.0 && self.spread == 0.0).then_some(self.form.centre)
    }

    /// Adds the rounding of this arithmetic and of the program's. `size` bounds the terms that were summed.
    #[inline(always)]
    pub fn rounded(mut form: Form<W>, size: f64, rounding: Rounding) -> Self {
        let (share, least, largest) = limits(rounding);
        let error = share * size + least;
        form.radius += error;
        Self {
            form,
            size: if size < largest {
                size + error
            } else {
                f64::NAN
            },
            spread: -1.0,
            bounds: Interval::ALL,
            open: SETTLED,
        }
    }
}
