//! Emits `control`, `value`, `is_inside` and the type `Controller`, which all call the program.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use sga_syntax::Problem;

use super::tokens::{Rust, int};
use crate::controller::law::{COST_TO_GO, COVERS, GAINS_AT, LAW, with_defaults};
use crate::package::design_file::DesignFile;

/// The procedures that these items call.
pub fn entries(file: &DesignFile) -> Vec<&'static str> {
    let general = [LAW, COST_TO_GO, COVERS];
    let live = file.law.is_live().then_some(GAINS_AT);
    [&general[..], &general.map(with_defaults), live.as_slice()].concat()
}

/// What `control` takes after the state, which is nothing unless the problem has a rate option.
pub struct Arguments {
    pub last: TokenStream,
    pub passed_on: TokenStream,
    last_doc: TokenStream,
    /// The array that the program is given.
    given: TokenStream,
}

impl Arguments {
    pub fn new(problem: &Problem) -> Self {
        let (float, m) = (Rust(problem.options.float), int(problem.inputs.len()));
        let if_taken = |tokens: TokenStream| {
            Some(tokens)
                .filter(|_| problem.options.takes_last_inputs())
                .unwrap_or_default()
        };
        Self {
            last: if_taken(quote!(, last: [#float; #m])),
            passed_on: if_taken(quote!(, last)),
            last_doc: if_taken(quote! {
                ///
                /// `last` are the inputs of the tick before, or the trim at first.
            }),
            given: joined(problem, quote!(last)),
        }
    }
}

fn joined(problem: &Problem, last: TokenStream) -> TokenStream {
    let [states, inputs] =
        [&problem.states, &problem.inputs].map(|names| (0..names.len()).map(int));
    match problem.options.takes_last_inputs() {
        true => quote!({ let last = #last; [#(x[#states],)* #(last[#inputs]),*] }),
        false => quote!(x),
    }
}

/// The state, with a controller's trim for any last inputs.
fn at_trim(problem: &Problem, controller: TokenStream) -> TokenStream {
    joined(problem, quote!(#controller.trim()))
}

pub fn emit(problem: &Problem, file: &DesignFile) -> TokenStream {
    let float = Rust(problem.options.float);
    let (states, inputs) = (problem.states.len(), problem.inputs.len());
    let [n, m, gain_count] = [states, inputs, file.gains.len()].map(int);
    let gains = float.numbers(&file.gains);
    // The trim follows the law's gain matrix.
    let trim = (0..inputs).map(|input| int(problem.law_states() * inputs + input));
    let Arguments {
        last,
        last_doc,
        given,
        ..
    } = Arguments::new(problem);
    let [at_rest, at_own_rest] =
        [quote!(Controller::PRECOMPUTED), quote!(self)].map(|law| at_trim(problem, law));
    let [law, cost_to_go, covers] =
        [LAW, COST_TO_GO, COVERS].map(|name| format_ident!("{}", with_defaults(name)));
    let [law_with, cost_to_go_with] = [LAW, COST_TO_GO].map(|name| format_ident!("{name}"));
    let live = file.law.is_live().then(|| live(problem, file));
    let control_doc = format!(
        " The inputs `[{}]` for the state `[{}]`.",
        problem.inputs.join(", "),
        problem.states.join(", ")
    );
    quote! {
        #[doc = #control_doc]
        ///
        /// They are finite and within the limits for any state. A NaN counts as that state's
        /// set-point. This is the controller for the default parameters.
        #last_doc
        #[inline]
        pub fn control(x: [#float; #n] #last) -> [#float; #m] {
            let mut u = [0.0; #m];
            program::#law(&#given, &mut u);
            u
        }

        /// The estimated cost to go from a state. It means little where [`is_inside`] is false.
        #[inline]
        pub fn value(x: [#float; #n]) -> #float {
            program::#cost_to_go(&#at_rest)
        }

        /// Whether a state is within its limits, and among those that the design's trajectories
        /// visited. Elsewhere a tame continuation of the law acts, which was not checked.
        #[inline]
        pub fn is_inside(x: [#float; #n]) -> bool {
            program::#covers(&#at_rest)
        }

        /// A feedback law as plain data, which can be copied out of a [`Solver`].
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct Controller {
            gains: [#float; #gain_count],
        }

        impl Controller {
            /// The controller that was solved at build time, for the default parameters.
            pub const PRECOMPUTED: Self = Self { gains: #gains };

            /// As the module's [`control`], with this law.
            #[inline]
            pub fn control(&self, x: [#float; #n] #last) -> [#float; #m] {
                let mut u = [0.0; #m];
                program::#law_with(&self.gains, &#given, &mut u);
                u
            }

            /// As the module's [`value`], with this law.
            #[inline]
            pub fn value(&self, x: [#float; #n]) -> #float {
                program::#cost_to_go_with(&self.gains, &#at_own_rest)
            }

            /// The inputs that hold the set-point.
            #[inline]
            pub fn trim(&self) -> [#float; #m] {
                [#(self.gains[#trim]),*]
            }

            #live
        }
    }
}

fn live(problem: &Problem, file: &DesignFile) -> TokenStream {
    let float = Rust(problem.options.float);
    let [n, gain_count] = [problem.states.len(), file.gains.len()].map(int);
    let params =
        problem
            .params
            .iter()
            .enumerate()
            .map(|(at, param)| match (int(at), param.is_live()) {
                (at, true) => quote!(OutOfRange { param: #at }),
                (at, false) => quote!(NotLive { param: #at }),
            });
    let trims = (0..problem.inputs.len())
        .map(int)
        .map(|input| quote!(TrimOutOfLimits { input: #input }));
    let (faults, errors): (Vec<_>, Vec<_>) = (1..).map(int).zip(params.chain(trims)).unzip();
    let at_rest = at_trim(problem, quote!(self));
    let [gains_at, covers_with] = [GAINS_AT, COVERS].map(|name| format_ident!("{name}"));
    quote! {
        /// The law for these values of the live and estimated parameters, with no solve. The
        /// other parameters must have their defaults: a [`Solver`] changes those.
        #[inline]
        pub fn at(params: &Params) -> Result<Self, Error> {
            let mut gains = [0.0; #gain_count];
            match program::#gains_at(&param_values(params), &mut gains) as u32 {
                0 => Ok(Self { gains }),
                #(#faults => Err(Error::#errors),)*
                _ => Err(Error::NonFinite),
            }
        }

        /// As the module's [`is_inside`], about this law's set-point.
        #[inline]
        pub fn is_inside(&self, x: [#float; #n]) -> bool {
            program::#covers_with(&self.gains, &#at_rest)
        }
    }
}
