//! A design, its laws and its regulators, as Python classes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sga_cli::Known;
use sga_codegen::api::{
    self, Analysis, Cache, DesignFile, Diagnostic, Event, FirmwareLaw, FirmwareRegulator, Origin,
    Outcome, Role,
};

use crate::worker::{attend, attend_gently};

pyo3::create_exception!(
    _native,
    Refused,
    PyException,
    "Holds each cause, its fix, and its line in the problem."
);

/// A cause, its fix, and its line. Spans live on the thread that parsed them.
type Plain = (String, Option<String>, Option<usize>);
/// Each label with its text.
type Lines = Vec<(String, String)>;
/// A field's name, default and range, and whether it is live or estimated.
type Field = (String, f64, (f64, f64), bool, bool, bool);

#[derive(Clone)]
struct Designed {
    text: String,
    file: DesignFile,
    analysis: Analysis,
    warnings: Vec<Plain>,
}

#[pyclass(frozen, skip_from_py_object, module = "sga._native")]
#[derive(Clone)]
pub struct Design(Arc<Designed>);

#[pyclass(frozen, module = "sga._native")]
pub struct Law(Design, FirmwareLaw);

#[pyclass(module = "sga._native")]
pub struct Regulator(Design, FirmwareRegulator);

fn plain(errors: Vec<Diagnostic>) -> Vec<Plain> {
    let each = |error: Diagnostic| {
        (
            error.message,
            error.help,
            error.location.map(|location| location.start.start().line),
        )
    };
    errors.into_iter().map(each).collect()
}

fn refused(errors: Vec<Plain>) -> PyErr {
    Refused::new_err((errors,))
}

fn unusable(cause: String) -> Vec<Diagnostic> {
    Diagnostic::unlocated(cause)
        .help("design it without `design`, and write the file with the controller's `save`")
        .into()
}

impl Design {
    /// `controller` gives the problem's, designed or saved.
    fn of(
        text: String,
        controller: impl FnOnce(&Origin) -> Outcome<DesignFile>,
    ) -> Result<Self, Vec<Plain>> {
        let origin = Origin::new(Path::new(""), &text, None).map_err(plain)?;
        let mut file = controller(&origin).map_err(plain)?;
        file.source = text.split('\n').map(String::from).collect();
        Ok(Self(Arc::new(Designed {
            analysis: file.analysis(&origin.problem).map_err(plain)?,
            warnings: plain(api::warnings(&origin.problem, Path::new(""), &file)),
            text,
            file,
        })))
    }

    /// With the problem that the file holds.
    fn restored(
        py: Python<'_>,
        read: impl FnOnce() -> Result<DesignFile, String> + Send + 'static,
    ) -> PyResult<Self> {
        let restore = |_: &dyn Fn(&str)| {
            let file = read().map_err(unusable).map_err(plain)?;
            Self::of(file.source.join("\n"), |origin| {
                match file.is_of(&origin.problem) {
                    true => Ok(file.clone()),
                    false => Err(unusable(
                        "the design is not that of the problem in its file".into(),
                    )),
                }
            })
        };
        attend(py, None, restore)?.map_err(refused)
    }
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
    /// Designs a problem, or reads its controller from the file `saved`.
    #[new]
    fn new(
        py: Python<'_>,
        text: String,
        progress: &Bound<'_, PyAny>,
        saved: Option<PathBuf>,
    ) -> PyResult<Self> {
        let designed = attend(py, Some(progress), |tell| {
            let report = |event: Event| match event {
                Event::Step(step) => tell(step),
                Event::Refused(refusal) => tell(&format!(
                    "refused, and looking for a fix: {}",
                    refusal.message
                )),
            };
            Self::of(text, |Origin { problem, .. }| match saved {
                Some(path) => api::load(&path, Some(problem)).map_err(unusable),
                None => api::design(problem, &Cache::of_user(), &report),
            })
        })?;
        designed.map_err(refused)
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Self::restored(py, move || api::load(&path, None))
    }

    #[staticmethod]
    fn from_text(py: Python<'_>, text: String) -> PyResult<Self> {
        Self::restored(py, move || {
            DesignFile::read(text.as_bytes()).map_err(|fault| format!("the pickled design {fault}"))
        })
    }

    fn text(&self) -> String {
        self.0.file.text()
    }

    fn save(&self, path: PathBuf, aliases: BTreeMap<String, String>) -> PyResult<()> {
        let mut file = self.0.file.clone();
        file.aliases = aliases;
        api::save(&path, &file).map_err(plain).map_err(refused)
    }

    /// It never changes, so a copy may share it.
    fn __deepcopy__(&self, _memo: &Bound<'_, PyAny>) -> Self {
        self.clone()
    }

    /// The name, the text, the fields of `Params`, and Python's own names for those.
    fn problem(&self) -> (String, String, Vec<Field>, BTreeMap<String, String>) {
        let Designed {
            text,
            file,
            analysis,
            ..
        } = &*self.0;
        let field = |(param, &range): (&api::Param, &(f64, f64))| {
            (
                param.bare_name().into(),
                param.default,
                range,
                param.role == Role::Live,
                param.role == Role::Estimated,
                param.role == Role::Uncertain,
            )
        };
        (
            analysis.model.name.clone(),
            text.clone(),
            analysis
                .model
                .params
                .iter()
                .zip(&analysis.model.written_ranges)
                .map(field)
                .collect(),
            file.aliases.clone(),
        )
    }

