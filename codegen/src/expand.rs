//! The way through the stages for the macro and for `build.rs`.

use proc_macro2::{Span, TokenStream};
use quote::quote_spanned;
use sga_syntax::diagnostic::{Diagnostic, Location, Outcome};
use sga_syntax::{Problem, Source};

use crate::package::cache::Cache;
use crate::package::emit;
use crate::pipeline;

/// What `#[sga_problem(options)] module` becomes. The module stays beside any errors, so that
/// editors can still complete its names.
pub fn attribute(options: TokenStream, module: TokenStream) -> TokenStream {
    let source = Source { options, module };
    let problem = sga_syntax::parse(&source);
    let (errors, items) = match &problem {
        Ok(problem) => match cached_items(problem, &Cache::of_build()) {
            Ok(items) => return emit::whole_module(&source, problem, items),
            Err(errors) => (errors, emit::signatures(problem)),
        },
        Err(errors) => (errors.clone(), TokenStream::new()),
    };
    let extra = [emit::float_methods(), items].into_iter().collect();
    errors
        .iter()
        .map(compile_error)
        .chain([sga_syntax::plain_module(&source.module, extra, &|_| None)])
        .collect()
}

/// The generated items. They are cached as text too, since an editor expands the macro on every
/// keystroke.
pub fn cached_items(problem: &Problem, cache: &Cache) -> Outcome<TokenStream> {
    let entry = cache.entry::<String>(problem);
    if let Some(items) = entry.read::<String>().and_then(|text| text.parse().ok()) {
        return Ok(items);
    }
    let items = emit::items(&pipeline::design(problem, cache, &|_| {})?);
    entry.write(&items.to_string());
    Ok(items)
}

fn compile_error(error: &Diagnostic) -> TokenStream {
    let Location { start, end } = error.location.unwrap_or_else(|| Span::call_site().into());
    let message = error.to_string();
    // The compiler underlines from the first token's span to the last one's.
    let mut tokens = quote_spanned!(start=> ::core::compile_error!);
    tokens.extend(quote_spanned!(end=> { #message }));
    tokens
}
