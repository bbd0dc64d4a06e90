//! Emits the type `Regulator`, which calls the program.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use sga_syntax::{Param, Problem};

use super::tokens::{Rust, int};
use crate::controller::regulator::{
    APPLIED, ESTIMATES, Flag, START, STATE, STATUS, STEP, STEP_WITH,
};
use crate::package::design_file::DesignFile;

const ENTRIES: [&str; 4] = [START, STEP, STEP_WITH, ESTIMATES];

/// The procedures that it calls.
pub fn entries(file: &DesignFile) -> Vec<&'static str> {
    let applied = file.law.program.procedure(APPLIED).map(|_| APPLIED);
    ENTRIES.into_iter().chain(applied).collect()
}

pub fn emit(problem: &Problem, file: &DesignFile) -> TokenStream {
    let float = Rust(problem.options.float);
    let [n, m, p, count] = [
        problem.states.len(),
        problem.inputs.len(),
        problem.readings.len(),
        problem.params.len(),
    ]
    .map(int);
    let [start, step, step_with, estimates] = ENTRIES.map(|name| format_ident!("{name}"));
    let [state, status] = [STATE, STATUS].map(|name| format_ident!("{name}"));
    let blank = file.law.program.memory.iter().map(|part| {
        let (name, length) = (format_ident!("{}", part.name), int(part.length()));
        quote!(#name: [0.0; #length])
    });
    let has_params = !problem.params.is_empty();
    let given = has_params.then(|| quote!(&param_values(params),));
    let estimating = has_params.then(|| {
        quote! {
            let mut values = [0.0; #count];
            program::#estimates(&self.memory, &mut values);
        }
    });
    let fields = problem
        .params
        .iter()
        .enumerate()
        .map(|(at, param)| field(float, param, at));
    let flags = Flag::of(&file.law.program).iter().map(|&flag| {
        let (name, at) = (format_ident!("{}", flag.name()), int(flag as usize));
        quote!(status.#name = self.memory.#status[#at] != 0.0;)
    });
    let applied = file.law.program.procedure(APPLIED).map(|_| {
        let applied = format_ident!("{APPLIED}");
        quote! {
            /// Call this after a tick whose inputs the firmware limited or overrode, with those that it
            /// used. The filter then does not mistake the difference for a load.
            #[inline]
            pub fn applied(&mut self, u: [#float; #m]) {
                program::#applied(&mut self.memory, &u);
            }
        }
    });
    quote! {
        /// The whole loop from readings to inputs, in fixed memory. It can be a `static`.
        #[derive(Clone, Debug)]
        pub struct Regulator {
            memory: program::Memory,
        }

        impl Regulator {
            /// A regulator with this first guess of the state, which may be a region off.
            pub const fn new(guess: [#float; #n]) -> Self {
                let mut memory = program::Memory { #(#blank),* };
                program::#start(&mut memory, &guess);
                Self { memory }
            }

            /// Call this once a tick. It gives finite inputs within the limits, whatever it is given.
            ///
            /// It takes the live fields of `params`, clamped to their ranges, and ignores the
            /// estimated ones. A reading that is not finite is skipped. See [`Self::status`].
            #[inline]
            pub fn step(&mut self, readings: [#float; #p], params: &Params) -> [#float; #m] {
                let mut u = [0.0; #m];
                program::#step(&mut self.memory, &readings, #given &mut u);
                u
            }

            /// As [`Self::step`], but with a law from a [`Solver`], and that law's parameters. Its
            /// set-point is not approached by stages, so keep it within a region of the state.
            #[inline]
            pub fn step_with(&mut self, readings: [#float; #p], controller: &Controller) -> [#float; #m] {
                let mut u = [0.0; #m];
                program::#step_with(&mut self.memory, &controller.gains, &readings, &mut u);
                u
            }

            #applied

            /// The estimate of the state when the last readings were taken.
            #[inline]
            pub fn state(&self) -> [#float; #n] {
                self.memory.#state
            }

            /// The parameters of the last tick, with the estimates. All are within their ranges.
            #[inline]
            pub fn params(&self) -> Params {
                #estimating
                Params { #(#fields),* }
            }

            /// What the last tick met.
            #[inline]
            pub fn status(&self) -> ::sga_runtime::Status {
                let mut status = ::sga_runtime::Status::default();
                #(#flags)*
                status
            }
        }
    }
}

fn field(float: Rust, param: &Param, at: usize) -> TokenStream {
    let (name, at) = (format_ident!("{}", param.name), int(at));
    if param.float == float.0 {
        return quote!(#name: values[#at]);
    }
    // An end of the range may have been rounded outwards.
    let own = Rust(param.float);
    let [low, high] = [param.range.0, param.range.1].map(|end| own.number(end));
    quote!(#name: (values[#at] as #own).max(#low).min(#high))
}
