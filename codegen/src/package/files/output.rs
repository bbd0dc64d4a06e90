//! The kinds of generated files.

use sga_syntax::diagnostic::Outcome;

use super::disk::File;
use super::origin::Origin;
use super::{c, library, names, rust};
use crate::package::design_file::DesignFile;

/// What to generate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// `NAME.rs`, to `include!` in a crate that depends on `sga-runtime`. It holds what the macro
    /// would make of the problem.
    RustModule,
    /// A `no_std` crate that stands alone.
    RustCrate,
    /// `NAME.h` and `NAME.c`, with the precomputed controller.
    C,
    /// The same C as a library for Arduino, PlatformIO and CMake, with examples.
    Library,
}

impl Output {
    /// `controller` is asked only once the problem's name is known to serve.
    #[doc(hidden)]
    pub fn files(
        self,
        origin: &Origin,
        controller: impl FnOnce() -> Outcome<DesignFile>,
    ) -> Outcome<Vec<File>> {
        match self {
            Self::RustModule => {}
            Self::RustCrate => names::check_crate(&origin.problem)?,
            Self::C | Self::Library => names::check_c(&origin.problem)?,
        }
        let file = &controller()?;
        match self {
            Self::RustModule => rust::module(origin, file),
            Self::RustCrate => rust::whole_crate(origin, file),
            Self::C => Ok(c::sources(&origin.problem.name, &c::context(origin, file))),
            Self::Library => Ok(library::library(origin, file)),
        }
    }
}
