//! The user's module as the compiler should see it. It works on tokens, so that a module with
//! errors is still handed on.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::quote;
use syn::ext::IdentExt;

use super::attributes::{attribute_at, is_punct, is_word};
use super::grouping::needs_parentheses;
use super::limits;

type BodyOf<'a> = &'a dyn Fn(&str) -> Option<TokenStream>;

/// The module without `#[param]` and `#[holonomic]`, and with `extra` at its end.
///
/// Each declared function calls the path that `body_of` gives for its name, or else returns NaN.
pub fn plain_module(module: &TokenStream, extra: TokenStream, body_of: BodyOf) -> TokenStream {
    let tokens = Vec::from_iter(module.clone());
    let (head, body) = match &tokens[..] {
        [head @ .., TokenTree::Group(body)] => (head, body),
        _ => return module.clone(),
    };
    match (head, body.delimiter()) {
        // An `$item` of `macro_rules!`.
        ([], Delimiter::None) => plain_module(&body.stream(), extra, body_of),
        ([.., keyword, _], Delimiter::Brace) if is_word(keyword, "mod") => {
            let items = rewrite(body.stream(), 0, body_of);
            let body = refill(body, quote!(#items #extra));
            // Constants and imports may serve only the attributes, which are gone.
            quote!(#[allow(dead_code, unused_imports)] #(#head)* #body)
        }
        _ => module.clone(),
    }
}

fn refill(group: &Group, stream: TokenStream) -> TokenTree {
    let mut filled = Group::new(group.delimiter(), stream);
    filled.set_span(group.span());
    filled.into()
}

fn rewrite(stream: TokenStream, depth: usize, body_of: BodyOf) -> TokenStream {
    let tokens = Vec::from_iter(stream);
    let mut output: Vec<TokenTree> = Vec::new();
    // Where the item under a `#[holonomic]` starts in the output.
    let mut declaration = None;
    let mut rest = &tokens[..];
    while let [token, after @ ..] = rest {
        if let Some(attribute) = attribute_at(rest)
            && matches!(attribute.name.as_str(), "param" | "holonomic")
        {
            if attribute.name == "holonomic" {
                declaration = Some(output.len());
                output.extend(quote!(#[allow(clippy::unnecessary_cast)]));
            }
            rest = &rest[attribute.length..];
            continue;
        }
        rest = after;
        match token {
            TokenTree::Group(group) if depth < limits::NESTING => {
                if group.delimiter() == Delimiter::Brace {
                    declaration = None;
                }
                let inside = rewrite(group.stream(), depth + 1, body_of);
                let bare = group.delimiter() == Delimiter::None;
                output.push(if bare && needs_parentheses(&inside, after.first()) {
                    // With the attribute's span, no lint calls them needless.
                    Group::new(Delimiter::Parenthesis, inside).into()
                } else {
                    refill(group, inside)
                });
            }
            _ if is_punct(token, ';') => {
                let signature = declaration.take().map(|start| &output[start..]);
                let body = signature.and_then(|signature| declared_body(signature, body_of));
                output.extend(body.unwrap_or_else(|| token.clone().into()));
            }
            _ => output.push(token.clone()),
        }
    }
    output.into_iter().collect()
}

fn declared_body(signature: &[TokenTree], body_of: BodyOf) -> Option<TokenStream> {
    let keyword = signature.iter().position(|token| is_word(token, "fn"))?;
    let [TokenTree::Ident(name), TokenTree::Group(arguments), ..] = &signature[keyword + 1..]
    else {
        return None;
    };
    let argument = arguments
        .stream()
        .into_iter()
        .find(|token| !is_word(token, "mut"));
    Some(match (body_of(&name.unraw().to_string()), argument) {
        (Some(path), Some(argument)) => quote!({ #path(#argument as f64) as _ }),
        (_, Some(argument @ TokenTree::Ident(_))) if !is_word(&argument, "_") => quote!({
            let _ = #argument;
            f64::NAN as _
        }),
        _ => quote!({ f64::NAN as _ }),
    })
}
