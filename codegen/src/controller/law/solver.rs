//! The constants of the solver that runs on the target. They stand without the model.

use serde::{Deserialize, Serialize};
use sga_integrals::schedule::Schedule;
use sga_ir::{Float, Graph, Id, Tape};
use sga_model::{Model, Timing};
use sga_runtime::support::galerkin::{Galerkin, View};
use sga_runtime::support::retune::bit;

use super::interpolant::Interpolant;
use super::limits::trim_limits;
use crate::refusal::Refusal;
use crate::solve::galerkin::{Polynomial, System, Table, Tables};
use crate::solve::linear::{self, Lqr};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Solver {
    pub equations: Equations,
    pub schedules: Vec<Schedule>,
    /// For each table: what it holds, and which parameters are in it.
    pub descriptions: Vec<String>,
    pub reads: Vec<u64>,
    /// Where each table starts in the buffer of all, and where the last ends.
    pub offsets: Vec<usize>,
    /// From the parameters to the terms' weighted coefficients.
    pub coefficients: Tape,
    pub hold: Option<Hold>,
    /// It is left out where the trim cannot leave its limits.
    pub trim: Option<TrimCheck>,
    pub stopping: Stopping,
    /// Each one's default and ends, as its field holds them.
    pub params: Vec<[f64; 3]>,
    /// The unknowns of the precomputed controller, and of LQR.
    pub precomputed: Vec<f64>,
    pub lqr: Vec<f64>,
    /// Turns each of the runtime's monomial coefficients into a [`Polynomial`]'s.
    pub conversions: Vec<f64>,
    pub trend: Option<Trend>,
}

/// The data of the runtime's [`Galerkin`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Equations {
    pub degree: usize,
    pub exponents: Vec<u8>,
    pub skips: Vec<u16>,
    pub cost_terms: usize,
    pub drift_terms: usize,
    /// Each [`View`]'s offset, strides, derivatives and reach.
    views: Vec<(u32, u16, u16, u8, u8)>,
    pub powers: Vec<Vec<f64>>,
}

/// What the sampled LQR is solved from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hold {
    /// From the parameters to what the runtime's `hold` takes.
    pub matrices: Tape,
    pub period: f64,
    pub discrete: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TrimCheck {
    /// From the parameters.
    pub trim: Tape,
    pub limits: Vec<(f64, f64)>,
}

/// The data of the runtime's `Settings`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Stopping {
    pub tolerance: f64,
    pub reuse_below: f64,
    pub iteration_limit: u32,
}

impl Equations {
    fn new(system: &System) -> Self {
        let view = |view: &View| {
            (
                view.offset,
                view.strides[0],
                view.strides[1],
                view.derivatives,
                view.reach,
            )
        };
        Self {
            degree: system.space.degree,
            exponents: system.space.exponents.clone(),
            skips: system.space.skips.clone(),
            cost_terms: system.cost_terms,
            drift_terms: system.drift_terms,
            views: system.views.iter().map(view).collect(),
            powers: system
                .families
                .iter()
                .map(|family| family.powers())
                .collect(),
        }
    }

    pub fn views(&self) -> Vec<View> {
        let view = |&(offset, first, second, derivatives, reach)| View {
            offset,
            strides: [first, second],
            derivatives,
            reach,
        };
        self.views.iter().map(view).collect()
    }

    pub fn galerkin<'a, T>(&'a self, views: &'a [View], powers: &'a [&'a [T]]) -> Galerkin<'a, T> {
        Galerkin {
            states: self.powers.len(),
            unknowns: self.exponents.len() / self.powers.len(),
            degree: self.degree,
            exponents: &self.exponents,
            skips: &self.skips,
            cost_terms: self.cost_terms,
            drift_terms: self.drift_terms,
            views,
            powers,
        }
    }
}

/// A sum of one polynomial for each parameter, which is zero at the defaults.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trend {
    /// From the parameters to each term's polynomial.
    pub polynomials: Tape,
    /// For each term, what it adds to each unknown.
    pub surpluses: Vec<Vec<f64>>,
}

