//! `sga design`

use sga_codegen::api::{Outcome, Summary};

use crate::job::Job;
use crate::target::Target;
use crate::{arguments, report};

/// Each label with its text.
pub fn summary_lines(summary: &Summary) -> Vec<(&'static str, String)> {
    [
        vec![("Problem", summary.design.model.name.clone())],
        summary.lines(),
    ]
    .concat()
}

pub fn run(options: &arguments::Design, job: &Job) -> Outcome<()> {
    let console = job.console;
    let target = Target::requested(options.report.as_deref(), &options.input.file)?;
    let design = job.design()?;
    let summary = Summary::new(&design);
    if options.json {
        console.print(format!("{:#}", summary.json()));
    } else {
        let lines = summary_lines(&summary).into_iter();
        console.print(
            lines
                .map(|(label, text)| format!("{label:<9} {text}\n"))
                .collect::<String>(),
        );
    }
    target.map_or(Ok(()), |target| {
        console.step("drawing the report");
        target.write(report::page(&summary)?)
    })
}
