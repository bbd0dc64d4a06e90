//! Patterns, in `let`, arguments, `for` and `match`.

use std::cmp::Ordering;

use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::{Pat, PatIdent, PatStruct, RangeLimits, Token};

use super::items::Definition;
use super::place::field_index;
use super::scope::Meaning;
use super::truth::{FALSE, TRUE, Truth};
use super::{Flow, Interpreter, Kind, Ty, Value, refuse};
use crate::diagnostic::Location;
use crate::locate::{locate, locate_path};

impl<'a> Interpreter<'a> {
    /// Binds a pattern that must match.
    pub(super) fn bind(&mut self, pattern: &'a Pat, value: Value, at: Location) -> Flow<()> {
        if self.matches(pattern, value, at)? == TRUE {
            return Ok(());
        }
        refuse(
            at,
            "this does not match its pattern",
            "use names, `_`, arrays and tuples",
        )
    }

    /// Defines a pattern's variables without a value: before their first assignment, or so that
    /// their uses add nothing to an error.
    pub(super) fn bind_blank(&mut self, pattern: &Pat, blank: &Value) {
        let parts: Vec<&Pat> = match pattern {
            Pat::Ident(name) => {
                return self.define_local(&name.ident, blank.clone(), true);
            }
            Pat::Type(inner) => vec![&inner.pat],
            Pat::Paren(inner) => vec![&inner.pat],
            Pat::Reference(inner) => vec![&inner.pat],
            Pat::Slice(list) => list.elems.iter().collect(),
            Pat::Tuple(list) => list.elems.iter().collect(),
            Pat::Struct(fields) => fields.fields.iter().map(|field| &*field.pat).collect(),
            _ => return,
        };
        parts
            .into_iter()
            .for_each(|part| self.bind_blank(part, blank));
    }

    pub(super) fn matches(&mut self, pattern: &'a Pat, value: Value, at: Location) -> Flow<Truth> {
        self.descend(at, |this| match pattern {
            Pat::Wild(_) | Pat::Rest(_) => Ok(TRUE),
            Pat::Ident(name) => this.match_name(name, value),
            Pat::Paren(inner) => this.matches(&inner.pat, value, at),
            Pat::Reference(inner) => {
                let value = this.dereference(value, at)?;
                this.matches(&inner.pat, value, at)
            }
            Pat::Type(typed) => {
                let ty = this.resolve_type(&typed.ty)?;
                let value = this.conform(value, &ty, at)?;
                this.matches(&typed.pat, value, at)
            }
            Pat::Slice(list) => this.match_list(
                Kind::Array,
                &list.elems,
                value,
                list.bracket_token.span.join().into(),
            ),
            Pat::Tuple(list) => this.match_list(
                Kind::Tuple,
                &list.elems,
                value,
                list.paren_token.span.join().into(),
            ),
            Pat::Struct(fields) => this.match_struct(fields, value),
            _ => this.match_test(pattern, value, at),
        })
    }

    /// The patterns that only `match` takes.
    fn match_test(&mut self, pattern: &'a Pat, value: Value, at: Location) -> Flow<Truth> {
        let value = (value, at);
        match pattern {
            Pat::Guard(guarded) => {
                let matched = self.matches(&guarded.pat, value.0, at)?;
                self.lazily(matched, false, &guarded.guard)
            }
            Pat::Or(choices) => {
                let scope = self.frame.top;
                let mut any = FALSE;
                for choice in &choices.cases {
                    let matched = self.matches(choice, value.0.clone(), at)?;
                    any = self.decide(any, TRUE, matched, at)?;
                    if self.frame.top != scope {
                        any.known(
                            "the alternative that binds a name",
                            "give each its own arm",
                            at,
                        )?;
                    }
                    if any == TRUE {
                        break;
                    }
                }
                Ok(any)
            }
            Pat::Lit(literal) => {
                let literal = (self.literal(&literal.lit)?, literal.lit.span().into());
                self.comparison(&value, Ordering::is_eq, &literal, at)
            }
            Pat::Range(range) => {
                let before_end = match range.limits {
                    RangeLimits::Closed(_) => Ordering::is_le,
                    RangeLimits::HalfOpen(_) => Ordering::is_lt,
                };
                let after_start: fn(Ordering) -> bool = Ordering::is_ge;
                let sides = [(&range.start, after_start), (&range.end, before_end)];
                let mut inside = TRUE;
                for (end, holds) in sides {
                    if let Some(end) = end.as_ref().filter(|_| inside != FALSE) {
                        let end = (self.eval(end, &Ty::Any)?, locate(end));
                        let side = self.comparison(&value, holds, &end, at)?;
                        inside = self.both(inside, side, at)?;
                    }
                }
                Ok(inside)
            }
            _ => refuse(
                at,
                "the pattern for this cannot be read",
                "use names, `_`, numbers, arrays, tuples and structs",
            ),
        }
    }

