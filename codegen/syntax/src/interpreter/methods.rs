//! Finds the method or library function that a call means.

use syn::ext::IdentExt;
use syn::{ExprMethodCall, GenericArgument};

use super::call::{UserFunction, check_count};
use super::integers::Int;
use super::items::Definition;
use super::library::Builtin;
use super::place::Place;
use super::scope::Meaning;
use super::{Argument, Flow, Interpreter, Kind, Ty, Value, formulas, refuse, sequences};
use crate::diagnostic::Location;
use crate::locate::locate;
use crate::suggest::{choose, suggest};

/// Names from other languages, and Rust's for them.
const FOREIGN: [(&str, &str); 5] = [
    ("pow", "powi"),
    ("sign", "signum"),
    ("arcsin", "asin"),
    ("arccos", "acos"),
    ("arctan", "atan"),
];

impl<'a> Interpreter<'a> {
    pub(super) fn method_call(
        &mut self,
        call: &'a ExprMethodCall,
        hint: &Ty,
        at: Location,
    ) -> Flow<Value> {
        let name = call.method.unraw().to_string();
        if matches!(&*name, "iter_mut" | "copy_from_slice" | "fill") {
            let place = self.referent(&call.receiver)?;
            let arguments = self.arguments(&call.args)?;
            return self.mutating_method(&place, &name, arguments, at);
        }
        let receiver = (self.eval(&call.receiver, &Ty::Any)?, locate(&call.receiver));
        let mut arguments = self.arguments(&call.args)?;
        arguments.insert(0, receiver);
        let written = match call
            .turbofish
            .as_ref()
            .and_then(|generics| generics.args.first())
        {
            Some(GenericArgument::Type(ty)) if matches!(&*name, "sum" | "product") => {
                Some(self.resolve_type(ty)?)
            }
            _ => None,
        };
        self.dispatch(
            &name,
            arguments,
            written.as_ref().unwrap_or(hint),
            call.method.span().into(),
            at,
        )
    }

    /// The receiver is the first argument.
    fn dispatch(
        &mut self,
        name: &str,
        mut arguments: Vec<Argument>,
        hint: &Ty,
        name_at: Location,
        at: Location,
    ) -> Flow<Value> {
        let receiver = self.dereference(arguments[0].0.clone(), at)?;
        let found = match (&receiver, name, arguments.len()) {
            (Value::List(list), ..) if matches!(list.kind, Kind::Struct(_)) && name != "clone" => {
                self.own_method(&list.kind, name, arguments, at)?
            }
            (_, "clone" | "to_owned", 1) => Some(receiver.clone()),
            (Value::Real(_) | Value::Int(_), "into", 1) => Some(self.convert(&receiver, hint, at)?),
            (Value::Real(_), ..) => self.float_method(name, &arguments, at)?,
            (Value::Int(int), ..) => match self.integer_method(*int, name, &arguments[1..], at) {
                Ok(None) if self.frame.lenient => self.float_method(name, &arguments, at)?,
                Err(stop) if self.frame.lenient => {
                    Some(self.float_method(name, &arguments, at)?.ok_or(stop)?)
                }
                result => result?,
            },
            (Value::List(_), ..) => {
                // Only `into_iter` of a `&mut` array gives borrowed entries.
                if name != "into_iter" && receiver.items(&Kind::Array).is_some() {
                    arguments[0].0 = receiver.clone();
                }
                self.sequence_method(name, arguments, hint, at)?
            }
            _ => None,
        };
        found.map_or_else(|| unknown_method(&receiver, name, name_at), Ok)
    }

    fn own_method(
        &mut self,
        kind: &Kind,
        name: &str,
        arguments: Vec<Argument>,
        at: Location,
    ) -> Flow<Option<Value>> {
        if let Kind::Struct(record) = kind
            && let Some(Meaning::Item(Definition::Function(signature, body), scope)) =
                self.associated(&record.name, name, at)?
        {
            let function = UserFunction {
                signature,
                body,
                scope,
            };
            return self.call_function(function, arguments, at).map(Some);
        }
        Ok(None)
    }

