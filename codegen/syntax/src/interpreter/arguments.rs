//! Binds the arguments of a function to its signature.

use syn::ext::IdentExt;
use syn::{Expr, FnArg, ReceiverKind, Signature, Type};

use super::integers::Int;
use super::{Argument, Flow, Interpreter, Kind, Value, refuse, ungrouped};
use crate::diagnostic::Location;

impl<'a> Interpreter<'a> {
    pub(super) fn bind_arguments(
        &mut self,
        signature: &'a Signature,
        arguments: Vec<Argument>,
        at: Location,
    ) -> Flow<()> {
        self.spend(signature.generics.params.len() * (1 + arguments.len()), at)?;
        for generic in signature.generics.const_params() {
            let mut inputs = signature.inputs.iter().zip(&arguments);
            let found = inputs.find_map(|(input, (value, _))| match input {
                FnArg::Typed(input) => inferred_length(
                    &generic.ident,
                    &input.ty,
                    &self.dereference(value.clone(), at).ok()?,
                ),
                FnArg::Receiver(_) => None,
            });
            let Some(length) = found else {
                let cause = format!("no argument's length gives `{}`", generic.ident);
                return refuse(generic.ident.span(), cause, "use a `const` of the module");
            };
            self.define(
                generic.ident.unraw().to_string(),
                Value::Int(Int::index(length)),
                false,
            );
        }
        // All types are resolved before any argument can hide a name in them.
        let typed = self.all(
            signature.inputs.iter().zip(arguments),
            |this, (input, (value, at))| match input {
                FnArg::Typed(input) => {
                    let ty = this.resolve_type(&input.ty)?;
                    Ok((Some(&*input.pat), this.conform(value, &ty, at)?, at))
                }
                FnArg::Receiver(receiver) => match receiver.kind {
                    ReceiverKind::Value | ReceiverKind::Reference(_, _, None) => {
                        Ok((None, value, at))
                    }
                    _ => refuse(
                        receiver.self_token.span,
                        "this kind of `self` cannot be read",
                        "take `&self`, and return the result",
                    ),
                },
            },
        )?;
        let first = self.slots.len();
        for (pattern, value, at) in typed {
            match pattern {
                Some(pattern) => self.bind(pattern, value, at)?,
                None => self.define("self".into(), value, false),
            }
        }
        self.note_names(first, true);
        Ok(())
    }
}

/// The length that `name` stands for, if `value` is to have the type `ty`.
fn inferred_length(name: &syn::Ident, ty: &Type, value: &Value) -> Option<usize> {
    match ty {
        Type::Reference(inner) => inferred_length(name, &inner.elem, value),
        Type::Array(array) => match (ungrouped(&array.len), value.items(&Kind::Array)?) {
            (Expr::Path(length), items) if length.path.is_ident(name) => Some(items.len()),
            (_, items) => inferred_length(name, &array.elem, items.first()?),
        },
        _ => None,
    }
}
