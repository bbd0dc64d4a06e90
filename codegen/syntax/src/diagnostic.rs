//! Errors as plain data, which the macro, `build.rs` and the command each present in their own way.

use proc_macro2::Span;

/// A stretch of source. It holds both ends because stable Rust cannot join spans in a macro.
#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub start: Span,
    pub end: Span,
}

impl Location {
    /// From the first to the last token of a piece of syntax.
    pub fn of(syntax: &impl quote::ToTokens) -> Self {
        let mut tokens = syntax
            .to_token_stream()
            .into_iter()
            .map(|token| token.span());
        let start = tokens.next().unwrap_or_else(Span::call_site);
        let end = tokens.last().unwrap_or(start);
        Self { start, end }
    }
}

impl Default for Location {
    fn default() -> Self {
        Span::call_site().into()
    }
}

impl From<Span> for Location {
    fn from(span: Span) -> Self {
        Self {
            start: span,
            end: span,
        }
    }
}

/// One error: its cause, its fix, and where it is.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub message: String,
    pub help: Option<String>,
    /// `None` for an error about a whole file.
    pub location: Option<Location>,
}

impl Diagnostic {
    pub fn new(location: impl Into<Location>, message: impl Into<String>) -> Self {
        Self {
            location: Some(location.into()),
            ..Self::unlocated(message)
        }
    }

    pub fn unlocated(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            help: None,
            location: None,
        }
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}

impl std::fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)?;
        self.help
            .iter()
            .try_for_each(|help| write!(f, "\nhelp: {help}"))
    }
}

impl From<Diagnostic> for Vec<Diagnostic> {
    fn from(diagnostic: Diagnostic) -> Self {
        vec![diagnostic]
    }
}

/// A stage's result: its output, or all of its errors.
pub type Outcome<T> = Result<T, Vec<Diagnostic>>;

/// The value, unless there are errors.
pub fn all_or_errors<T>(value: T, errors: Vec<Diagnostic>) -> Outcome<T> {
    if errors.is_empty() {
        Ok(value)
    } else {
        Err(errors)
    }
}
