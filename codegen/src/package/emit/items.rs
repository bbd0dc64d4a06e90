//! The items that the user's module gains.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use sga_ir::{Float, Graph, print};
use sga_syntax::{Problem, Source};

use super::tokens::{Rust, int, parse};
use super::{control, fill, regulator, solver};
use crate::package::design_file::DesignFile;

/// The user's module with the generated items in it.
pub fn whole_module(source: &Source, problem: &Problem, items: TokenStream) -> TokenStream {
    let extra = [float_methods(), items].into_iter().collect();
    sga_syntax::plain_module(&source.module, extra, &|name| body_of(&problem.graph, name))
}

pub fn items(problem: &Problem, file: &DesignFile) -> TokenStream {
    let parts = [
        Some(control::emit(problem, file)),
        file.law
            .has_regulator()
            .then(|| regulator::emit(problem, file)),
        Some(solver::emit(problem, file)),
        Some(fill::emit(problem, &file.solver)),
        Some(program(file)),
    ];
    let bodies = (0..problem.graph.declared.len()).map(|index| declared(&problem.graph, index));
    let summary = file
        .summary
        .comments()
        .into_iter()
        .map(|line| format!(" {line}"));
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
            use self::program::*;

            #(#parts)*

            #(#bodies)*
        }
    }
}

/// The procedures that the items call, and the helpers that those and the solver need.
fn program(file: &DesignFile) -> TokenStream {
    let law = &file.law;
    let mut entries = control::entries(file);
    if law.has_regulator() {
        entries.extend(regulator::entries(file));
    }
    let others = [&law.gain_map.prepare, &law.gain_map.linearised]
        .into_iter()
        .chain(file.solver.tapes());
    let rust = print::Rust {
        float: law.float(),
        bare_tapes: false,
    };
    let source = print::source(rust, &law.program, &entries, &Vec::from_iter(others));
    let code = parse(&source.code);
    let fields = source.memory.iter().map(|field| parse(field));
    let memory = law.has_regulator().then(|| {
        quote! {
            #[derive(Clone, Debug)]
            pub(super) struct Memory { #(pub(super) #fields),* }
        }
    });
    quote! {
        /// The controller's program, as the design checked it.
        mod program {
            use ::sga_runtime::Float;

            #memory
            #code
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
    let last = control::Arguments::new(problem).last;
    quote! {
        pub use self::sga_generated::*;

        #[allow(unused_variables)]
        mod sga_generated {
            pub fn control(_: [#float; #n] #last) -> [#float; #m] { unreachable!() }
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

/// A declared function in `f64`, for the user's own calls.
fn declared(graph: &Graph, index: usize) -> TokenStream {
    let float = Rust(Float::F64);
    let name = format_ident!("{}", body_name(index));
    let pieces = graph.declared[index].pieces(0, f64::EPSILON);
    let width = int(pieces[0].len());
    let pieces = pieces.iter().map(|piece| float.numbers(piece));
    quote! {
        #[inline]
        pub(super) fn #name(x: #float) -> #float {
            const PIECES: &[[#float; #width]] = &[#(#pieces),*];
            support::piecewise::evaluate(PIECES, x)
        }
    }
}
