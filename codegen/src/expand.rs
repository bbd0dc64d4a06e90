//! What the attribute becomes.

use std::path::Path;

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use sga_syntax::diagnostic::{Diagnostic, Location, Outcome};
use sga_syntax::{Problem, Source};

use crate::package::cache::Cache;
use crate::package::emit;
use crate::package::saved::Saved;
use crate::pipeline;

/// For `#[sga_problem(options)] module` in the file at `path`. The module stays beside any errors,
/// so that editors can still complete its names.
pub fn attribute(options: TokenStream, module: TokenStream, path: &Path) -> TokenStream {
    let source = Source { options, module };
    let problem = sga_syntax::parse(&source);
    let (errors, items) = match &problem {
        Ok(problem) => match items(problem, path) {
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

fn items(problem: &Problem, source: &Path) -> Outcome<TokenStream> {
    let file = pipeline::controller(problem, source, &Cache::of_build(), &|_| {})?;
    let mut items = emit::items(problem, &file);
    items.extend(
        pipeline::warnings(problem, source, &file)
            .iter()
            .map(compile_warning),
    );
    let saved = std::path::absolute(Saved { problem, source }.path());
    if let (Some(_), Ok(path)) = (&problem.options.design, saved) {
        // This makes Cargo build again when the file changes, and puts nothing in the firmware.
        let path = path.to_string_lossy();
        items.extend(quote!(
            const _: &[u8] = ::core::include_bytes!(#path);
        ));
    }
    Ok(items)
}

fn location(diagnostic: &Diagnostic) -> Location {
    diagnostic
        .location
        .unwrap_or_else(|| Span::call_site().into())
}

fn compile_error(error: &Diagnostic) -> TokenStream {
    let Location { start, end } = location(error);
    let message = error.to_string();
    // The compiler underlines from the first token's span to the last one's.
    let mut tokens = quote_spanned!(start=> ::core::compile_error!);
    tokens.extend(quote_spanned!(end=> { #message }));
    tokens
}

/// On stable Rust a macro can warn only by using something that is deprecated.
fn compile_warning(warning: &Diagnostic) -> TokenStream {
    let message = warning.to_string();
    let name = proc_macro2::Ident::new("SGA_WARNING", location(warning).start);
    quote! {
        const _: () = {
            #[deprecated(note = #message)]
            const SGA_WARNING: () = ();
            #name
        };
    }
}
