//! The items that the user's module gains.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use sga_ir::{Float, Function, Graph, Tape};
use sga_syntax::{Problem, Source};

use super::summary::Summary;
use super::tokens::{Rust, int};
use super::{control, fill, live, print, regulator, solver};
use crate::controller::law::Deployed;
use crate::design::search::Design;

/// The user's module with the generated items in it.
pub fn whole_module(source: &Source, problem: &Problem, items: TokenStream) -> TokenStream {
    let extra = [float_methods(), items].into_iter().collect();
    sga_syntax::plain_module(&source.module, extra, &|name| body_of(&problem.graph, name))
}

pub fn items(design: &Design) -> TokenStream {
    let parts = [
        control::emit(design),
        live::emit(design).unwrap_or_default(),
        regulator::emit(design).unwrap_or_default(),
        solver::emit(design),
        fill::emit(design),
    ];
    let (model, Deployed { law, solver, .. }) = (&design.model, &design.deployed);
    let (feedback, factors) = (
        &law.feedback,
        model.factors.iter().map(|factor| &factor.program),
    );
    let programs = [
        &feedback.prepare,
        &feedback.linearised,
        &feedback.inputs,
        &solver.coefficients,
    ];
    let programs = programs.into_iter().chain(factors).chain(&solver.hold);
    let used = declared_in(programs.chain(design.loop_programs()));
    let inner = used.into_iter().map(|(index, derivative)| {
        declared(
            &model.graph,
            index,
            derivative,
            &print::declared_name(index, derivative),
            model.options.float,
        )
    });
    let bodies = (0..model.graph.declared.len())
        .map(|index| declared(&model.graph, index, 0, &body_name(index), Float::F64));
    let summary = Summary::new(design)
        .lines()
        .into_iter()
        .map(|(label, text)| format!(" {label}: {text}"));
    quote! {
        #[allow(unused_imports)]
        pub use self::sga_generated::*;

        /// ```text
        #(#[doc = #summary])*
        /// ```
        #[allow(unused, private_interfaces, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
        mod sga_generated {
            use ::sga_runtime::support::{self, Real, galerkin::View};
            use ::sga_runtime::{Error, Float, Progress};

            #(#parts)*
            #(#inner)*
            #(#bodies)*
        }
    }
}

/// What stands in for the controller beside an error, so that its callers add no errors of their own.
pub fn signatures(problem: &Problem) -> TokenStream {
    let (float, n, m) = (
        Rust(problem.options.float),
        int(problem.states.len()),
        int(problem.inputs.len()),
    );
    quote! {
        pub use self::sga_generated::*;

        mod sga_generated {
            pub fn control(_: [#float; #n]) -> [#float; #m] { unreachable!() }
            pub fn value(_: [#float; #n]) -> #float { unreachable!() }
            pub fn is_inside(_: [#float; #n]) -> bool { unreachable!() }
        }
    }
}

/// Makes `sin` and its kin available in the user's module without `std`.
pub fn float_methods() -> TokenStream {
    quote! {
        #[allow(unused_imports)]
        use ::sga_runtime::Float as _;
    }
}

/// The path, from the user's module, of the function that evaluates a declared one in `f64`.
fn body_of(graph: &Graph, name: &str) -> Option<TokenStream> {
    let body = format_ident!(
        "{}",
        body_name(
            graph
                .declared
                .iter()
                .position(|declared| declared.name == name)?
        )
    );
    Some(quote!(sga_generated::#body))
}

fn body_name(index: usize) -> String {
    format!("declared_{index}")
}

/// The index and derivative of each declared function that some programs call.
pub fn declared_in<'a>(programs: impl IntoIterator<Item = &'a Tape>) -> BTreeSet<(usize, usize)> {
    let declared = |function| {
        if let Function::Declared { index, derivative } = function {
            Some((index, derivative))
        } else {
            None
        }
    };
    programs
        .into_iter()
        .flat_map(Tape::calls)
        .filter_map(declared)
        .collect()
}

fn declared(
    graph: &Graph,
    index: usize,
    derivative: usize,
    name: &str,
    float: Float,
) -> TokenStream {
    let pieces = graph.declared[index].pieces(derivative, float.epsilon());
    let (name, float, width) = (format_ident!("{name}"), Rust(float), int(pieces[0].len()));
    let pieces = pieces.iter().map(|piece| float.numbers(piece));
    quote! {
        #[inline]
        pub(super) fn #name(x: #float) -> #float {
            const PIECES: &[[#float; #width]] = &[#(#pieces),*];
            support::piecewise::evaluate(PIECES, x)
        }
    }
}
