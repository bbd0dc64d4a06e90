//! The float methods that `core` lacks.

use crate::single;

mod sealed {
    pub trait Sealed {}
    impl Sealed for f32 {}
    impl Sealed for f64 {}
}

/// Declares the trait and both implementations from one list of `f32` and `f64` functions.
macro_rules! float_methods {
    ($($name:ident($($argument:ident),*) => $single:path, $double:path;)*) => {
        /// The methods of `f32` and `f64` that exist only with `std`. `#[sga_problem]` imports this
        /// trait into your module, so `dynamics` and `cost` compile in `no_std` code.
        ///
        /// In `f32`, `sin`, `cos` and `exp` never go through `f64`. The absolute error of `sin` and
        /// `cos` is below 2e-7 up to 100 radians and below 3e-7 up to 10,000; the relative error of
        /// `exp` is below 2e-7.
        pub trait Float: Copy + sealed::Sealed {
            $(
                #[doc = concat!("As `f64::", stringify!($name), "`.")]
                fn $name(self, $($argument: Self),*) -> Self;
            )*
            /// As `f64::powi`.
            fn powi(self, exponent: i32) -> Self;
            /// As `f64::log`.
            fn log(self, base: Self) -> Self;
            /// `self * a + b`, rounded twice.
            fn mul_add(self, a: Self, b: Self) -> Self;
            /// As `f64::sin_cos`.
            #[inline]
            fn sin_cos(self) -> (Self, Self) {
                (self.sin(), self.cos())
            }
        }

        float_methods!(@implement f32, $($name($($argument),*) $single;)*);
        float_methods!(@implement f64, $($name($($argument),*) $double;)*);
    };
    (@implement $float:ty, $($name:ident($($argument:ident),*) $function:path;)*) => {
        impl Float for $float {
            $(
                #[inline(always)]
                fn $name(self, $($argument: Self),*) -> Self {
                    $function(self, $($argument),*)
                }
            )*

            #[inline]
            fn powi(self, exponent: i32) -> Self {
                num_traits::float::FloatCore::powi(self, exponent)
            }

            #[inline]
            fn log(self, base: Self) -> Self {
                Float::ln(self) / Float::ln(base)
            }

            #[inline]
            fn mul_add(self, a: Self, b: Self) -> Self {
                self * a + b
            }
        }
    };
}

float_methods! {
    sin() => single::sin, libm::sin;
    cos() => single::cos, libm::cos;
    tan() => single::tan, libm::tan;
    asin() => single::asin, libm::asin;
    acos() => libm::acosf, libm::acos;
    atan() => libm::atanf, libm::atan;
    atan2(other) => libm::atan2f, libm::atan2;
    sinh() => libm::sinhf, libm::sinh;
    cosh() => libm::coshf, libm::cosh;
    tanh() => libm::tanhf, libm::tanh;
    asinh() => libm::asinhf, libm::asinh;
    acosh() => libm::acoshf, libm::acosh;
    atanh() => libm::atanhf, libm::atanh;
    exp() => single::exp, libm::exp;
    exp2() => libm::exp2f, libm::exp2;
    exp_m1() => libm::expm1f, libm::expm1;
    ln() => libm::logf, libm::log;
    ln_1p() => libm::log1pf, libm::log1p;
    log2() => libm::log2f, libm::log2;
    log10() => libm::log10f, libm::log10;
    floor() => libm::floorf, libm::floor;
    ceil() => libm::ceilf, libm::ceil;
    round() => libm::roundf, libm::round;
    trunc() => libm::truncf, libm::trunc;
    sqrt() => libm::sqrtf, libm::sqrt;
    cbrt() => single::cbrt, libm::cbrt;
    powf(exponent) => libm::powf, libm::pow;
    hypot(other) => libm::hypotf, libm::hypot;
}
