//! Writes an argument's values into the procedures that take it.

use std::sync::Arc;

use super::{Procedure, Program, Statement, for_each_statement};
use crate::Var;

impl Program {
    /// For each procedure that takes the array `argument`, adds one that has these values in its
    /// place, and their constants folded. `rename` names it. The procedures must hand the array to
    /// each other under that one name, and index it by constants.
    pub fn bind(&mut self, argument: &str, values: &[f64], rename: &dyn Fn(&str) -> String) {
        let takes =
            |procedure: &&Arc<Procedure>| procedure.arguments().any(|own| own.name == argument);
        let originals = Vec::from_iter(self.procedures.iter().filter(takes).cloned());
        for original in originals {
            let mut bound = Procedure::clone(&original);
            bound.name = rename(&bound.name);
            bound.variables.retain(|own| own.name != argument);
            for_each_statement(&mut bound.body, &mut |statement| match statement {
                Statement::Assign(assignment) => {
                    let reads = std::mem::take(&mut assignment.reads);
                    let place = |var: Var| reads[var.index()].clone();
                    let known = |var: Var| {
                        let place = &reads[var.index()];
                        (place.name == argument).then(|| values[place.offset])
                    };
                    let tape = assignment.tape.folded(self.float, &known);
                    let targets = std::mem::take(&mut assignment.targets);
                    *statement = Statement::assign(targets, tape, &place);
                }
                Statement::Call {
                    name, arguments, ..
                } if arguments.iter().any(|own| own == argument) => {
                    *name = rename(name);
                    arguments.retain(|own| own != argument);
                }
                _ => {}
            });
            self.procedures.push(Arc::new(bound));
        }
    }
}
