//! The tables that a model's terms read, and a store that schedules each only once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use sga_integrals::holonomic::{self, Annihilator, Integrand};
use sga_integrals::schedule::{Grid, Request, Schedule, Trouble};
use sga_ir::Float;
use sga_ir::basis::Basis;
use sga_ir::text::short;
use sga_model::{Kind, Model};

use crate::refusal::{Proposal, Refusal, Subject};

/// One table: a factor under an integral.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    /// An index into [`Model::factors`].
    pub factor: usize,
    pub integrand: Integrand,
}

/// How one term reads one axis.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub table: usize,
    /// Whether the table's first two indices are exchanged, which saves storing its transpose.
    pub transposed: bool,
}

/// A table's index, degree and width's bits.
type Key = (usize, usize, u64);
/// A table's magnitude and entries.
pub type Filled = Arc<(f64, Vec<f64>)>;

pub struct Tables<'a> {
    pub model: &'a Model,
    pub list: Vec<Table>,
    /// At `term * states + axis`.
    pub readings: Vec<Reading>,
    /// The terms' coefficients for the default parameters.
    pub coefficients: Vec<f64>,
    annihilators: Vec<OnceLock<Option<Annihilator>>>,
    filled: Mutex<HashMap<Key, Filled>>,
    grids: Mutex<HashMap<(Basis, usize), Arc<Grid>>>,
}

impl<'a> Tables<'a> {
    pub fn new(model: &'a Model) -> Self {
        let (mut list, mut readings) = (Vec::new(), Vec::new());
        for term in &model.terms {
            for (axis, &factor) in term.factors.iter().enumerate() {
                let mut derivatives = term.kind.derivatives(axis);
                let transposed = derivatives == [false, true, false];
                if transposed {
                    derivatives.swap(0, 1);
                }
                let wanted = Table {
                    factor,
                    integrand: Integrand {
                        basis: model.axes[axis].basis,
                        derivatives,
                    },
                };
                let table = list
                    .iter()
                    .position(|table| *table == wanted)
                    .unwrap_or_else(|| {
                        list.push(wanted);
                        list.len() - 1
                    });
                readings.push(Reading { table, transposed });
            }
        }
        let coefficients: Vec<_> = model.terms.iter().map(|term| term.coefficient).collect();
        let annihilators = model.factors.iter().map(|_| OnceLock::new()).collect();
        Self {
            model,
            list,
            readings,
            coefficients: model.values(&coefficients, &model.defaults()),
            annihilators,
            filled: Mutex::default(),
            grids: Mutex::default(),
        }
    }

    pub fn annihilator(&self, factor: usize) -> Option<&Annihilator> {
        let derive = || holonomic::annihilator(&self.model.graph, self.model.factors[factor].id);
        self.annihilators[factor].get_or_init(derive).as_ref()
    }

    /// Such as `E[sin(angle) p'(i) p(k)]`.
    pub fn describe(&self, table: usize) -> String {
        let Table { factor, integrand } = &self.list[table];
        let slots = integrand
            .derivatives
            .iter()
            .zip(index_names(integrand.derivatives.len()).chars());
        let polynomials: String = slots
            .map(|(&derivative, index)| format!(" p{}({index})", if derivative { "'" } else { "" }))
            .collect();
        let factor = self.model.display(self.model.factors[*factor].id);
        if factor.contains(' ') {
            format!("E[({factor}){polynomials}]")
        } else {
            format!("E[{factor}{polynomials}]")
        }
    }

    /// The width that a table depends on; 1 for the factor 1.
    pub fn width(&self, table: usize, widths: &[f64]) -> f64 {
        self.model.factors[self.list[table].factor]
            .axis
            .map_or(1.0, |axis| widths[axis])
    }

    /// Every table's schedule, as it is emitted.
    pub fn emitted(&self, degree: usize, widths: &[f64]) -> Result<Vec<Schedule>, Refusal> {
        let all: Vec<usize> = (0..self.list.len()).collect();
        crate::parallel::map(&all, |&table| {
            self.schedule(table, degree, widths, self.model.options.float, true)
        })
        .into_iter()
        .collect()
    }

    /// A table in `f64`, for the default parameters.
    pub fn filled(&self, table: usize, degree: usize, widths: &[f64]) -> Result<Filled, Refusal> {
        let key = (table, degree, self.width(table, widths).to_bits());
        let store = || self.filled.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(filled) = store().get(&key) {
            return Ok(filled.clone());
        }
        let schedule = self.schedule(table, degree, widths, Float::F64, false)?;
        let filled = Arc::new((schedule.magnitude, schedule.table(&self.model.defaults())));
        store().insert(key, filled.clone());
        Ok(filled)
    }

    fn schedule(
        &self,
        table: usize,
        degree: usize,
        widths: &[f64],
        float: Float,
        retuned: bool,
    ) -> Result<Schedule, Refusal> {
        let (
            model,
            Table {
                factor: index,
                integrand,
            },
        ) = (self.model, &self.list[table]);
        let (factor, width) = (&model.factors[*index], self.width(table, widths));
        let grid = {
            let mut grids = self.grids.lock().unwrap_or_else(PoisonError::into_inner);
            &grids
                .entry((integrand.basis, degree))
                .or_insert_with(|| Arc::new(Grid::new(integrand.basis, degree)))
                .clone()
        };
        let request = Request {
            graph: &model.graph,
            params: &model.param_ranges(),
            factor,
            annihilator: self.annihilator(*index),
            integrand,
            width,
            grid,
            float,
            retuned,
        };
        Schedule::new(request).map_err(|trouble| self.refusal(table, width, trouble))
    }

    fn refusal(&self, table: usize, width: f64, trouble: Trouble) -> Refusal {
        let model = self.model;
        let Table { factor, integrand } = &self.list[table];
        let mut terms = model
            .terms
            .iter()
            .filter(|term| term.factors.contains(factor));
        let (subject, shrink) = match model.options.scale {
            Some(_) => (Subject::Scale, "use a smaller `scale`"),
            None if terms.any(|term| term.kind == Kind::Cost) => (Subject::Cost, "shrink `region`"),
            None => (Subject::Dynamics, "shrink `region`"),
        };
        let (fault, remedy) = match trouble {
            Trouble::Diverges if integrand.basis == Basis::Hermite => {
                ("do not exist, or overflow", "use `basis = legendre`")
            }
            Trouble::Diverges => ("do not exist, or overflow", "bound that term"),
            Trouble::TooRough => ("cannot be computed: it varies too fast", "smooth that term"),
        };
        let message = format!(
            "the integrals of {} under the {} weight of width {} {fault}",
            model.describe_term(model.factors[*factor].id),
            integrand.basis.name(),
            short(width)
        );
        let fallback = model
            .options
            .scale
            .is_none()
            .then_some(Proposal::QuadraticSurrogate);
        Refusal::new(subject, message, format!("{remedy}, or {shrink}")).proposing(fallback)
    }
}

/// The paper's names for the indices of a table of some rank.
pub fn index_names(rank: usize) -> &'static str {
    ["k", "ik", "ijk"][rank - 1]
}
