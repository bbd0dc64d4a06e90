//! Why a solve or a simulation failed.

use core::fmt;

/// Why a solve or a simulation failed. A solver keeps its controller after any of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The residual was still above the tolerance at the iteration limit.
    NotConverged,
    /// An iteration's linear system has no unique solution.
    Singular,
    /// A value overflowed or became NaN.
    NonFinite,
    /// The iteration converged, but to a controller that is unstable at the set-point.
    Unstable,
    /// A parameter is outside its declared range, or NaN.
    OutOfRange {
        /// The parameter's position in `Params`, from 0.
        param: usize,
    },
    /// `step` was called with no solve under way.
    Idle,
    /// For these parameters, the input that holds the set-point is outside its limits.
    TrimOutOfLimits {
        /// The input's position, from 0.
        input: usize,
    },
    /// `Controller::at` was given another value than its default for a parameter that is not live.
    NotLive {
        /// The parameter's position in `Params`, from 0.
        param: usize,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotConverged => f.write_str("the iteration did not converge"),
            Self::Singular => f.write_str("the Galerkin equations are singular"),
            Self::NonFinite => f.write_str("a value overflowed or became NaN"),
            Self::Unstable => f.write_str("the new controller is unstable at the set-point"),
            Self::OutOfRange { param } => {
                write!(f, "field {param} of `Params` is outside its range")
            }
            Self::Idle => f.write_str("no solve is under way: call `begin` first"),
            Self::TrimOutOfLimits { input } => {
                write!(f, "the trim of input {input} is outside its limits")
            }
            Self::NotLive { param } => {
                write!(
                    f,
                    "field {param} of `Params` is not live: retune to change it"
                )
            }
        }
    }
}

impl core::error::Error for Error {}
