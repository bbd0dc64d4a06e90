//! Functions declared by `#[holonomic]`.

use std::sync::Arc;

use proc_macro2::{Ident, TokenTree};
use sga_ir::{Declared, Float, Var, Wide};
use syn::ext::IdentExt;
use syn::{Expr, FnArg, ForeignItemFn, Pat, Signature};

use super::attributes::Attribute;
use super::interpreter::{Flow, Interpreter, Stop, Ty, Value, refuse};
use super::locate::locate;
use super::settings::{Form, Settings};
use super::{equation, limits};
use crate::diagnostic::Diagnostic;

const FORM: Form = Form {
    names: &["equation", "initial", "at"],
    required: 2,
    flags: &[],
    example: "#[holonomic(equation = x * d2y + dy + x * y, at = 0.0, initial = [1.0, 0.0])]",
};
/// The steps that solving takes for each term of an equation.
const TERM_COST: usize = 300;
const SHAPE: &str = "declare it in the module like `fn bessel_j0(x: f64) -> f64;`";

pub struct Declaration {
    pub signature: Signature,
    settings: Settings,
}

impl Declaration {
    pub fn read(
        item: &[TokenTree],
        attribute: &Attribute,
        errors: &mut Vec<Diagnostic>,
    ) -> Option<Self> {
        let Ok(function) = syn::parse2::<ForeignItemFn>(item.iter().cloned().collect()) else {
            let cause = "`#[holonomic]` belongs on a function without a body";
            errors.push(Diagnostic::new(attribute.location, cause).help(SHAPE));
            return None;
        };
        if function
            .attrs
            .iter()
            .filter(|a| a.path().is_ident("holonomic"))
            .count()
            > 1
        {
            let cause = "`#[holonomic]` is given twice";
            errors.push(Diagnostic::new(attribute.location, cause).help("remove one of them"));
        }
        Some(Self {
            signature: function.sig,
            settings: Settings::read(&attribute.arguments, &FORM, attribute.location, errors),
        })
    }
}

/// Solves each declaration. It must come first, as it leaves an empty graph.
pub fn read<'a>(interpreter: &mut Interpreter<'a>, declarations: &'a [Declaration]) {
    if let Some(extra) = declarations.get(limits::DECLARED) {
        let cause = format!(
            "this passes the limit of {} declared functions",
            limits::DECLARED
        );
        let fix = "write elementary functions with the float methods";
        interpreter.attempt(|_| refuse::<()>(extra.signature.ident.span(), cause, fix));
    }
    let solved = declarations
        .iter()
        .take(limits::DECLARED)
        .filter_map(|declaration| {
            interpreter.attempt(|interpreter| solve(interpreter, declaration))
        });
    let solved = solved.map(Arc::new).collect();
    interpreter.restart(solved);
}

fn solve<'a>(interpreter: &mut Interpreter<'a>, declaration: &'a Declaration) -> Flow<Declared> {
    let Declaration {
        signature,
        settings,
    } = declaration;
    let argument = argument(interpreter, signature)?;
    let (Some(written), Some(initial)) = (settings.get("equation"), settings.get("initial")) else {
        return Err(Stop::Reported);
    };
    let at = match settings.get("at") {
        Some(expr) => {
            let value = interpreter.setting(expr)?;
            interpreter.finite(&value, Float::F64, locate(expr))?
        }
        None => 0.0,
    };
    let initial_at = locate(initial);
    let entries = interpreter.entries(initial)?;
    if entries.is_empty() || entries.len() > limits::EQUATION_ORDER {
        let cause = format!(
            "`initial` takes from 1 to the limit of {} values",
            limits::EQUATION_ORDER
        );
        return refuse(
            initial_at,
            cause,
            "give the value at `at`, then the first derivatives",
        );
    }
    let mut initial = Vec::new();
    for (value, at) in entries {
        interpreter.finite(&value, Float::F64, at)?;
        let id = interpreter.option_real(&value, at)?;
        initial.push(interpreter.graph.evaluate(id, &|_| Wide::NAN));
    }
    let equation = coefficients(interpreter, argument, written)?;
    let terms: usize = equation.iter().map(Vec::len).sum();
    interpreter.spend(TERM_COST * terms, initial_at)?;
    let name = signature.ident.unraw().to_string();
    Declared::new(name.clone(), equation, at, &initial).or_else(|reason| {
        let fix = "give the value and the derivatives below the equation's order, \
                   at a point where the function is smooth";
        refuse(
            initial_at,
            format!("`{name}` is not defined: {reason}"),
            fix,
        )
    })
}

fn argument<'a>(interpreter: &mut Interpreter<'a>, signature: &'a Signature) -> Flow<&'a Ident> {
    if let (Some(FnArg::Typed(argument)), 1) = (signature.inputs.first(), signature.inputs.len())
        && let Pat::Ident(name) = &*argument.pat
        && signature.generics.params.is_empty()
        && signature.constness.is_none()
        && let Ty::Real(_) = interpreter.resolve_type(&argument.ty)?
        && let Ty::Real(_) = interpreter.return_type(&signature.output)?
    {
        return Ok(&name.ident);
    }
    refuse(
        signature.ident.span(),
        "a declared function takes one float and returns one",
        SHAPE,
    )
}

/// Evaluates the equation with a state for the argument, and an input for each derivative.
fn coefficients<'a>(
    interpreter: &mut Interpreter<'a>,
    argument: &Ident,
    written: &'a Expr,
) -> Flow<equation::Coefficients> {
    let at = locate(written);
    let argument_name = argument.unraw().to_string();
    for order in 0..=limits::EQUATION_ORDER {
        let name = match order {
            0 => "y".into(),
            1 => "dy".into(),
            _ => format!("d{order}y"),
        };
        if name == argument_name {
            let cause = format!("`{name}` stands for the function in its equation");
            return refuse(argument.span(), cause, "call the argument `x`");
        }
        let value = Value::real(interpreter.graph.var(Var::Input(order)));
        interpreter.define(name, value, false);
    }
    let value = Value::real(interpreter.graph.var(Var::State(0)));
    interpreter.define(argument_name, value, false);
    let mut side = |expr| {
        let value = interpreter.setting(expr)?;
        interpreter.option_real(&value, at)
    };
    let root = match written {
        Expr::Binary(sides) if matches!(sides.op, syn::BinOp::Eq(_)) => {
            let (left, right) = (side(&sides.left)?, side(&sides.right)?);
            interpreter.graph.sub(left, right)
        }
        _ => side(written)?,
    };
    equation::coefficients(interpreter, root, at)
}
