//! `sga generate`

use sga_codegen::door::{self, Outcome};

use crate::arguments::{Generate, Language};
use crate::job::Job;

pub fn run(options: &Generate, job: &Job) -> Outcome<()> {
    let console = job.console;
    let generated = match options.lang {
        Language::Rust => door::rust_crate(&job.origin, &job.cache, &job.report()),
        Language::C => door::c_files(&job.origin, &job.cache, &job.report()),
    }?;
    let (folder, count) = (options.out.display(), generated.len());
    if options.check {
        door::check_files(&options.out, &generated)?;
        console.print(format!("The {count} files in {folder} are up to date."));
    } else {
        door::write_files(&options.out, &generated)?;
        console.print(format!("Generated {count} files in {folder}."));
    }
    Ok(())
}
