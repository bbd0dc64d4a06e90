//! The one way from a problem to its design, through the cache.

use sga_model::{Model, Purpose};
use sga_syntax::Problem;
use sga_syntax::diagnostic::Outcome;

use crate::design::search::{self, Design, Findings, Recipe};
use crate::package::cache::Cache;
use crate::refusal::{Refusal, Report};

/// A refusal is kept too, since finding one can take longest of all.
type Record = Result<(Recipe, Findings), Refusal>;

/// The checked controller, or why there is none.
pub fn design(problem: &Problem, cache: &Cache, report: Report) -> Outcome<Design> {
    let model = Model::new(problem, Purpose::Control)?;
    let entry = cache.entry::<Record>(problem);
    let design = match entry.read::<Record>() {
        Some(record) => {
            record.and_then(|(recipe, findings)| Design::restore(&model, recipe, findings))
        }
        None => {
            let design = search::design(&model, report);
            entry.write(
                &design
                    .as_ref()
                    .map(|design| (&design.recipe, &design.findings)),
            );
            design
        }
    };
    design.map_err(|refusal| refusal.locate(&problem.locations))
}
