//! `sga generate`

use sga_codegen::api::{self, Outcome};

use crate::arguments::{Generate, Language};
use crate::job::Job;

pub fn run(options: &Generate, job: &Job) -> Outcome<()> {
    let console = job.console;
    job.origin.check_exportable()?;
    let design = job.design()?;
    let generated = match options.lang {
        Language::Rust => api::rust_crate(&job.origin, &design)?,
        Language::C => api::c_files(&job.origin, &design),
        Language::Library => api::library(&job.origin, &design),
    };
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
