//! The module's items, parsed but not yet evaluated.

use proc_macro2::{Ident, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Item, Token, Visibility};

use super::attributes::all_attributes;
use super::declared::Declaration;
use super::locate::{locate_path, syntax_error};
use super::nesting;
use super::params::{self, ParamField};
use crate::diagnostic::{Diagnostic, Location};

pub struct Module {
    pub name: Ident,
    /// Each item, and the error to give if the problem depends on it.
    pub items: Vec<(Item, Option<Diagnostic>)>,
    pub declarations: Vec<Declaration>,
    pub params: Vec<ParamField>,
}

impl Module {
    pub fn read(tokens: &TokenStream, errors: &mut Vec<Diagnostic>) -> Option<Self> {
        let parsed = nesting::check(tokens)
            .and_then(|()| split.parse2(tokens.clone()).map_err(syntax_error));
        let (name, items) = parsed.map_err(|error| errors.push(error)).ok()?;
        let mut module = Self {
            name,
            items: Vec::new(),
            declarations: Vec::new(),
            params: Vec::new(),
        };
        for (item, tokens) in items {
            let attributes = all_attributes(&tokens);
            let is_data = matches!(item, Item::Struct(_));
            let objection = attributes.iter().find_map(|a| a.objection(is_data));
            let holonomic = attributes.iter().find(|a| a.name == "holonomic");
            let is_params = matches!(&item, Item::Struct(item) if item.ident.unraw() == "Params");
            if let Some(stray) = attributes.iter().find(|a| a.name == "param" && !is_params) {
                errors.push(
                    Diagnostic::new(stray.location, "`#[param]` belongs on a field of `Params`")
                        .help("put the parameters in `pub struct Params { .. }`"),
                );
            }
            match (&item, holonomic) {
                (_, Some(attribute)) => {
                    errors.extend(objection);
                    module
                        .declarations
                        .extend(Declaration::read(&tokens, attribute, errors));
                    continue;
                }
                (Item::Struct(item), _) if is_params => {
                    errors.extend(objection.clone());
                    module.params = params::fields(item, &attributes, errors);
                }
                _ => errors.extend(refusal(&item)),
            }
            module.items.push((item, objection));
        }
        Some(module)
    }
}

/// An item, and the tokens that it was parsed from.
type Parsed = (Item, Vec<TokenTree>);

fn split(input: ParseStream) -> syn::Result<(Ident, Vec<Parsed>)> {
    input.call(Attribute::parse_outer)?;
    input.parse::<Visibility>()?;
    if !(input.peek(Token![mod]) && input.peek3(syn::token::Brace)) {
        return Err(input.error(
            "`#[sga_problem]` belongs on a module with its items in braces: `mod name { .. }`",
        ));
    }
    input.parse::<Token![mod]>()?;
    let name = input.parse()?;
    let content;
    syn::braced!(content in input);
    content.call(Attribute::parse_inner)?;
    let mut items = Vec::new();
    while !content.is_empty() {
        let mut cursor = content.cursor();
        let item = content.parse()?;
        let mut tokens = Vec::new();
        while cursor < content.cursor()
            && let Some((token, next)) = cursor.token_tree()
        {
            tokens.push(token);
            cursor = next;
        }
        items.push((item, tokens));
    }
    Ok((name, items))
}

/// Refuses items that could change the meaning of the others, used or not.
pub fn refusal(item: &Item) -> Option<Diagnostic> {
    let (location, cause, fix) = match item {
        Item::Macro(item) if item.ident.is_none() => (
            locate_path(&item.mac.path),
            "the items that a macro defines cannot be read",
            "write them out, or move the macro out of the module",
        ),
        Item::Verbatim(tokens) => (
            Location::of(tokens),
            "this item is incomplete",
            "a constant needs a type and a value, and a function a body or `#[holonomic(..)]`",
        ),
        Item::Trait(item) => (
            item.ident.span().into(),
            "a trait could change what a method means",
            "write helper functions, or move the trait out of the module",
        ),
        Item::Impl(item) => {
            let (path, _) = item.trait_.as_ref()?;
            let for_params =
                matches!(&*item.self_ty, syn::Type::Path(ty) if ends_in(&ty.path, "Params"));
            return (for_params && ends_in(path, "Default"))
                .then(|| params::own_default(locate_path(path)));
        }
        _ => return None,
    };
    Some(Diagnostic::new(location, cause).help(fix))
}

fn ends_in(path: &syn::Path, name: &str) -> bool {
    path.segments.last().is_some_and(|last| last.ident == name)
}
