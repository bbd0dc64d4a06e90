//! A problem with where it came from, and what every generated file says of that.

use std::path::{Path, PathBuf};

use sga_syntax::diagnostic::{Diagnostic, Outcome};
use sga_syntax::{Problem, Source};

use super::disk::{File, MARK};
use crate::design::search::Design;
use crate::package::emit::Summary;

pub struct Origin {
    pub source: Source,
    pub problem: Problem,
    /// Without its folder, so that the output is the same everywhere.
    file_name: String,
}

impl Origin {
    pub fn new(path: &Path, text: &str, name: Option<&str>) -> Outcome<Self> {
        let source = sga_syntax::find(text, name)?;
        // Only these characters, so that no name can end the comment that it stands in.
        let tame = |c: char| {
            if c.is_alphanumeric() || " ._-+".contains(c) {
                c
            } else {
                '_'
            }
        };
        let file_name = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .chars()
            .map(tame)
            .collect();
        Ok(Self {
            problem: sga_syntax::parse(&source)?,
            source,
            file_name,
        })
    }

    pub(super) fn context(&self, design: Option<&Design>) -> tera::Context {
        let mut context = tera::Context::new();
        context.insert(
            "mark",
            &format!("{MARK} {}. Do not edit.", env!("CARGO_PKG_VERSION")),
        );
        context.insert("name", &self.problem.name);
        context.insert("file", &self.file_name);
        let lines = design.map_or_else(Vec::new, |design| Summary::new(design).lines());
        context.insert(
            "summary",
            &lines
                .iter()
                .map(|(label, text)| format!("{label}: {text}"))
                .collect::<Vec<_>>(),
        );
        context
    }

    /// Fails unless the problem's name can be that of a C function and of a package.
    pub fn check_exportable(&self) -> Outcome<()> {
        if self.problem.name.is_ascii() {
            return Ok(());
        }
        let message = format!(
            "`{}` cannot name a crate or a C function",
            self.problem.name
        );
        Err(Diagnostic::new(self.problem.locations.module, message)
            .help("give the module an ASCII name")
            .into())
    }
}

pub(super) fn render(path: impl Into<PathBuf>, template: &str, context: &tera::Context) -> File {
    let contents =
        tera::Tera::one_off(template, context, false).expect("the templates are fixed, and tested");
    File {
        path: path.into(),
        contents,
    }
}
