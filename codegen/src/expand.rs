//! The way through the stages for the macro and for `build.rs`.

use std::path::Path;

use proc_macro2::{Span, TokenStream};
use quote::quote_spanned;

use crate::diagnostic::{Diagnostic, Location, Outcome};
use crate::model::{Model, Purpose};
use crate::search::{Design, Refusal};
use crate::syntax::{self, Problem, Source};
use crate::{cache, emit};

/// The most work, in estimated operations, that an unoptimised generator takes on: about a minute.
const UNOPTIMISED_EFFORT: f64 = 3e10;

/// What `#[sga_problem(options)] module` becomes. The module stays beside any errors, so that
/// editors can still complete its names.
pub fn attribute(options: TokenStream, module: TokenStream) -> TokenStream {
    let source = Source { options, module };
    let problem = syntax::parse(&source);
    let (errors, items) = match &problem {
        Ok(problem) => match cached_items(problem, cache::folder().as_deref()) {
            Ok(items) => return whole_module(&source, problem, items),
            Err(errors) => (errors, emit::signatures(problem)),
        },
        Err(errors) => (errors.clone(), TokenStream::new()),
    };
    let extra = [emit::float_methods(), items].into_iter().collect();
    errors
        .iter()
        .map(compile_error)
        .chain([syntax::plain_module(&source.module, extra, &|_| None)])
        .collect()
}

/// The user's module with the generated items in it.
pub fn whole_module(source: &Source, problem: &Problem, items: TokenStream) -> TokenStream {
    let extra = [emit::float_methods(), items].into_iter().collect();
    syntax::plain_module(&source.module, extra, &|name| {
        emit::body_of(&problem.graph, name)
    })
}

/// The generated items. A refusal is cached too, since finding one can take longest of all.
pub fn cached_items(problem: &Problem, cache: Option<&Path>) -> Outcome<TokenStream> {
    let entry = cache.map(|folder| cache::Entry::new(folder, problem));
    let outcome = match entry.as_ref().and_then(|entry| decode(&entry.read()?)) {
        Some(known) => known,
        None => {
            let model = Model::new(problem, Purpose::Control)?;
            refuse_heavy(problem, &model)?;
            let outcome =
                Design::of_model(problem, &model, &|_| {}).map(|design| emit::items(&design));
            entry.inspect(|entry| entry.write(&encode(&outcome)));
            outcome
        }
    };
    outcome.map_err(|refusal| refusal.locate(&problem.locations))
}

fn encode(outcome: &Result<TokenStream, Refusal>) -> String {
    match outcome {
        Ok(items) => format!("items\n{items}"),
        Err(Refusal {
            option,
            message,
            help,
        }) => format!("refusal\n{option}\n{message}\n{help}"),
    }
}

fn decode(text: &str) -> Option<Result<TokenStream, Refusal>> {
    match text.split_once('\n')? {
        ("items", items) => items.parse().ok().map(Ok),
        (_, refusal) => {
            let [option, message, help] = refusal.splitn(3, '\n').collect::<Vec<_>>()[..] else {
                return None;
            };
            let option = [
                "dynamics",
                "cost",
                "region",
                "degree",
                "scale",
                "float",
                "sample_time",
                "Params",
            ]
            .into_iter()
            .find(|known| *known == option)?;
            Some(Err(Refusal {
                option,
                message: message.into(),
                help: help.into(),
            }))
        }
    }
}

fn refuse_heavy(problem: &Problem, model: &Model) -> Outcome<()> {
    if env!("SGA_OPT_LEVEL") != "0"
        || Design::effort(model).is_ok_and(|effort| effort <= UNOPTIMISED_EFFORT)
    {
        return Ok(());
    }
    Design::effort(model).map_err(|refusal| refusal.locate(&problem.locations))?;
    let message = "this problem would take minutes to design, because Cargo builds macros and build scripts without optimisation";
    let help = "add these lines to the workspace's Cargo.toml:\n\n\
        [profile.dev.build-override]\nopt-level = 3\n\n[profile.release.build-override]\nopt-level = 3\n";
    Err(Diagnostic::new(problem.locations.module, message)
        .help(help)
        .into())
}

fn compile_error(error: &Diagnostic) -> TokenStream {
    let Location { start, end } = error.location.unwrap_or_else(|| Span::call_site().into());
    let message = error.to_string();
    // The compiler underlines from the first token's span to the last one's.
    let mut tokens = quote_spanned!(start=> ::core::compile_error!);
    tokens.extend(quote_spanned!(end=> { #message }));
    tokens
}
