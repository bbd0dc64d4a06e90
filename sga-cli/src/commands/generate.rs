//! `sga generate`

use sga_codegen::diagnostic::Outcome;
use sga_codegen::files::{self, Origin};

use crate::arguments::{Generate, Language};
use crate::console::Console;

pub fn run(options: &Generate, origin: &Origin, console: &Console) -> Outcome<()> {
    let generated = match options.lang {
        Language::Rust => origin.rust_crate(&console.progress()),
        Language::C => origin.c_files(&console.progress()),
    }?;
    let (folder, count) = (options.out.display(), generated.len());
    if options.check {
        files::check(&options.out, &generated)?;
        console.print(format!("The {count} files in {folder} are up to date."));
    } else {
        files::write(&options.out, &generated)?;
        console.print(format!("Generated {count} files in {folder}."));
    }
    Ok(())
}
