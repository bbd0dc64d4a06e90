//! The file that a report or a plot goes to.

use std::fs;
use std::path::Path;

use sga_codegen::api::{self, Diagnostic, File, Outcome};

/// The first line of a report or a plot, which lets a later run replace it.
pub fn mark() -> String {
    format!("<!-- {} -->", api::MARK)
}

pub struct Target<'a>(&'a Path);

impl<'a> Target<'a> {
    /// Refuses the problem file and what is no plain file, before any work is done.
    pub fn requested(path: Option<&'a Path>, problem: &Path) -> Outcome<Option<Self>> {
        let Some(path) = path else { return Ok(None) };

        let real = |path| fs::canonicalize(path).ok();
        let cause = if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
            "is not a plain file"
        } else if real(path).is_some_and(|path| Some(path) == real(problem)) {
            "is the problem file"
        } else {
            return Ok(Some(Self(path)));
        };
        let message = format!("{} {cause}, so it cannot be written", path.display());
        Err(Diagnostic::unlocated(message)
            .help("name another file")
            .into())
    }

    pub fn write(&self, contents: String) -> Outcome<()> {
        api::write_files(
            Path::new(""),
            &[File {
                path: self.0.into(),
                contents,
                owner: None,
            }],
        )
    }
}
