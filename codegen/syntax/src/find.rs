//! Finds a problem in a file. It works on tokens, so the other items need not be understood.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::ext::IdentExt;

use super::attributes::{attribute_at, is_punct, is_word};
use super::suggest::suggest;
use super::{Source, decode, limits};
use crate::diagnostic::{Diagnostic, Outcome};

/// An error lists no more problems than this.
const LISTED: usize = 20;

struct Found {
    /// The names of the enclosing modules, and its own, each after `::`.
    path: String,
    source: Source,
}

/// The file's only problem, or the one called `name`, which may be a path such as `outer::inner`.
pub fn find(text: &str, name: Option<&str>) -> Outcome<Source> {
    // Decoding UTF-16 can lengthen a file by half.
    if text.len() > limits::FILE_BYTES * 3 / 2 {
        return Err(decode::too_large().into());
    }
    let tokens = without_shebang(text)
        .parse::<TokenStream>()
        .map_err(|error| {
            Diagnostic::new(error.span(), "this is not valid Rust").help(
                "look for an unmatched bracket or quote, or a character that Rust does not use",
            )
        })?;
    let mut found = Vec::new();
    search(tokens, "", 0, &mut found);
    if found.is_empty() {
        return Err(Diagnostic::unlocated("the file holds no problem")
            .help("put `#[sga_problem(region = [..])]` on a module with `dynamics` and `cost`")
            .into());
    }
    let paths = || found.iter().map(|problem| &problem.path[2..]);
    let mut listed: Vec<String> = paths().take(LISTED).map(|p| format!("`{p}`")).collect();
    if found.len() > LISTED {
        listed.push("and more".into());
    }
    let listed = listed.join(", ");
    let ending = name.map_or(String::new(), |name| format!("::{name}"));
    let mut chosen: Vec<&Found> = found.iter().filter(|p| p.path == ending).collect();
    if chosen.is_empty() {
        chosen.extend(found.iter().filter(|p| p.path.ends_with(&ending)));
    }
    let fix = "choose one with `--problem NAME`";
    let error = match (&chosen[..], name) {
        ([only], _) => return Ok(only.source.clone()),
        ([], Some(name)) => Diagnostic::unlocated(format!(
            "no problem is called `{name}`: the file holds {listed}"
        ))
        .help(suggest(name, paths(), fix)),
        _ => Diagnostic::unlocated(format!("the file holds several problems: {listed}")).help(fix),
    };
    Err(error.into())
}

/// Blanks the line instead of removing it, so that spans still fit the text.
fn without_shebang(text: &str) -> String {
    match text.trim_start_matches('\u{feff}').strip_prefix("#!") {
        Some(rest) if !rest.trim_start().starts_with('[') => {
            let end = text.find('\n').unwrap_or(text.len());
            " ".repeat(end) + &text[end..]
        }
        _ => text.to_owned(),
    }
}

fn search(stream: TokenStream, path: &str, depth: usize, found: &mut Vec<Found>) {
    let tokens: Vec<TokenTree> = stream.into_iter().collect();
    let ends_item = |token: &TokenTree| is_punct(token, ';') || body(token).is_some();
    for item in tokens.split_inclusive(ends_item) {
        let name = item.windows(2).find_map(|pair| match &pair[1] {
            TokenTree::Ident(name) if is_word(&pair[0], "mod") => Some(name.unraw().to_string()),
            _ => None,
        });
        let name = name.filter(|name| name.len() <= limits::TOKEN_LENGTH);
        let path = || format!("{path}::{}", name.as_deref().unwrap_or("_"));
        if let Some(source) = problem(item) {
            let path = path();
            found.push(Found { path, source });
        } else if let Some(body) = item.last().and_then(body)
            && name.is_some()
            && depth < limits::NESTING
        {
            search(body, &path(), depth + 1, found);
        }
    }
}

fn body(token: &TokenTree) -> Option<TokenStream> {
    match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group.stream()),
        _ => None,
    }
}

/// The item split from its `sga_problem` attribute, if it has one.
fn problem(mut item: &[TokenTree]) -> Option<Source> {
    // Inner attributes belong to what encloses the item.
    while let [hash, bang, _, rest @ ..] = item
        && is_punct(hash, '#')
        && is_punct(bang, '!')
    {
        item = rest;
    }
    (0..item.len()).find_map(|index| {
        let attribute = attribute_at(&item[index..]).filter(|a| a.name == "sga_problem")?;
        let rest = item[..index]
            .iter()
            .chain(&item[index + attribute.length..]);
        Some(Source {
            options: attribute.arguments,
            module: rest.cloned().collect(),
        })
    })
}
