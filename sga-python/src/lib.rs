//! `sga._native`: designs a problem's text, and runs the result. Python does all the rest.

mod controller;
mod worker;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the command, and gives its exit status.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| sga_cli::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("Refused", module.py().get_type::<controller::Refused>())?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_class::<controller::Design>()?;
    module.add_class::<controller::Law>()?;
    module.add_class::<controller::Regulator>()
}
