//! Where a problem's design file is, and what to say when it cannot be used.

use std::path::{Path, PathBuf};
use std::{fs, io};

use sga_syntax::Problem;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::atomic;
use super::design_file::{DesignFile, Unreadable};

/// The design file of a problem in a source file.
pub struct Saved<'a> {
    pub problem: &'a Problem,
    pub source: &'a Path,
}

impl Saved<'_> {
    /// That of the option `design`, or else the usual one.
    pub fn name(&self) -> String {
        let usual = || format!("{}.design.json", self.problem.name);
        self.problem.options.design.clone().unwrap_or_else(usual)
    }

    pub fn path(&self) -> PathBuf {
        self.source.with_file_name(self.name())
    }

    /// The command that writes it.
    pub fn command(&self) -> String {
        self.command_to("design", "--save")
    }

    /// A command line for this problem.
    pub fn command_to(&self, verb: &str, flags: &str) -> String {
        let source = self.source.display().to_string();
        let is_plain = source
            .chars()
            .all(|c| c.is_alphanumeric() || "/\\:._-+".contains(c));
        let quote = if is_plain { "" } else { "\"" };
        format!(
            "sga {verb} {quote}{source}{quote} {flags} --problem {}",
            self.problem.name
        )
    }

    pub fn read(&self) -> Outcome<DesignFile> {
        load(&self.path(), Some(self.problem)).map_err(|cause| {
            let help = format!(
                "run `{}`, which designs the controller and saves it",
                self.command()
            );
            Diagnostic::new(self.problem.locations.option("design"), cause)
                .help(help)
                .into()
        })
    }
}

fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    // Reading a pipe would hang.
    match fs::metadata(path)?.is_file() {
        true => fs::read(path),
        false => Err(io::Error::other("it is not a plain file")),
    }
}

/// The design at a path, which must be that of `problem` if one is given. The error is the cause.
pub fn load(path: &Path, problem: Option<&Problem>) -> Result<DesignFile, String> {
    let cause = match read_bytes(path).map(|bytes| DesignFile::read(&bytes)) {
        Ok(Ok(file)) if problem.is_none_or(|problem| file.is_of(problem)) => return Ok(file),
        Ok(Ok(_)) => "is stale: the problem has changed since it was saved".into(),
        Ok(Err(fault)) => fault.to_string(),
        Err(error) if error.kind() == io::ErrorKind::NotFound => "is missing".into(),
        Err(error) => format!("cannot be read: {error}"),
    };
    Err(format!("the design file {} {cause}", path.display()))
}

/// Fails unless a design may be written to this path: it must be free, or hold a design file, whole or not.
pub fn check_replaceable(path: &Path) -> Outcome<()> {
    let is_named = path.to_string_lossy().ends_with(".design.json");
    let is_ours = |bytes: &[u8]| match DesignFile::read(bytes) {
        Err(Unreadable::Foreign) => false,
        Err(Unreadable::Damaged(_)) => {
            is_named || bytes.is_empty() || String::from_utf8_lossy(bytes).contains("\"sga-")
        }
        Ok(_) | Err(Unreadable::TooNew(_)) => true,
    };
    let cause = match read_bytes(path) {
        Ok(bytes) if !is_ours(&bytes) => "it exists and is no design file".into(),
        Err(error) if error.kind() != io::ErrorKind::NotFound => error.to_string(),
        _ => return Ok(()),
    };
    Err(unwritable(path, &cause))
}

pub fn save(path: &Path, file: &DesignFile) -> Outcome<()> {
    check_replaceable(path)?;
    let text = file.text();
    // An untouched file spares Cargo a rebuild.
    if fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes()) {
        return Ok(());
    }
    atomic::write(&[(path, text.as_bytes())])
        .map_err(|(_, error)| unwritable(path, &error.to_string()))
}

fn unwritable(path: &Path, cause: &str) -> Vec<Diagnostic> {
    Diagnostic::unlocated(format!(
        "cannot save the design as {}: {cause}",
        path.display()
    ))
    .help("move that away, or name another file")
    .into()
}
