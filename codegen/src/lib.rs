//! Build-time generator.

#[doc(hidden)]
pub mod algebra;
#[doc(hidden)]
pub mod design;
#[doc(hidden)]
pub mod diagnostic;
#[doc(hidden)]
pub mod expr;
#[doc(hidden)]
pub mod holonomic;
#[doc(hidden)]
pub mod model;
mod parallel;
mod sampling;
#[doc(hidden)]
pub mod schedule;
#[doc(hidden)]
pub mod syntax;
#[doc(hidden)]
pub mod text;
