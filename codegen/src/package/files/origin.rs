//! A problem with where it came from, and what every generated file says of that.

use std::path::{Path, PathBuf};

use sga_syntax::diagnostic::Outcome;
use sga_syntax::{Problem, Source};

use super::disk::{File, MARK};
use crate::package::design_file::DesignFile;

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

    pub(super) fn context(&self, file: Option<&DesignFile>) -> tera::Context {
        let mut context = tera::Context::new();
        context.insert(
            "mark",
            &format!("{MARK} {}. Do not edit.", env!("CARGO_PKG_VERSION")),
        );
        context.insert("name", &self.problem.name);
        context.insert("file", &self.file_name);
        context.insert(
            "summary",
            &file.map_or_else(Vec::new, |file| file.summary.comments()),
        );
        context
    }

    /// The problem in a standard layout, without the comments that a design does not depend on.
    pub fn lines(&self) -> Vec<String> {
        let Source { options, module } = &self.source;
        let tokens = quote::quote!(#[sga_problem(#options)] #module);
        let text = syn::parse2(tokens.clone())
            .map_or_else(|_| tokens.to_string(), |file| prettyplease::unparse(&file));
        text.lines().map(String::from).collect()
    }
}

pub(super) fn render(path: impl Into<PathBuf>, template: &str, context: &tera::Context) -> File {
    let contents =
        tera::Tera::one_off(template, context, false).expect("the templates are fixed, and tested");
    File {
        path: path.into(),
        contents,
        owner: None,
    }
}
