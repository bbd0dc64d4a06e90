//! `sga new`

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::Path;

use sga_codegen::api::{Diagnostic, Origin, Outcome};

use crate::arguments::New;
use crate::console::Console;

/// The limit of crates.io, since the name also becomes a crate's.
const LONGEST_NAME: usize = 64;
/// Identifiers to the parser, which a 2024 crate cannot have as its name.
const RESERVED: [&str; 6] = ["alloc", "core", "gen", "sga_runtime", "std", "test"];

pub fn run(options: &New, console: &Console) -> Outcome<()> {
    let stem = options.name.strip_suffix(".rs").unwrap_or(&options.name);
    let (name, file) = (
        options.problem.as_deref().unwrap_or(stem),
        format!("{stem}.rs"),
    );
    check_form(stem)?;
    check_form(name)?;
    let mut context = tera::Context::new();
    context.insert("name", name);
    context.insert("file", &file);
    let text = tera::Tera::one_off(
        include_str!("../templates/problem.rs.tera"),
        &context,
        false,
    )
    .expect("the template is fixed, and tested");
    // The parser knows Rust's keywords.
    if RESERVED.contains(&name) || Origin::new(Path::new(&file), &text, None).is_err() {
        return Err(
            Diagnostic::unlocated(format!("the name `{name}` is reserved in Rust"))
                .help(format!("choose another, such as `{name}_plant`"))
                .into(),
        );
    }
    let written = File::create_new(&file).and_then(|mut new| new.write_all(text.as_bytes()));
    written.map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Diagnostic::unlocated(format!("{file} already exists"))
            .help("choose another name, or move that file away"),
        _ => Diagnostic::unlocated(format!("cannot write {file}: {error}")),
    })?;
    console.print(format!(
        "Wrote {file}. Put your plant and cost in it, or try it as it is:\n\n  \
         sga design {file} --report {stem}.html\n  \
         sga simulate {file} --from 1.5,0 --lqr --svg {stem}.svg\n  \
         sga generate {file} --lang rust --out {stem}"
    ));
    Ok(())
}

/// The name has to serve for a file, a module, a crate and a C function.
fn check_form(name: &str) -> Result<(), Diagnostic> {
    let allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    if name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(allowed)
        && name.len() <= LONGEST_NAME
    {
        return Ok(());
    }
    Err(Diagnostic::unlocated(format!("`{name}` cannot name a problem")).help(format!(
        "use up to {LONGEST_NAME} of `a-z`, `0-9` and `_`, starting with a letter, as in `robot_arm`"
    )))
}
