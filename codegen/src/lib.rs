//! Build-time generator.

#[doc(hidden)]
pub mod algebra;
#[doc(hidden)]
pub mod diagnostic;
#[doc(hidden)]
pub mod expr;
#[doc(hidden)]
pub mod holonomic;
#[doc(hidden)]
pub mod syntax;
