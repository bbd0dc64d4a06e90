//! The elementary functions of generated code, as tapes of plain arithmetic.
//!
//! The evaluators run these tapes and the printers print them, so that all give the same bits with
//! any C library. Stored designs rely on those bits: a definition must never change.

use std::f64::consts::{FRAC_1_PI, TAU};
use std::sync::LazyLock;

use crate::lanes::{PI_HEAD, PI_TAIL, TAYLOR};
use crate::{Float, Function, Point, Tape, notation};

/// The angle less its nearest multiple of pi, of whose three parts the first two multiply without
/// rounding. Beyond 4e6 neighbouring floats are a radian apart.
const REDUCE: &str = "
    let angle = 4e6 <= abs(x) ? x - x : x
    let turns = round(angle * 0.318309886183790671)
    let r = angle - turns * 3.140625 - turns * 0.000965118408203125 - turns * 2.5351817e-6
    let z = r * r";

/// In `f32`. Those of the sine, the cosine and the exponential are the runtime's too.
const SINGLE: [(Function, &[&str]); 12] = [
    (Function::Sin, &[REDUCE, "
        let p = (((-2.4061034e-8 * z + 2.7535627e-6) * z - 1.9841075e-4) * z + 8.333333e-3) * z - 0.16666667
        y = (r + r * z * p) * alternate(turns)"]),
    (Function::Cos, &[REDUCE, "
        let p = (((-2.627276e-7 * z + 2.47735e-5) * z - 1.3888638e-3) * z + 4.166666e-2) * z - 0.5
        y = (1 + z * p) * alternate(turns)"]),
    (Function::Tan, &["y = sin(x) / cos(x)"]),
    // One power of two cannot span the subnormal and the infinite results.
    (Function::Exp, &["
        let a = x <= -104 ? -104 : (89 <= x ? 89 : x)
        let k = round(a * 1.44269504088896341)
        let r = a - k * 0.693359375 + k * 2.1219444e-4
        let p = (((1.3926919e-3 * r + 8.363767e-3) * r + 4.166655e-2) * r + 0.16666573) * r + 0.5
        let half = round(0.5 * k)
        y = (1 + (r + r * r * p)) * exp2(half) * exp2(k - half)"]),
    // x = m 2^k with m near 1, and ln m = 2 atanh((m - 1) / (m + 1)).
    (Function::Ln, &["
        let subnormal = x <= 1.2e-38
        let a = subnormal ? x * 16777216 : x
        let e = log2(a * 1.41421356)
        let half = round(0.5 * e)
        let m = a * exp2(-half) * exp2(half - e)
        let k = subnormal ? e - 24 : e
        let t = (m - 1) / (m + 1)
        let z = t * t
        let p = ((0.22222222 * z + 0.28571429) * z + 0.4) * z + 0.66666667
        let usual = k * 0.693359375 + (2 * t + (t * z * p - k * 2.1219444e-4))
        y = abs(x) <= 3.4028235e38 ? (x <= 0 ? -1 / abs(sqrt(x)) : usual) : sqrt(x)"]),
    (Function::Sinh, &["
        let z = x * x
        let e = exp(abs(x))
        let p = ((2.7557319e-6 * z + 1.984127e-4) * z + 8.333333e-3) * z + 0.16666667
        y = z <= 1 ? x + x * z * p : signum(x) * (0.5 * e - 0.5 / e)"]),
    (Function::Cosh, &["
        let e = exp(abs(x))
        y = 0.5 * e + 0.5 / e"]),
    // Near zero, Lambert's continued fraction.
    (Function::Tanh, &["
        let z = x * x
        let near = x - x * z * (14 * z + 315) / ((15 * z + 420) * z + 945)
        y = z <= 0.4 ? near : signum(x) * (1 - 2 / (exp(2 * abs(x)) + 1))"]),
    // Taylor's series about 0, pi / 4 or pi / 2.
    (Function::Atan, &["
        let a = abs(x)
        let small = a <= 0.41421356
        let middle = a <= 2.41421356
        let t = small ? a : (middle ? a - 1 : -1) / (middle ? a + 1 : a)
        let z = t * t
        let q = ((0.05882353 * z - 0.06666667) * z + 0.07692308) * z - 0.09090909
        let p = (((q * z + 0.11111111) * z - 0.14285714) * z + 0.2) * z - 0.33333333
        y = signum(x) * ((small ? 0 : (middle ? 0.78539816 : 1.57079633)) + (t + t * z * p))"]),
    (Function::Asin, &["y = atan(x / sqrt((1 - x) * (1 + x)))"]),
    (Function::Acos, &["y = 2 * atan(sqrt((1 - x) / (1 + x)))"]),
    (Function::Cbrt, &["
        let a = abs(x)
        let guess = exp(ln(a) / 3)
        let root = guess - (guess - a / (guess * guess)) / 3
        y = 1e-45 <= a && a <= 3.4028235e38 ? signum(x) * root : x"]),
];

static DEFINITIONS: LazyLock<Vec<(Function, Float, Tape)>> = LazyLock::new(|| {
    let single = SINGLE.map(|(function, parts)| (function, Float::F32, parts.concat()));
    let others = [
        (Function::Wrap, Float::F32, wrap(Float::F32)),
        (Function::Wrap, Float::F64, wrap(Float::F64)),
        (Function::Sin, Float::F64, double_sine(21, " * r")),
        (Function::Cos, Float::F64, double_sine(20, "")),
    ];
    let all = single.into_iter().chain(others);
    all.map(|(function, float, text)| (function, float, notation::definition(&text)))
        .collect()
});

static POWER: LazyLock<Tape> = LazyLock::new(|| notation::definition("y = exp(ln(x) * exponent)"));

fn wrap(float: Float) -> String {
    let inverse = 1.0 / float.round(TAU);
    format!("y = x - round(x * {inverse:e}) * {TAU:e}")
}

/// The steps of [`crate::lanes::sine`].
fn double_sine(degree: usize, factor: &str) -> String {
    let lower = (0..degree - 1).rev().step_by(2);
    let series = lower.fold(format!("{:e}", TAYLOR[degree]), |sum, power| {
        format!("{:e} - z * ({sum})", TAYLOR[power])
    });
    format!(
        "let turns = round(x * {FRAC_1_PI:e})
        let r = x - turns * {PI_HEAD:e} - turns * {PI_TAIL:e}
        let z = r * r
        let odd = turns - 2 * round(0.5 * turns)
        y = ({series}){factor} * (1 - 2 * odd * odd)"
    )
}

/// A function of its first input. `None` if that is exact in any language, or in `f64` is left to
/// `libm` and to the C library.
pub fn definition(function: Function, float: Float) -> Option<&'static Tape> {
    let mut all = DEFINITIONS.iter();
    let found = all.find(|entry| (entry.0, entry.1) == (function, float));
    found.map(|entry| &entry.2)
}

/// The first input to the power of the second, in `f32`.
pub fn power() -> &'static Tape {
    &POWER
}

pub fn call(function: Function, float: Float, x: f64) -> Option<f64> {
    Some(run(definition(function, float)?, float, &[x]))
}

pub fn run(definition: &Tape, float: Float, inputs: &[f64]) -> f64 {
    let point = Point {
        inputs,
        ..Point::default()
    };
    definition.run(float, point)[0]
}

/// The steps that definitions need beside arithmetic. All but the first are for `f32` alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Bits {
    /// The nearest whole number, to a magnitude of 2^22 or 2^51.
    Round,
    /// -1 to a whole power.
    Alternate,
    /// 2 to a whole power.
    Exp2,
    /// The exponent of a normal number.
    Log2,
}

impl Bits {
    pub const ALL: [Self; 4] = [Self::Round, Self::Alternate, Self::Exp2, Self::Log2];

    pub fn name(self) -> &'static str {
        match self {
            Self::Round => "round",
            Self::Alternate => "alternate",
            Self::Exp2 => "exp2",
            Self::Log2 => "log2",
        }
    }

    #[inline(always)]
    pub fn apply(self, float: Float, x: f64) -> f64 {
        // Adding one of these leaves a whole number in the lowest bits.
        const SINGLE: f32 = 1.5 / f32::EPSILON;
        const DOUBLE: f64 = 1.5 / f64::EPSILON;
        let shifted = x as f32 + SINGLE;
        f64::from(match self {
            Self::Round if float == Float::F64 => return (x + DOUBLE) - DOUBLE,
            Self::Round => shifted - SINGLE,
            Self::Alternate => f32::from_bits(shifted.to_bits() << 31 | 1f32.to_bits()),
            Self::Exp2 => f32::from_bits(shifted.to_bits().wrapping_add(127) << 23),
            Self::Log2 => ((x as f32).to_bits() >> 23 & 0xff) as f32 - 127.0,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Floats of every size and both signs, and the special ones.
    fn samples() -> impl Iterator<Item = f32> {
        let finite = (0..f32::MAX.to_bits()).step_by(40_009).map(f32::from_bits);
        let special = [1.0, f32::MAX, f32::INFINITY, f32::NAN];
        finite.chain(special).flat_map(|x| [x, -x])
    }

    fn single(function: Function, x: f32) -> f32 {
        call(function, Float::F32, x.into()).unwrap() as f32
    }

    #[test]
    fn those_of_the_runtime_have_its_values() {
        use sga_runtime::Float as Runtime;
        let functions = [
            (Function::Sin, Runtime::sin as fn(f32) -> f32),
            (Function::Cos, Runtime::cos),
            (Function::Tan, Runtime::tan),
            (Function::Exp, Runtime::exp),
            (Function::Wrap, sga_runtime::support::Real::wrap),
        ];
        for (function, runtime) in functions {
            for x in samples() {
                let (ours, theirs) = (single(function, x), runtime(x));
                let same = ours == theirs || (ours.is_nan() && theirs.is_nan());
                assert!(same, "{function:?} {x:e}: {ours:e}, not {theirs:e}");
            }
        }
    }

    #[test]
    fn the_others_are_within_3e_7_of_the_c_library_in_f64() {
        let functions = [
            (Function::Ln, f64::ln as fn(f64) -> f64),
            (Function::Sinh, f64::sinh),
            (Function::Cosh, f64::cosh),
            (Function::Tanh, f64::tanh),
            (Function::Atan, f64::atan),
            (Function::Asin, f64::asin),
            (Function::Acos, f64::acos),
            (Function::Cbrt, f64::cbrt),
        ];
        for (function, exact) in functions {
            for x in samples() {
                let (ours, exact) = (single(function, x), exact(x.into()));
                let agree = ours == exact as f32
                    || (ours.is_nan() && exact.is_nan())
                    || (f64::from(ours) / exact - 1.0).abs() < 3e-7
                    // The exponential overflows just before its half would.
                    || (ours.is_infinite() && exact.abs() > 1.7e38);
                assert!(agree, "{function:?} {x:e}: {ours:e}, not {exact:e}");
            }
        }
    }

    #[test]
    fn a_power_loses_as_many_digits_as_its_logarithm_has() {
        for x in samples()
            .filter(|x| (1e-20..1e20).contains(x))
            .map(f64::from)
        {
            let error = run(power(), Float::F32, &[x, 1.25]) / x.powf(1.25) - 1.0;
            assert!(error.abs() < 2e-7 * (1.0 + 1.25 * x.ln().abs()), "{x:e}");
        }
        assert_eq!(run(power(), Float::F32, &[0.0, 1.25]), 0.0);
        assert!(run(power(), Float::F32, &[-1.0, 1.25]).is_nan());
    }
}
