//! Attributes, read as tokens.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use crate::diagnostic::{Diagnostic, Location};

/// Attributes that cannot change what a function computes.
const INERT: &str = "doc allow expect warn deny forbid inline cold must_use deprecated skip \
    track_caller no_mangle link_section export_name unsafe derive repr holonomic";

pub struct Attribute {
    /// The last segment of its path.
    pub name: String,
    pub arguments: TokenStream,
    /// How many tokens it takes.
    pub length: usize,
    pub location: Location,
}

pub fn is_punct(token: &TokenTree, character: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == character)
}

pub fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

/// The attribute that `tokens` start with.
pub fn attribute_at(tokens: &[TokenTree]) -> Option<Attribute> {
    let hash = tokens.first().filter(|token| is_punct(token, '#'))?;
    let length = 2 + usize::from(is_punct(tokens.get(1)?, '!'));
    let brackets = match tokens.get(length - 1)? {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Bracket => group,
        _ => return None,
    };
    let (mut name, mut arguments) = (String::new(), TokenStream::new());
    for token in brackets.stream() {
        match token {
            TokenTree::Ident(ident) => name = ident.to_string(),
            TokenTree::Group(group) => arguments = group.stream(),
            _ if is_punct(&token, ':') => {}
            _ => break,
        }
    }
    Some(Attribute {
        name,
        arguments,
        length,
        location: Location {
            start: hash.span(),
            end: brackets.span(),
        },
    })
}

/// Every attribute in `tokens`, at any depth.
pub fn all_attributes(tokens: &[TokenTree]) -> Vec<Attribute> {
    let mut found = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        found.extend(attribute_at(&tokens[index..]));
        if let TokenTree::Group(group) = token {
            found.extend(all_attributes(&Vec::from_iter(group.stream())));
        }
    }
    found
}

impl Attribute {
    pub fn mentions(&self, word: &str) -> bool {
        let mut pending = vec![self.arguments.clone()];
        while let Some(stream) = pending.pop() {
            for token in stream {
                match token {
                    TokenTree::Group(group) => pending.push(group.stream()),
                    _ if is_word(&token, word) => return true,
                    _ => {}
                }
            }
        }
        false
    }

    /// Why the code under this attribute may not be what the compiler sees. On data, unknown
    /// attributes are taken for the helpers of derives.
    pub fn objection(&self, on_data: bool) -> Option<Diagnostic> {
        let name = self.name.as_str();
        let (cause, fix) =
            if name == "cfg" || (name == "cfg_attr" && (!on_data || self.mentions("cfg"))) {
                (
                    "makes the problem depend on the build's configuration",
                    "put `#[cfg]` on the whole module, with one module for each variant",
                )
            } else if on_data || INERT.split_whitespace().any(|inert| inert == name) {
                return None;
            } else {
                (
                    "is an unknown attribute, which could rewrite this code",
                    "remove it; a problem's own attributes are `#[param]` on a field of `Params` \
                 and `#[holonomic]` on a function",
                )
            };
        Some(Diagnostic::new(self.location, format!("`#[{name}]` {cause}")).help(fix))
    }
}
