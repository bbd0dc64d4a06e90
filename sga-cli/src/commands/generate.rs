//! `sga generate`

use sga_codegen::api::{self, Outcome, Output};

use crate::arguments::{Generate, Language};
use crate::job::Job;

pub fn run(options: &Generate, job: &Job) -> Outcome<()> {
    let console = job.console;
    let output = match options.lang {
        Language::Rust => Output::RustCrate,
        Language::C => Output::C,
        Language::Library => Output::Library,
    };
    let generated = output.files(&job.origin, || job.controller())?;
    let (folder, count) = (options.out.display(), generated.len());
    if options.check {
        api::check_files(&options.out, &generated)?;
        console.print(format!("The {count} files in {folder} are up to date."));
    } else {
        api::write_files(&options.out, &generated)?;
        console.print(format!("Generated {count} files in {folder}."));
    }
    Ok(())
}
