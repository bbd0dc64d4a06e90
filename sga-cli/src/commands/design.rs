//! `sga design`

use sga_codegen::api::{self, DesignFile, Outcome, Saved, Summary};

use crate::job::Job;
use crate::target::Target;
use crate::{arguments, report};

/// Each label with its text.
pub fn summary_lines(name: &str, summary: &Summary) -> Vec<(String, String)> {
    [&[("Problem".into(), name.into())], &summary.lines[..]].concat()
}

pub fn run(options: &arguments::Design, job: &Job) -> Outcome<()> {
    let (name, console) = (&job.problem().name, job.console);
    let target = Target::requested(options.report.as_deref(), &options.input.file)?;
    let file = if options.save {
        save(options, job)?
    } else {
        job.controller()?
    };
    if options.json {
        console.print(format!("{:#}", file.summary.json(name)));
    } else {
        let lines = summary_lines(name, &file.summary).into_iter();
        console.print(String::from_iter(
            lines.map(|(label, text)| format!("{label:<9} {text}\n")),
        ));
    }
    target.map_or(Ok(()), |target| {
        console.step("drawing the report");
        target.write(report::page(&*job.analysis(&file)?, &file)?)
    })
}

fn save(options: &arguments::Design, job: &Job) -> Outcome<DesignFile> {
    let saved = Saved {
        problem: job.problem(),
        source: &options.input.file,
    };
    let path = saved.path();
    api::check_replaceable(&path)?;
    let mut file = job.design()?;
    file.source = job.origin.lines();
    api::save(&path, &file)?;
    job.console.note(match job.problem().options.design {
        Some(_) => format!("Saved the design as {}.", path.display()),
        None => format!(
            "Saved the design as {}. To use it, add the option `design = {:?}`.",
            path.display(),
            saved.name()
        ),
    });
    Ok(file)
}
