//! `sga design`

use sga_codegen::diagnostic::Outcome;
use sga_codegen::emit::Summary;
use sga_codegen::search::Design;
use sga_codegen::syntax::Problem;

use crate::console::Console;
use crate::target::Target;
use crate::{arguments, report};

pub fn run(options: &arguments::Design, problem: &Problem, console: &Console) -> Outcome<()> {
    let target = Target::requested(options.report.as_deref(), &options.input.file)?;
    let design = Design::new(problem, &console.progress())?;
    let summary = Summary::new(&design);
    if options.json {
        console.print(format!("{:#}", summary.json()));
    } else {
        let lines = [("Problem", problem.name.clone())]
            .into_iter()
            .chain(summary.lines());
        console.print(
            lines
                .map(|(label, text)| format!("{label:<9} {text}\n"))
                .collect::<String>(),
        );
    }
    target.map_or(Ok(()), |target| {
        console.progress()("drawing the report");
        target.write(report::page(&summary)?)
    })
}