impl Trend {
    pub fn new(interpolant: &Interpolant) -> Self {
        let graph = &mut Graph::default();
        let polynomials = interpolant.polynomials(graph);
        Self {
            polynomials: Tape::new(graph, &polynomials),
            surpluses: interpolant
                .terms
                .iter()
                .map(|term| term.surplus.clone())
                .collect(),
        }
    }
}

pub(super) fn stopping(float: Float) -> Stopping {
    match float {
        Float::F32 => Stopping {
            tolerance: 2e-3,
            reuse_below: 5e-3,
            iteration_limit: 40,
        },
        Float::F64 => Stopping {
            tolerance: 1e-10,
            reuse_below: 1e-4,
            iteration_limit: 60,
        },
    }
}

impl Solver {
    /// `solution` is SGA's at these widths, for the default parameters. The system is that of the
    /// same equations.
    pub fn new(
        tables: &Tables,
        lqr: &Lqr,
        widths: &[f64],
        solution: &Polynomial,
    ) -> Result<(Self, System), Refusal> {
        let (model, space) = (tables.model, &solution.space);
        let mut schedules = tables.emitted(space.degree, widths)?;
        schedules.iter_mut().for_each(Schedule::drop_unused_rules);
        let magnitudes: Vec<f64> = schedules
            .iter()
            .map(|schedule| schedule.magnitude)
            .collect();
        let system = System::new(tables, lqr, space.clone(), widths, &magnitudes);
        let mut graph = model.graph.clone();
        let weighted = model
            .terms
            .iter()
            .zip(&system.weights)
            .map(|(term, &weight)| {
                let weight = graph.float(weight);
                graph.mul(weight, term.coefficient)
            });
        let weighted: Vec<Id> = weighted.collect();
        // A field of type f32 cannot hold the range's ends as they were written.
        let param = |param: &sga_syntax::Param| {
            [param.default, param.range.0, param.range.1].map(|value| param.float.round(value))
        };
        let reads = |table: &Table| {
            let held = model.factors[table.factor].params().map(bit);
            held.fold(0, |all, bit| all | bit)
        };
        let float = model.options.float;
        let solver = Self {
            equations: Equations::new(&system),
            descriptions: (0..schedules.len()).map(|at| tables.describe(at)).collect(),
            reads: tables.list.iter().map(reads).collect(),
            offsets: system.offsets.clone(),
            coefficients: Tape::new(&graph, &weighted).tabulated(float),
            hold: model.timing.period().map(|period| Hold {
                matrices: linear::matrices(model).tabulated(float),
                period,
                discrete: matches!(model.timing, Timing::Discrete(_)),
            }),
            trim: trim_check(model),
            stopping: stopping(float),
            params: model.params.iter().map(param).collect(),
            precomputed: system.unknowns_of(solution),
            lqr: system.unknowns_of(&Polynomial::quadratic(model, lqr, space.clone())),
            conversions: system.conversions.clone(),
            trend: None,
            schedules,
        };
        Ok((solver, system))
    }

    pub fn unknowns(&self) -> usize {
        self.precomputed.len()
    }

    pub fn table_entries(&self) -> usize {
        self.offsets[self.schedules.len()]
    }

    pub fn tapes(&self) -> impl Iterator<Item = &Tape> {
        let own = [
            Some(&self.coefficients),
            self.hold.as_ref().map(|hold| &hold.matrices),
            self.trim.as_ref().map(|check| &check.trim),
            self.trend.as_ref().map(|trend| &trend.polynomials),
        ];
        own.into_iter()
            .flatten()
            .chain(self.schedules.iter().flat_map(Schedule::tapes))
    }
}

fn trim_check(model: &Model) -> Option<TrimCheck> {
    let trim = &model.plant.trim;
    let varies = trim.iter().any(|&id| model.graph.uses(id).params);
    Some(TrimCheck {
        limits: trim_limits(model).filter(|_| varies)?,
        trim: Tape::new(&model.graph, trim).tabulated(model.options.float),
    })
}
