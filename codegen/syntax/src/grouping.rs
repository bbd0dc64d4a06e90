//! `macro_rules!` keeps an `$expr` together with invisible brackets, which the compiler ignores in
//! the output of an attribute. Where they matter, they must become parentheses.

use proc_macro2::{Spacing, TokenStream, TokenTree};
use syn::Expr;

use super::nesting;

/// Whether a fragment could bind otherwise without its brackets. `next` is the token after it.
pub fn needs_parentheses(fragment: &TokenStream, next: Option<&TokenTree>) -> bool {
    if nesting::check(fragment).is_err() {
        return false;
    }
    let postfix = match next {
        Some(TokenTree::Punct(dot)) => dot.as_char() == '.' && dot.spacing() == Spacing::Alone,
        Some(TokenTree::Group(group)) => matches!(
            group.delimiter(),
            proc_macro2::Delimiter::Parenthesis | proc_macro2::Delimiter::Bracket
        ),
        _ => false,
    };
    let infix = match next {
        Some(TokenTree::Punct(operator)) => "+-*/%<>&|".contains(operator.as_char()),
        Some(TokenTree::Ident(word)) => word == "as",
        _ => false,
    };
    let Ok(mut expr) = syn::parse2(fragment.clone()) else {
        return false;
    };
    while let Expr::Group(inner) = expr {
        expr = *inner.expr;
    }
    match expr {
        Expr::Binary(_) | Expr::Cast(_) | Expr::Range(_) | Expr::Closure(_) => true,
        // The end of a range pattern cannot be in parentheses.
        Expr::Unary(_) | Expr::Reference(_) | Expr::Lit(_) => postfix,
        // At the start of a statement, these would end it.
        Expr::If(_) | Expr::Match(_) | Expr::Block(_) => infix,
        _ => false,
    }
}
