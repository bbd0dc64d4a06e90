//! A design, its laws and its regulators, as Python classes.

use std::path::Path;
use std::sync::Arc;

use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sga_codegen::api::{self, Cache, Controller, Diagnostic, Event, Firmware, Origin, Summary};

use crate::worker::attend;

pyo3::create_exception!(
    _native,
    Refused,
    PyException,
    "Holds each cause, its fix, and its line in the problem."
);

struct Designed {
    text: String,
    design: api::Design,
}

#[pyclass(frozen, module = "sga._native")]
pub struct Design(Arc<Designed>);

#[pyclass(frozen, module = "sga._native")]
pub struct Law(Arc<Designed>, Controller);

#[pyclass(module = "sga._native")]
pub struct Regulator(Arc<Designed>, Firmware);

/// Spans live on the thread that parsed them.
fn plain(error: Diagnostic) -> (String, Option<String>, Option<usize>) {
    (
        error.message,
        error.help,
        error.location.map(|location| location.start.start().line),
    )
}

fn check_length(what: &str, values: &[f64], length: usize) -> PyResult<()> {
    let wrong = || {
        PyValueError::new_err(format!(
            "{what} needs {length} values, not {}",
            values.len()
        ))
    };
    (values.len() == length).then_some(()).ok_or_else(wrong)
}

#[pymethods]
impl Design {
    #[new]
    fn new(py: Python<'_>, text: String, progress: &Bound<'_, PyAny>) -> PyResult<Self> {
        let designed = attend(py, Some(progress), |tell| {
            let report = |event: Event| match event {
                Event::Step(step) => tell(step),
                Event::Refused(refusal) => tell(&format!(
                    "refused, and looking for a fix: {}",
                    refusal.message
                )),
            };
            let design = Origin::new(Path::new(""), &text, None)
                .and_then(|origin| api::design(&origin.problem, &Cache::of_user(), &report))
                .map_err(|errors| Vec::from_iter(errors.into_iter().map(plain)))?;
            Ok::<_, Vec<_>>(Designed { text, design })
        })?;
        designed
            .map(Arc::new)
            .map(Self)
            .map_err(|errors| Refused::new_err((errors,)))
    }

    fn lines(&self) -> Vec<(&'static str, String)> {
        sga_cli::summary_lines(&Summary::new(&self.0.design))
    }

    /// The output and the notes of a command line. Its error is a `ValueError`.
    fn command(&self, py: Python<'_>, arguments: Vec<String>) -> PyResult<(String, Vec<String>)> {
        let designed = self.0.clone();
        attend(py, None, move |_| {
            sga_cli::run_on(&designed.text, &designed.design, &arguments)
        })?
        .map_err(PyValueError::new_err)
    }

    /// `None` if the retune fails.
    fn law(&self, params: Vec<f64>) -> PyResult<Option<Law>> {
        let design = &self.0.design;
        check_length("the parameters", &params, design.model.params.len())?;
        let controller = design.deployed.controller(&design.model, &params);
        Ok(controller.map(|controller| Law(self.0.clone(), controller)))
    }

    fn regulator(&self, guess: Vec<f64>) -> PyResult<Option<Regulator>> {
        let design = &self.0.design;
        check_length("the guess", &guess, design.model.states.len())?;
        Ok(Firmware::new(design, &guess).map(|firmware| Regulator(self.0.clone(), firmware)))
    }
}

#[pymethods]
impl Law {
    /// From packed states to packed inputs.
    fn control<'py>(&self, py: Python<'py>, states: &[u8]) -> Bound<'py, PyBytes> {
        let states: Vec<f64> = states
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| f64::from_ne_bytes(bytes))
            .collect();
        let inputs = py.detach(|| Firmware::control(&self.0.design, &self.1, &states));
        PyBytes::new(
            py,
            &Vec::from_iter(inputs.iter().flat_map(|input| input.to_ne_bytes())),
        )
    }

    /// The set-point and the trim.
    fn rest(&self) -> (Vec<f64>, Vec<f64>) {
        (
            self.1.operating_point.setpoint.clone(),
            self.1.operating_point.trim.clone(),
        )
    }
}

#[pymethods]
impl Regulator {
    fn step(&mut self, readings: Vec<f64>, params: Vec<f64>) -> PyResult<Option<Vec<f64>>> {
        let design = &self.0.design;
        let sensors = design
            .regulator
            .as_ref()
            .map_or(0, |regulator| regulator.memory.readings.len());
        check_length("a tick", &readings, sensors)?;
        check_length("the parameters", &params, design.model.params.len())?;
        Ok(self.1.step(design, &readings, &params))
    }

    /// The state, the parameters and the status.
    fn estimates(&self) -> (Vec<f64>, Vec<f64>, Vec<&'static str>) {
        (
            self.1.state.clone(),
            self.1.params.clone(),
            self.1.status.clone(),
        )
    }
}