    fn warnings(&self) -> Vec<Plain> {
        self.0.warnings.clone()
    }

    fn lines(&self) -> Lines {
        sga_cli::summary_lines(&self.0.analysis.model.name, &self.0.file.summary)
    }

    /// The output and the notes of a command line. Its error is a `ValueError`.
    fn command(&self, py: Python<'_>, arguments: Vec<String>) -> PyResult<(String, Vec<String>)> {
        let designed = self.0.clone();
        attend(py, None, move |_| {
            let Designed {
                text,
                file,
                analysis,
                ..
            } = &*designed;
            sga_cli::run_on(
                Known {
                    text,
                    file,
                    analysis,
                },
                &arguments,
            )
        })?
        .map_err(PyValueError::new_err)
    }

    /// The design with its proof, and the result as JSON and as lines.
    fn prove(
        &self,
        py: Python<'_>,
        seconds: f64,
        progress: &Bound<'_, PyAny>,
    ) -> PyResult<(Self, String, Lines)> {
        let (designed, interrupted) = (self.0.clone(), Arc::new(AtomicBool::new(false)));
        let flag = interrupted.clone();
        let proved = attend_gently(py, Some(progress), Some(&interrupted), move |tell| {
            let origin = Origin::new(Path::new(""), &designed.text, None).map_err(plain)?;
            let proof = api::prove(&origin.problem, &designed.analysis, seconds, &flag, tell)
                .map_err(plain)?;
            let mut designed = Designed::clone(&designed);
            designed.file.keep_proof(&proof);
            Ok((
                Self(Arc::new(designed)),
                proof.json().to_string(),
                proof.lines(),
            ))
        })?;
        proved.map_err(refused)
    }

    /// `None` if the retune fails.
    fn law(&self, params: Vec<f64>) -> PyResult<Option<Law>> {
        let design = &self.0.analysis;
        check_length("the parameters", &params, design.model.params.len())?;
        Ok(FirmwareLaw::new(design, &params).map(|law| Law(self.clone(), law)))
    }

    /// A regulator that goes on from another's memory.
    fn resume(&self, memory: Vec<f64>) -> PyResult<Regulator> {
        let design = &self.0.analysis;
        let regulator = FirmwareRegulator::new(design, &design.model.setpoint);
        let mut regulator =
            regulator.ok_or_else(|| PyValueError::new_err("this problem has no regulator"))?;
        check_length("the memory", &memory, regulator.memory().len())?;
        regulator.resume(&memory);
        Ok(Regulator(self.clone(), regulator))
    }

    fn regulator(&self, guess: Vec<f64>) -> PyResult<Option<Regulator>> {
        let design = &self.0.analysis;
        check_length("the guess", &guess, design.model.own_states)?;
        Ok(FirmwareRegulator::new(design, &guess)
            .map(|regulator| Regulator(self.clone(), regulator)))
    }
}

#[pymethods]
impl Law {
    /// From packed states to packed inputs.
    fn control<'py>(&self, py: Python<'py>, states: &[u8]) -> Bound<'py, PyBytes> {
        let states = Vec::from_iter(
            states
                .as_chunks()
                .0
                .iter()
                .map(|&bytes| f64::from_ne_bytes(bytes)),
        );
        let inputs = py.detach(|| self.1.control(&states));
        PyBytes::new(
            py,
            &Vec::from_iter(inputs.iter().flat_map(|input| input.to_ne_bytes())),
        )
    }

    /// The set-point, the trim, and whether the last inputs follow each state.
    fn rest(&self) -> (Vec<f64>, Vec<f64>, bool) {
        let (model, point) = (&self.0.0.analysis.model, &self.1.controller.operating_point);
        (
            model.own(&point.setpoint).to_vec(),
            point.trim.clone(),
            model.options.takes_last_inputs(),
        )
    }

    /// The design and the parameters, from which it can be made again.
    fn parts(&self) -> (Design, Vec<f64>) {
        (
            self.0.clone(),
            self.1.controller.operating_point.params.clone(),
        )
    }
}

#[pymethods]
impl Regulator {
    fn step(&mut self, readings: Vec<f64>, params: Vec<f64>) -> PyResult<Vec<f64>> {
        let model = &self.0.0.analysis.model;
        check_length("a tick", &readings, model.sensors.len())?;
        check_length("the parameters", &params, model.params.len())?;
        Ok(self.1.step(&readings, &params))
    }

    /// False if the design was saved before regulators had this.
    fn applied(&mut self, inputs: Vec<f64>) -> PyResult<bool> {
        check_length("`applied`", &inputs, self.0.0.analysis.model.inputs.len())?;
        Ok(self.1.applied(&inputs))
    }

    /// The state, the parameters and the status.
    fn estimates(&self) -> (Vec<f64>, Vec<f64>, Vec<&'static str>) {
        (self.1.state(), self.1.params(), self.1.status())
    }

    /// The design and the memory, from which it can be made again.
    fn parts(&self) -> (Design, Vec<f64>) {
        (self.0.clone(), self.1.memory())
    }
}