    fn mutating_method(
        &mut self,
        place: &Place,
        name: &str,
        arguments: Vec<Argument>,
        at: Location,
    ) -> Flow<Value> {
        let length = self.array_length(place, at)?;
        check_count(
            &format!("`{name}`"),
            usize::from(name != "iter_mut"),
            arguments.len(),
            at,
        )?;
        let Some((source, source_at)) = arguments.into_iter().next() else {
            let parts = self.borrow_parts(place, 0..length, at)?;
            return self.list(Kind::Iterator, parts, at);
        };
        let source = self.dereference(source, at)?;
        let values = match (name, source.items(&Kind::Array)) {
            ("fill", _) => vec![source.clone(); length],
            (_, Some(items)) if items.len() == length => items.to_vec(),
            _ => return source.mismatch(&Kind::Array.describe(length), source_at),
        };
        for (index, value) in values.into_iter().enumerate() {
            let part = self.part(place, index);
            self.write(&part, value, at)?;
        }
        Ok(Value::unit())
    }

    /// `from` and `into`, which keep a number's value.
    fn convert(&mut self, value: &Value, ty: &Ty, at: Location) -> Flow<Value> {
        match (value, ty) {
            (Value::Int(int), Ty::Real(_)) => self.int_to_real(*int, at).map(Value::Real),
            (Value::Int(int), Ty::Int(ty)) => {
                self.checked(Some(int.value), *ty, at).map(Value::Int)
            }
            (Value::Real(_), Ty::Real(_) | Ty::Any) => Ok(value.clone()),
            _ => refuse(
                at,
                "this conversion cannot be read",
                "convert with `as f64`",
            ),
        }
    }

    pub(super) fn call_builtin(
        &mut self,
        builtin: Builtin,
        arguments: Vec<Argument>,
        hint: &Ty,
        at: Location,
    ) -> Flow<Value> {
        let found = match (builtin, &arguments[..]) {
            (Builtin::Method(name), _) => self.float_method(name, &arguments, at)?,
            (Builtin::Interpolate, _) => Some(self.interpolate(&arguments, at)?),
            (Builtin::About, [(guess, _)]) => {
                Some(self.list(Kind::Guess, vec![guess.clone()], at)?)
            }
            (Builtin::Soft, _) => {
                let values = arguments.into_iter().map(|(value, _)| value);
                Some(self.list(Kind::Soft, values.collect(), at)?)
            }
            (Builtin::Zip, [_, _]) => self.sequence_method("zip", arguments, hint, at)?,
            (Builtin::FloatFrom(float), [(value, _)]) => {
                Some(self.convert(value, &Ty::Real(float), at)?)
            }
            (Builtin::IntFrom(ty), [(value, _)]) => Some(self.convert(value, &Ty::Int(ty), at)?),
            (Builtin::FromFn, [(entry, _)]) => Some(self.tabulate(entry, hint, at)?),
            _ => None,
        };
        found.map_or_else(
            || {
                refuse(
                    at,
                    "this call has the wrong number of arguments",
                    "see the function's documentation",
                )
            },
            Ok,
        )
    }

    fn tabulate(&mut self, entry: &Value, hint: &Ty, at: Location) -> Flow<Value> {
        let &Ty::Array(_, Some(length)) = hint else {
            return refuse(
                at,
                "the length of this array is not written",
                "give it a type, as in `let a: [f64; 4] = from_fn(..);`",
            );
        };
        self.check_entries(length, at)?;
        let items = (0..length).map(|index| {
            self.apply(
                entry,
                vec![(Value::Int(Int::index(index)), at)],
                hint.entry(),
                at,
            )
        });
        let items = items.collect::<Flow<_>>()?;
        self.list(Kind::Array, items, at)
    }
}

fn unknown_method<T>(receiver: &Value, name: &str, at: Location) -> Flow<T> {
    let fix = match (
        receiver,
        FOREIGN.iter().find(|(foreign, _)| *foreign == name),
    ) {
        (Value::Real(_), Some((_, own))) => format!("did you mean `{own}`?"),
        (Value::Real(_), None) => suggest(
            name,
            formulas::names(),
            "write it as a helper function, or declare it by its equation with `#[holonomic]`",
        ),
        (Value::Int(_), _) => "convert it to a float first: `2.0_f64`, or `n as f64`".into(),
        (Value::List(list), _) if !matches!(list.kind, Kind::Struct(_)) => {
            choose(name, &sequences::METHODS)
        }
        _ => "define it in an `impl` in the module".into(),
    };
    refuse(
        at,
        format!("unknown method `{name}` of {}", receiver.describe()),
        fix,
    )
}
