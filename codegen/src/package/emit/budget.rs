//! What a controller takes of the target.

use sga_ir::Float;
use sga_runtime::support::sga::Storage;

use crate::controller::law::Deployed;
use crate::design::search::Design;
use crate::solve::galerkin::Tables;

/// An operation is an arithmetic step, a comparison or a call.
pub struct Budget {
    /// Of one control step among the checked states, and elsewhere.
    pub step_operations: usize,
    pub outer_step_operations: usize,
    /// Of a regulator's whole step, and its RAM.
    pub tick_operations: Option<usize>,
    pub regulator_bytes: Option<usize>,
    pub law_bytes: usize,
    pub unknowns: usize,
    /// About the RAM of a `Solver`.
    pub solver_bytes: usize,
    pub tables: Vec<TableBudget>,
}

pub struct TableBudget {
    pub name: String,
    pub bytes: usize,
    pub seeds: usize,
    pub products: usize,
    pub error: f64,
}

impl Budget {
    pub fn new(design: &Design) -> Self {
        let (
            Deployed {
                law,
                precomputed,
                solver,
                ..
            },
            outer,
        ) = (&design.deployed, design.outer_law());
        let size = if law.float == Float::F32 { 4 } else { 8 };
        let (unknowns, gains) = (solver.system.space.unknowns(), precomputed.gains.len());
        let vectors = 4 * (solver.params.len() + unknowns) + solver.system.weights.len() + gains;
        let floats = Storage::<f64>::floats_needed(unknowns)
            + vectors
            + solver.system.offsets[solver.schedules.len()];
        let pull = if law.fitted.is_some() {
            0
        } else {
            outer.pull.operations()
        };
        let names = Tables::new(&design.model);
        let tables = solver
            .schedules
            .iter()
            .enumerate()
            .map(|(at, schedule)| TableBudget {
                name: names.describe(at),
                bytes: size * schedule.shape.entries(),
                seeds: schedule.seeds.len(),
                products: schedule.operations(),
                error: schedule.error,
            });
        Self {
            step_operations: law.operations(),
            outer_step_operations: law.operations() + pull,
            tick_operations: design
                .regulator
                .as_ref()
                .map(|regulator| regulator.operations() + design.deployed.operations()),
            regulator_bytes: design
                .regulator
                .as_ref()
                .map(|regulator| size * (regulator.memory.slots() + 1)),
            law_bytes: size * gains
                + design
                    .recipe
                    .fit
                    .as_ref()
                    .map_or(0, |fit| 4 * fit.policy.numbers()),
            unknowns,
            solver_bytes: size * floats + 2 * unknowns,
            tables: tables.collect(),
        }
    }
}
