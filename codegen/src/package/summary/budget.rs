//! What a controller takes of the target.

use serde::{Deserialize, Serialize};
use sga_ir::Float;
use sga_runtime::support::sga::Storage;

use super::targets::{Target, targets};
use crate::controller::law::{Deployed, LAW};
use crate::controller::regulator::tick_operations;
use crate::design::search::Design;

/// An operation is an arithmetic step, a comparison or a call.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Budget {
    /// Of one control step among the checked states, and elsewhere.
    pub step_operations: usize,
    pub outer_step_operations: usize,
    /// Of a regulator's whole step, and its RAM.
    pub tick_operations: Option<usize>,
    pub regulator_bytes: Option<usize>,
    pub targets: Vec<Target>,
    pub law_bytes: usize,
    pub unknowns: usize,
    /// About the RAM of a `Solver`.
    pub solver_bytes: usize,
    pub tables: Vec<TableBudget>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TableBudget {
    pub name: String,
    pub bytes: usize,
    pub seeds: usize,
    pub products: usize,
    pub error: f64,
}

impl Budget {
    pub fn new(design: &Design) -> Self {
        let Deployed {
            law,
            precomputed,
            solver,
        } = &design.deployed;
        let size = if law.float() == Float::F32 { 4 } else { 8 };
        let (unknowns, gains) = (solver.unknowns(), precomputed.gains.len());
        let vectors =
            4 * (solver.params.len() + unknowns) + solver.coefficients.outputs.len() + gains;
        let floats = Storage::<f64>::floats_needed(unknowns) + vectors + solver.table_entries();
        let tables = solver
            .schedules
            .iter()
            .enumerate()
            .map(|(at, schedule)| TableBudget {
                name: solver.descriptions[at].clone(),
                bytes: size * schedule.shape.entries(),
                seeds: schedule.seeds.len(),
                products: schedule.operations(),
                error: schedule.error,
            });
        Self {
            step_operations: law.operations(),
            outer_step_operations: law.program.operations(LAW),
            tick_operations: law.has_regulator().then(|| tick_operations(law)),
            regulator_bytes: law
                .has_regulator()
                .then(|| size * law.program.memory_length()),
            targets: targets(law, design.model.timing.period()),
            law_bytes: size * gains
                + design
                    .recipe
                    .fit
                    .as_ref()
                    .map_or(0, |fit| size * fit.policy.weights.len()),
            unknowns,
            solver_bytes: size * floats + 2 * unknowns,
            tables: tables.collect(),
        }
    }
}
