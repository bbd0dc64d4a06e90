//! The module names that generated files cannot take.

use sga_syntax::Problem;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

/// The headers of standard C, and those that they and Arduino's core include on usual systems.
/// `NAME.h` would hide one from all code that has its folder on the include path.
const HEADERS: &str = "assert complex ctype errno fenv float inttypes iso646 limits locale math \
    setjmp signal stdalign stdarg stdatomic stdbit stdbool stdckdint stddef stdint stdio stdlib \
    stdnoreturn string tgmath threads time uchar wchar wctype \
    _ansi _newlib_version alloca corecrt endian fcntl features ieeefp malloc newlib picolibc pthread \
    reent sched strings unistd vcruntime arduino binary pins_arduino";

/// The names that a generated crate has already: its own `runtime`, and the crates that it uses.
const CRATES: &str = "core libm nalgebra runtime sga_runtime std";

pub fn check_c(problem: &Problem) -> Outcome<()> {
    // Some file systems ignore case.
    let is_taken = HEADERS
        .split(' ')
        .any(|own| own.eq_ignore_ascii_case(&problem.name));
    check(
        problem,
        is_taken.then(|| format!("`{}.h` would hide a system header", problem.name)),
    )
}

pub fn check_crate(problem: &Problem) -> Outcome<()> {
    let is_taken = CRATES.split(' ').any(|own| own == problem.name);
    check(
        problem,
        is_taken.then(|| format!("a generated crate has `{}` already", problem.name)),
    )
}

fn check(problem: &Problem, clash: Option<String>) -> Outcome<()> {
    let name = &problem.name;
    let (message, help) = match clash {
        _ if !name.is_ascii() => (
            format!("`{name}` cannot name a crate or a C function"),
            "give the module an ASCII name".into(),
        ),
        Some(clash) => (
            format!("the module cannot be named `{name}`: {clash}"),
            format!("rename it, as to `{name}_plant`"),
        ),
        None => return Ok(()),
    };
    Err(Diagnostic::new(problem.locations.module, message)
        .help(help)
        .into())
}
