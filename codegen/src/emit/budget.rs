//! What a controller takes of the target.

use crate::expr::{Float, Program};
use crate::galerkin::Tables;
use crate::law::Deployed;
use crate::search::Design;

/// An operation is an arithmetic step, a comparison or a call.
pub struct Budget {
    /// Of one control step among the checked states, and elsewhere.
    pub step_operations: usize,
    pub outer_step_operations: usize,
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
            },
            outer,
        ) = (&design.deployed, design.outer_law());
        let size = if law.float == Float::F32 { 4 } else { 8 };
        let (unknowns, gains) = (solver.system.space.unknowns(), precomputed.gains.len());
        let vectors = 4 * (solver.params.len() + unknowns) + solver.system.weights.len() + gains;
        let floats =
            unknowns * (unknowns + 2) + vectors + solver.system.offsets[solver.schedules.len()];
        let near = outer.locate.operations() + law.feedback.inputs.operations();
        // Where its gate is part open, a fitted law computes both.
        let fitted = law.fitted.as_ref().map(|fitted| {
            let programs = [&fitted.gate, &fitted.features, &fitted.inputs];
            programs.map(Program::operations).iter().sum::<usize>() + fitted.fit.policy.operations()
        });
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
            step_operations: near + fitted.unwrap_or(0),
            outer_step_operations: near + fitted.unwrap_or(outer.pull.operations()),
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
