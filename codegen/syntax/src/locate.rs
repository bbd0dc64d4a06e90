//! Where a piece of syntax is. [`Location::of`] prints all of it, which is too slow to do for each
//! subexpression.

use proc_macro2::Span;
use syn::{Expr, Member, Path};

use crate::diagnostic::{Diagnostic, Location};

pub fn locate(expr: &Expr) -> Location {
    Location {
        start: edge(expr, true).start,
        end: end_of(expr),
    }
}

pub fn end_of(expr: &Expr) -> Span {
    edge(expr, false).end
}

/// The first or the last part of an expression; for control flow, the keyword.
fn edge(mut expr: &Expr, first: bool) -> Location {
    loop {
        expr = match (expr, first) {
            (Expr::Binary(e), true) => &e.left,
            (Expr::Binary(e), false) => &e.right,
            (Expr::Assign(e), true) => &e.left,
            (Expr::Assign(e), false) => &e.right,
            (Expr::MethodCall(e), true) => &e.receiver,
            (Expr::Call(e), true) => &e.func,
            (Expr::Field(e), true) => &e.base,
            (Expr::Index(e), true) => &e.expr,
            (Expr::Cast(e), true) => &e.expr,
            (Expr::Unary(e), false) => &e.expr,
            (Expr::Reference(e), false) => &e.expr,
            (Expr::Closure(e), false) => &e.body,
            (Expr::Range(syn::ExprRange { start: Some(e), .. }), true) => e,
            (Expr::Range(syn::ExprRange { end: Some(e), .. }), false) => e,
            _ => return own_tokens(expr),
        }
    }
}

fn own_tokens(expr: &Expr) -> Location {
    Location::from(match expr {
        Expr::Path(e) => return locate_path(&e.path),
        Expr::Macro(e) => return locate_path(&e.mac.path),
        Expr::Struct(e) => return locate_path(&e.path),
        Expr::Unary(e) => return Location::of(&e.op),
        Expr::Range(e) => return Location::of(&e.limits),
        Expr::Cast(e) => match &*e.ty {
            syn::Type::Path(ty) => return locate_path(&ty.path),
            _ => e.as_token.span,
        },
        Expr::Lit(e) => e.lit.span(),
        Expr::Paren(e) => e.paren_token.span.join(),
        Expr::Tuple(e) => e.paren_token.span.join(),
        Expr::Call(e) => e.paren_token.span.join(),
        Expr::MethodCall(e) => e.paren_token.span.join(),
        Expr::Array(e) => e.bracket_token.span.join(),
        Expr::Repeat(e) => e.bracket_token.span.join(),
        Expr::Index(e) => e.bracket_token.span.join(),
        Expr::Block(e) => e.block.brace_token.span.join(),
        Expr::Group(e) => e.group_token.span,
        Expr::Field(e) => match &e.member {
            Member::Named(name) => name.span(),
            Member::Unnamed(index) => index.span,
        },
        Expr::Reference(e) => e.and_token.span,
        Expr::Closure(e) => e.inputs_begin.span,
        Expr::Const(e) => e.const_token.span,
        Expr::If(e) => e.if_token.span,
        Expr::Match(e) => e.match_token.span,
        Expr::ForLoop(e) => e.for_token.span,
        Expr::While(e) => e.while_token.span,
        Expr::Loop(e) => e.loop_token.span,
        Expr::Return(e) => e.return_token.span,
        Expr::Break(e) => e.break_token.span,
        Expr::Continue(e) => e.continue_token.span,
        Expr::Let(e) => e.let_token.span,
        Expr::Try(e) => e.question_token.span,
        Expr::Await(e) => e.await_token.span,
        Expr::Unsafe(e) => e.unsafe_token.span,
        Expr::Async(e) => e.async_token.span,
        Expr::TryBlock(e) => e.try_token.span,
        Expr::Yield(e) => e.yield_token.span,
        Expr::RawAddr(e) => e.and_token.span,
        Expr::Infer(e) => e.underscore_token.span,
        _ => Span::call_site(),
    })
}

pub fn locate_path(path: &Path) -> Location {
    match (path.segments.first(), path.segments.last()) {
        (Some(first), Some(last)) => Location {
            start: first.ident.span(),
            end: last.ident.span(),
        },
        _ => Location::of(path),
    }
}

/// A syntax error that `syn` found.
pub fn syntax_error(error: syn::Error) -> Diagnostic {
    Diagnostic::new(error.span(), error.to_string())
}