    fn match_name(&mut self, pattern: &'a PatIdent, value: Value) -> Flow<Truth> {
        let (name, at) = (
            pattern.ident.unraw().to_string(),
            pattern.ident.span().into(),
        );
        if pattern.by_ref.is_some() && pattern.mutability.is_some() {
            return refuse(
                at,
                "`ref mut` cannot be read",
                "borrow the value with `&mut`",
            );
        }
        // Rust compares with a constant of this name, even one from a glob that cannot be seen.
        let like_constant = name.starts_with(char::is_uppercase);
        let is_constant = match self.look_up(&name, false, at) {
            Ok(Some(Meaning::Item(Definition::Const(..), _))) => true,
            Ok(Some(Meaning::Item(Definition::Import(_), _))) | Err(_) => {
                like_constant || self.frame.in_arm
            }
            Ok(_) => like_constant && self.frame.in_arm,
        };
        if is_constant {
            let cause =
                format!("`{name}` is a constant, which a pattern compares with and cannot shadow");
            return refuse(
                at,
                cause,
                format!("choose another name, or test with `i if i == {name}`"),
            );
        }
        let matched = match &pattern.subpat {
            Some((_, inner)) => self.matches(inner, value.clone(), at)?,
            None => TRUE,
        };
        self.define_local(&pattern.ident, value, pattern.mutability.is_some());
        Ok(matched)
    }

    /// What a `&mut` refers to, and its parts, which are then borrowed too.
    fn parts(&mut self, value: Value, at: Location) -> Flow<(Value, Vec<Value>)> {
        let whole = match &value {
            Value::Borrowed(place) => self.read(place, at)?,
            _ => value.clone(),
        };
        let parts = match (&whole, &value) {
            (Value::List(list), Value::Borrowed(place)) => {
                self.borrow_parts(place, 0..list.items.len(), at)?
            }
            (Value::List(list), _) => list.items.clone(),
            _ => Vec::new(),
        };
        self.spend(parts.len() / 4, at)?;
        Ok((whole, parts))
    }

    fn match_list(
        &mut self,
        kind: Kind,
        patterns: &'a Punctuated<Pat, Token![,]>,
        value: Value,
        at: Location,
    ) -> Flow<Truth> {
        let (whole, mut parts) = self.parts(value, at)?;
        let is_rest = |pattern: &Pat| match pattern {
            Pat::Ident(PatIdent {
                subpat: Some((_, inner)),
                ..
            }) => matches!(**inner, Pat::Rest(_)),
            _ => matches!(pattern, Pat::Rest(_)),
        };
        if let Some(rest) = patterns.iter().position(is_rest)
            && let Some(length) = (parts.len() + 1).checked_sub(patterns.len())
        {
            let middle = parts.drain(rest..rest + length).collect();
            parts.insert(rest, self.list(Kind::Array, middle, at)?);
        }
        if whole.items(&kind).is_none() || parts.len() != patterns.len() {
            let cause = format!(
                "this pattern is for {}, but the value is {}",
                kind.describe(patterns.len()),
                whole.describe()
            );
            return refuse(at, cause, "give each entry a name or `_`");
        }
        self.match_pairs(patterns.iter().zip(parts).collect(), at)
    }

    fn match_struct(&mut self, pattern: &'a PatStruct, value: Value) -> Flow<Truth> {
        let at = locate_path(&pattern.path);
        let ty = self.named_type(&pattern.path)?;
        let value = self.conform(value, &ty, at)?;
        let (whole, parts) = self.parts(value, at)?;
        let pairs = pattern.fields.iter().map(|field| {
            Ok((
                &*field.pat,
                parts[field_index(&whole, &field.member)?].clone(),
            ))
        });
        self.match_pairs(pairs.collect::<Flow<_>>()?, at)
    }

    fn match_pairs(&mut self, pairs: Vec<(&'a Pat, Value)>, at: Location) -> Flow<Truth> {
        let mut all = TRUE;
        for (pattern, value) in pairs {
            let matched = self.matches(pattern, value, at)?;
            all = self.both(all, matched, at)?;
            if all == FALSE {
                break;
            }
        }
        Ok(all)
    }
}
