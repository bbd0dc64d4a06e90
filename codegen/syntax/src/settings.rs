//! The `name = value` lists of `#[sga_problem]`, `#[param]` and `#[holonomic]`.

use std::collections::HashMap;

use proc_macro2::{Ident, TokenStream};
use syn::parse::{ParseStream, Parser};
use syn::{Expr, Token};

use super::attributes::all_attributes;
use super::locate::{locate, syntax_error};
use super::nesting;
use super::suggest::choose;
use crate::diagnostic::{Diagnostic, Location};

/// What an attribute takes.
pub struct Form {
    pub names: &'static [&'static str],
    /// This many of the first names must be given.
    pub required: usize,
    /// Those of the names that stand alone, without a value.
    pub flags: &'static [&'static str],
    pub example: &'static str,
}

#[derive(Default)]
pub struct Settings(Vec<(&'static str, Location, Expr)>);

impl Settings {
    /// Keeps the well-formed entries, so that their values are checked too.
    pub fn read(
        tokens: &TokenStream,
        form: &Form,
        owner: Location,
        errors: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut settings = Self::default();
        if let Err(error) = nesting::check(tokens) {
            errors.push(error);
            return settings;
        }
        let attributes = all_attributes(&Vec::from_iter(tokens.clone()));
        errors.extend(attributes.iter().find_map(|a| a.objection(false)));
        let before = errors.len();
        let example = format!("write it like `{}`", form.example);
        let entries = |input: ParseStream| {
            while !input.is_empty() {
                let name: Ident = input.parse()?;
                let needs_value = |known: &&str| name == known && !form.flags.contains(known);
                let is_flag = form.flags.iter().any(|flag| name == flag);
                let may_be_flag = !form.flags.is_empty() && !form.names.iter().any(needs_value);
                let value = if is_flag || (may_be_flag && !input.peek(Token![=])) {
                    syn::parse_quote_spanned!(name.span()=> true)
                } else {
                    input.parse::<Token![=]>()?;
                    input.parse()?
                };
                let added = settings.add(form, &name, value);
                errors.extend(added.err());
                if errors.len() > super::limits::ERRORS {
                    return Err(input.error("too many errors"));
                }
                if !input.is_empty() {
                    input.parse::<Token![,]>()?;
                }
            }
            Ok(())
        };
        if let Err(error) = entries.parse2(tokens.clone()) {
            let mut error = syntax_error(error).help(&example);
            // The end of the tokens has no span of its own.
            if error.message.starts_with("unexpected end") || settings.0.is_empty() {
                error.location = Some(Location::of(tokens));
            }
            errors.push(error);
        }
        // After another error, a missing name is most likely the misspelt one.
        if errors.len() == before {
            let missing = form.names[..form.required].iter();
            errors.extend(
                missing
                    .filter(|name| settings.get(name).is_none())
                    .map(|name| {
                        Diagnostic::new(owner, format!("the option `{name}` is missing"))
                            .help(&example)
                    }),
            );
        }
        settings
    }

    fn add(&mut self, form: &Form, name: &Ident, value: Expr) -> Result<(), Diagnostic> {
        let Some(known) = form.names.iter().find(|known| name == known) else {
            return Err(
                Diagnostic::new(name.span(), format!("unknown option `{name}`"))
                    .help(choose(&name.to_string(), form.names)),
            );
        };
        if self.get(known).is_some() {
            return Err(
                Diagnostic::new(name.span(), format!("`{name}` is given twice"))
                    .help("remove one of them"),
            );
        }
        let (start, end) = (name.span(), locate(&value).end);
        self.0.push((known, Location { start, end }, value));
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&Expr> {
        let entry = self.0.iter().find(|(known, ..)| *known == name);
        entry.map(|(.., value)| value)
    }

    pub fn locations(&self) -> HashMap<&'static str, Location> {
        self.0.iter().map(|&(name, at, _)| (name, at)).collect()
    }
}
