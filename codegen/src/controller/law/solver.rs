//! The constants of the solver that runs on the target.

use sga_integrals::schedule::Schedule;
use sga_ir::{Float, Graph, Id, Tape};
use sga_model::Timing;
use sga_runtime::support::retune::{Param, bit};
use sga_runtime::support::sga::Settings;

use super::interpolant::Interpolant;
use crate::refusal::Refusal;
use crate::solve::galerkin::{Polynomial, System, Table, Tables};
use crate::solve::linear::{self, Lqr};

#[derive(Clone, Debug)]
pub struct Solver {
    pub system: System,
    pub schedules: Vec<Schedule>,
    /// From the parameters to the terms' weighted coefficients.
    pub coefficients: Tape,
    /// From the parameters to what the runtime's `hold` takes, if there is a hold.
    pub hold: Option<Tape>,
    pub settings: Settings<f64>,
    pub params: Vec<Param<f64>>,
    /// The unknowns of the precomputed controller, and of LQR.
    pub precomputed: Vec<f64>,
    pub lqr: Vec<f64>,
    pub trend: Option<Trend>,
    /// For each table, the parameters that it holds.
    pub reads: Vec<u64>,
}

/// A sum of one polynomial for each parameter, which is zero at the defaults.
#[derive(Clone, Debug)]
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

pub(super) fn settings(float: Float) -> Settings<f64> {
    match float {
        Float::F32 => Settings {
            tolerance: 2e-3,
            reuse_below: 5e-3,
            iteration_limit: 40,
        },
        Float::F64 => Settings {
            tolerance: 1e-10,
            reuse_below: 1e-4,
            iteration_limit: 60,
        },
    }
}

impl Solver {
    /// `solution` is SGA's at these widths, for the default parameters.
    pub fn new(
        tables: &Tables,
        lqr: &Lqr,
        widths: &[f64],
        solution: &Polynomial,
    ) -> Result<Self, Refusal> {
        let (model, space) = (tables.model, &solution.space);
        let schedules = tables.emitted(space.degree, widths)?;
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
        let param = |param: &sga_syntax::Param| {
            // A field of type f32 cannot hold the range's ends as they were written.
            let held = |value: f64| param.float.round(value);
            Param {
                default: held(param.default),
                range: (held(param.range.0), held(param.range.1)),
            }
        };
        let reads = |table: &Table| {
            let held = model.factors[table.factor].params().map(bit);
            held.fold(0, |all, bit| all | bit)
        };
        Ok(Self {
            coefficients: Tape::new(&graph, &weighted),
            hold: (model.timing != Timing::Continuous).then(|| linear::matrices(model)),
            settings: settings(model.options.float),
            trend: None,
            reads: tables.list.iter().map(reads).collect(),
            params: model.params.iter().map(param).collect(),
            precomputed: system.unknowns_of(solution),
            lqr: system.unknowns_of(&Polynomial::quadratic(model, lqr, space.clone())),
            system,
            schedules,
        })
    }
}
