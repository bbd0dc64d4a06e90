//! Diagnostics with source snippets, as the compiler shows the macro's.

use std::ops::Range;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use sga_codegen::api::{Diagnostic, Location};

/// Must run on the thread that parsed `text`, where its spans live.
pub fn render(errors: &[Diagnostic], path: &Path, text: &str) -> String {
    at_level(&Level::ERROR, errors, path, text)
}

pub fn render_warnings(warnings: &[Diagnostic], path: &Path, text: &str) -> String {
    at_level(&Level::WARNING, warnings, path, text)
}

fn at_level(level: &Level, errors: &[Diagnostic], path: &Path, text: &str) -> String {
    let path = path.display().to_string();
    let render = |error: &Diagnostic| {
        let snippet = error
            .location
            .and_then(|location| bytes(location, text))
            .map(|range| {
                Snippet::source(text)
                    .path(&path)
                    .annotation(AnnotationKind::Primary.span(range))
            });
        let group = Group::with_title(level.clone().primary_title(&error.message))
            .elements(snippet)
            .elements(error.help.iter().map(|help| Level::HELP.message(help)));
        Renderer::styled().render(&[group])
    };
    errors.iter().map(render).collect::<Vec<_>>().join("\n\n")
}

/// `None` for a token that the generator made up, which has no place in the file.
fn bytes(location: Location, text: &str) -> Option<Range<usize>> {
    let (first, last) = (location.start.byte_range(), location.end.byte_range());
    let range = first.start..last.end.max(first.end);
    (range.end > 0 && text.get(range.clone()).is_some()).then_some(range)
}
