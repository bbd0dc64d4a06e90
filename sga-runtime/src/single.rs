//! Elementary functions in pure `f32`. Those of `libm` go through `f64`, which a Cortex-M4F
//! computes in software.

use core::f32::consts::{FRAC_1_PI, LOG2_E};

const PI_TAIL: f32 = 2.535_181_7e-6;
const LN_2_TAIL: f32 = -2.121_944_4e-4;

// Chebyshev fits, highest power first, of what is left after the leading Taylor terms.
const SINE: [f32; 5] = [
    -2.406_103_4e-8,
    2.753_562_7e-6,
    -1.984_107_5e-4,
    8.333_333e-3,
    -0.166_666_67,
];
const COSINE: [f32; 5] = [
    -2.627_276e-7,
    2.477_35e-5,
    -1.388_863_8e-3,
    4.166_666e-2,
    -0.5,
];
const EXPONENTIAL: [f32; 5] = [
    1.392_691_9e-3,
    8.363_767e-3,
    4.166_655e-2,
    0.166_665_73,
    0.5,
];

/// Adding this rounds to an integer, which is left in the lowest bits.
const ROUNDER: f32 = 12_582_912.0;

/// The angle less its nearest multiple of pi, and a sign bit that is set for an odd multiple.
#[inline(always)]
fn reduce(x: f32) -> (f32, u32) {
    // Neighbouring floats are a radian apart up here. Zero for those, NaN for infinity and NaN.
    let x = if x.abs() < 4.0e6 { x } else { x * 0.0 };
    let shifted = x * FRAC_1_PI + ROUNDER;
    let turns = shifted - ROUNDER;
    // Pi in three parts, of which the first two multiply without rounding.
    let rest = x - turns * (201.0 / 64.0) - turns * (253.0 / 262_144.0) - turns * PI_TAIL;
    (rest, shifted.to_bits() << 31)
}

#[inline(always)]
fn horner(z: f32, c: [f32; 5]) -> f32 {
    (((c[0] * z + c[1]) * z + c[2]) * z + c[3]) * z + c[4]
}

#[inline(always)]
pub fn sin(x: f32) -> f32 {
    let (r, sign) = reduce(x);
    let z = r * r;
    f32::from_bits((r + r * z * horner(z, SINE)).to_bits() ^ sign)
}

#[inline(always)]
pub fn cos(x: f32) -> f32 {
    let (r, sign) = reduce(x);
    let z = r * r;
    f32::from_bits((1.0 + z * horner(z, COSINE)).to_bits() ^ sign)
}

#[inline]
pub fn exp(x: f32) -> f32 {
    let x = x.clamp(-104.0, 89.0);
    let doublings = (x * LOG2_E + ROUNDER) - ROUNDER;
    let r = x - doublings * (355.0 / 512.0) - doublings * LN_2_TAIL;
    // Two factors, because one power of two cannot span the subnormal and infinite results.
    let power = |exponent: i32| f32::from_bits(((exponent + 127) as u32) << 23);
    let whole = doublings as i32;
    (1.0 + (r + r * r * horner(r, EXPONENTIAL))) * power(whole / 2) * power(whole - whole / 2)
}

#[inline]
pub fn tan(x: f32) -> f32 {
    sin(x) / cos(x)
}

#[inline]
pub fn asin(x: f32) -> f32 {
    libm::atan2f(x, libm::sqrtf((1.0 - x) * (1.0 + x)))
}

#[inline]
pub fn cbrt(x: f32) -> f32 {
    libm::powf(x.abs(), 1.0 / 3.0).copysign(x)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn worst(limit: f32, error: impl Fn(f32) -> f64) -> f64 {
        let samples = (0..limit.to_bits()).step_by(499).map(f32::from_bits);
        samples
            .flat_map(|x| [error(x), error(-x)])
            .fold(0.0, |a, b| if a > b { a } else { b })
    }

    #[test]
    fn sine_and_cosine_meet_their_absolute_bounds() {
        for (limit, bound) in [(100.0, 2e-7), (1e4, 3e-7)] {
            let sine = worst(limit, |x| (f64::from(sin(x)) - libm::sin(x.into())).abs());
            let cosine = worst(limit, |x| (f64::from(cos(x)) - libm::cos(x.into())).abs());
            assert!(
                sine < bound && cosine < bound,
                "{limit}: {sine:e} {cosine:e}"
            );
        }
    }

    #[test]
    fn exponential_meets_its_relative_bound() {
        let error = worst(87.0, |x| {
            (f64::from(exp(x)) / libm::exp(x.into()) - 1.0).abs()
        });
        assert!(error < 2e-7, "{error:e}");
    }

    #[test]
    fn inverse_functions_agree_with_double_precision() {
        assert!(worst(1.0, |x| (f64::from(asin(x)) - libm::asin(x.into())).abs()) < 3e-7);
        assert!(worst(8.0, |x| (f64::from(cbrt(x)) - libm::cbrt(x.into())).abs()) < 3e-7);
    }

    #[test]
    fn extreme_arguments_give_the_usual_results() {
        assert!(sin(f32::NAN).is_nan() && cos(f32::INFINITY).is_nan() && exp(f32::NAN).is_nan());
        assert!(worst(f32::MAX, |x| f64::from(sin(x).abs().max(cos(x).abs()))) < 1.001);
        assert_eq!(
            [exp(-200.0), exp(0.0), exp(200.0)],
            [0.0, 1.0, f32::INFINITY]
        );
    }
}
