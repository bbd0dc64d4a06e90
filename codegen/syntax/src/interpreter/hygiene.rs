//! A variable that `macro_rules!` defines is not its caller's variable of the same name. Stable Rust
//! tells only that two names come from different expansions, not whether they see each other, so a
//! name is refused where that decides its meaning.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use syn::ext::IdentExt;

use super::scope::Content;
use super::{Flow, Interpreter, refuse};

/// Spans cannot be compared, but their descriptions can, once they differ in nothing else.
fn expansion(span: Span) -> String {
    format!("{:?}", span.located_at(Span::call_site()))
}

/// The names that come from more than one expansion.
pub fn mixed_names(tokens: &TokenStream) -> HashSet<String> {
    let mut first = HashMap::new();
    let mut mixed = HashSet::new();
    let mut pending = vec![tokens.clone()];
    while let Some(stream) = pending.pop() {
        for token in stream {
            match token {
                TokenTree::Group(group) => pending.push(group.stream()),
                TokenTree::Ident(ident) => {
                    let name = ident.unraw().to_string();
                    let own = expansion(ident.span());
                    if *first.entry(name.clone()).or_insert_with(|| own.clone()) != own {
                        mixed.insert(name);
                    }
                }
                _ => {}
            }
        }
    }
    mixed
}

impl Interpreter<'_> {
    /// Refuses a name whose nearest variable may be invisible to it, if it has another meaning.
    pub(super) fn check_hygiene(&mut self, ident: &Ident, name: &str) -> Flow<()> {
        if !self.mixed_names.contains(name) {
            return Ok(());
        }
        self.spend(self.chain().count() / 16, ident.span().into())?;
        let own = expansion(ident.span());
        let mut meanings = self.chain().filter_map(|(_, content)| match content {
            Content::Variable(variable) => (variable.name == name).then_some(variable.written),
            Content::Items(items) => items.get(name).map(|_| None),
        });
        let foreign = meanings
            .next()
            .flatten()
            .is_some_and(|span| expansion(span) != own);
        if foreign && meanings.next().is_some() {
            let cause = format!("a macro and its caller each have their own `{name}` here");
            return refuse(ident.span(), cause, "rename one of them");
        }
        Ok(())
    }
}
