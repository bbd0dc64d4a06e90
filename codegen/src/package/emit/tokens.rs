//! Numbers, arrays and the solver's tapes as Rust tokens.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use sga_ir::print::{self, Language, Notation};
use sga_ir::{Float, Tape, Var};

/// Writes Rust in one float type.
#[derive(Clone, Copy)]
pub struct Rust(pub Float);

/// The type itself.
impl quote::ToTokens for Rust {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        format_ident!("{}", self.0.name()).to_tokens(tokens);
    }
}

pub fn int(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

pub fn ints(values: impl IntoIterator<Item = usize>) -> TokenStream {
    let values = values.into_iter().map(int);
    quote!([#(#values),*])
}

pub fn parse(code: &str) -> TokenStream {
    code.parse()
        .expect("the printer writes whole tokens and none of the user's text")
}

impl Rust {
    fn printer(self) -> print::Rust {
        print::Rust {
            float: self.0,
            bare_tapes: true,
        }
    }

    pub fn number(self, value: f64) -> TokenStream {
        parse(&self.printer().literal(value))
    }

    pub fn numbers(self, values: &[f64]) -> TokenStream {
        let literals: Vec<String> = values
            .iter()
            .map(|&value| self.printer().literal(value))
            .collect();
        parse(&format!("[{}]", literals.join(",")))
    }

    /// Statements and outputs, of a tape that reads one array.
    pub fn program(self, program: &Tape, params: &str) -> (TokenStream, Vec<TokenStream>) {
        self.program_with(program, &|var| format!("{params}[{}]", var.index()))
    }

    pub fn program_with(
        self,
        program: &Tape,
        var: &dyn Fn(Var) -> String,
    ) -> (TokenStream, Vec<TokenStream>) {
        let listing = self.printer().listing(program, var);
        let named = listing.named.iter();
        let statements = named.map(|own| {
            self.printer()
                .constant(&own.name, own.is_condition, &own.value)
        });
        (
            parse(&String::from_iter(statements)),
            listing.outputs.iter().map(|output| parse(output)).collect(),
        )
    }

    /// A block that returns all outputs as an array.
    pub fn array(self, program: &Tape, params: &str) -> TokenStream {
        let (statements, outputs) = self.program(program, params);
        quote!({ #statements [#(#outputs),*] })
    }
}
