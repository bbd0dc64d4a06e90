//! The fields of `Params`.

use proc_macro2::Ident;
use syn::{Fields, ItemStruct, Type};

use super::attributes::Attribute;
use super::interpreter::{Flow, Interpreter, Ty, refuse};
use super::locate::locate;
use super::settings::{Form, Settings};
use super::{Param, Role, limits};
use crate::diagnostic::{Diagnostic, Location};

const FORM: Form = Form {
    names: &["default", "range", "live", "estimated", "uncertain"],
    required: 2,
    flags: &["live", "estimated", "uncertain"],
    example: "#[param(default = 1.0, range = 0.8..=1.5)]",
};

pub struct ParamField {
    pub name: Ident,
    ty: Type,
    settings: Settings,
}

pub fn own_default(location: Location) -> Diagnostic {
    Diagnostic::new(
        location,
        "this `Default` for `Params` could disagree with `default = ..`",
    )
    .help("remove it: `Default` is generated from the `#[param]` attributes")
}

pub fn fields(
    item: &ItemStruct,
    attributes: &[Attribute],
    errors: &mut Vec<Diagnostic>,
) -> Vec<ParamField> {
    let derives =
        |a: &&Attribute| matches!(&*a.name, "derive" | "cfg_attr") && a.mentions("Default");
    errors.extend(
        attributes
            .iter()
            .find(derives)
            .map(|a| own_default(a.location)),
    );
    let example = format!("give each field a name and one `{}`", FORM.example);
    if !matches!(item.fields, Fields::Named(_)) || !item.generics.params.is_empty() {
        let cause = "`Params` must be a struct with named fields and no generics";
        errors.push(Diagnostic::new(item.ident.span(), cause).help(&example));
    }
    if item.fields.len() > limits::PARAMS {
        let cause = format!("`Params` passes the limit of {} parameters", limits::PARAMS);
        errors.push(Diagnostic::new(item.ident.span(), cause).help("make the fixed ones `const`"));
    }
    let mut fields: Vec<ParamField> = Vec::new();
    for field in item.fields.iter().take(limits::PARAMS) {
        let Some(name) = field.ident.clone() else {
            continue;
        };
        let mut fail = |cause: &str| {
            errors.push(Diagnostic::new(name.span(), format!("`{name}` {cause}")).help(&example));
            Settings::default()
        };
        let own: Vec<_> = field
            .attrs
            .iter()
            .filter(|a| a.path().is_ident("param"))
            .collect();
        let settings = match own[..] {
            _ if fields.iter().any(|other| other.name == name) => fail("is a field twice"),
            [
                syn::Attribute {
                    meta: syn::Meta::List(list),
                    ..
                },
            ] => Settings::read(&list.tokens, &FORM, name.span().into(), errors),
            [] | [_] => fail("has no default and range"),
            _ => fail("has several `#[param]` attributes"),
        };
        let ty = field.ty.clone();
        fields.push(ParamField { name, ty, settings });
    }
    fields
}

pub fn read<'a>(interpreter: &mut Interpreter<'a>, fields: &'a [ParamField]) -> Vec<Param> {
    let read = |field| interpreter.attempt(|interpreter| param(interpreter, field));
    fields.iter().filter_map(read).flatten().collect()
}

/// `None` if the attribute is incomplete, which has been reported.
fn param<'a>(interpreter: &mut Interpreter<'a>, field: &'a ParamField) -> Flow<Option<Param>> {
    let name = field.name.to_string();
    let Ty::Real(float) = interpreter.resolve_type(&field.ty)? else {
        let cause = format!("the parameter `{name}` must be `f64` or `f32`");
        return refuse(
            field.name.span(),
            cause,
            "use one field for each number, and `const` for integers",
        );
    };
    let (Some(default), Some(range)) = (field.settings.get("default"), field.settings.get("range"))
    else {
        return Ok(None);
    };
    let (default_at, range_at) = (locate(default), locate(range));
    let default = interpreter.setting(default)?;
    let default = interpreter.finite(&default, float, default_at)?;
    let range = interpreter.setting(range)?;
    let (low, high) = interpreter.interval(&range, float, range_at)?;
    if low.is_infinite() || high.is_infinite() {
        let cause = format!("the range of `{name}` needs two finite ends");
        return refuse(range_at, cause, "write it like `0.8..=1.5`");
    }
    if !(low..=high).contains(&default) {
        let cause =
            format!("the default of `{name}`, {default}, is outside its range {low}..={high}");
        return refuse(default_at, cause, "widen the range, or change the default");
    }
    let role =
        match ["uncertain", "estimated", "live"].map(|flag| field.settings.get(flag).is_some()) {
            [true, false, false] => Role::Uncertain,
            [true, ..] => {
                let cause =
                    format!("`{name}` is `uncertain`, so it can be neither `live` nor `estimated`");
                let help = "keep `uncertain` only if the controller is never to learn its value";
                return refuse(field.name.span(), cause, help);
            }
            [_, true, _] => Role::Estimated,
            [.., true] => Role::Live,
            _ => Role::Retuned,
        };
    Ok(Some(Param {
        name,
        role,
        float,
        default,
        range: (low, high),
    }))
}
