//! Emits `Controller::at`, for a problem with live parameters.

use proc_macro2::TokenStream;
use quote::quote;

use super::tokens::{Rust, int};
use crate::design::search::Design;

pub fn emit(design: &Design) -> Option<TokenStream> {
    let (model, program) = (&design.model, design.deployed.live.as_ref()?);
    let float = Rust(model.options.float);
    let [n, count, gain_count] = [
        model.states.len(),
        model.params.len(),
        program.outputs.len(),
    ]
    .map(int);
    let checks = model.params.iter().enumerate().map(|(at, param)| {
        let (at, [low, high]) = (int(at), param.live_ends().map(|end| float.number(end)));
        let error = if param.is_live() {
            quote!(OutOfRange)
        } else {
            quote!(NotLive)
        };
        quote! {
            if !(#low <= params[#at] && params[#at] <= #high) {
                return Err(Error::#error { param: #at });
            }
        }
    });
    let (statements, gains) = float.program(program, "params");
    Some(quote! {
        impl Controller {
            /// The law for these values of the live and estimated parameters, with no solve. The
            /// other parameters must have their defaults: a [`Solver`] changes those.
            #[inline]
            pub fn at(params: &Params) -> Result<Self, Error> {
                let params = admit(params)?;
                #(#checks)*
                let gains = interpolate(&params);
                if !gains.iter().all(|gain| gain.is_finite()) {
                    return Err(Error::NonFinite);
                }
                Ok(Self { gains })
            }

            /// As the module's [`is_inside`], about this law's set-point.
            #[inline]
            pub fn is_inside(&self, x: [#float; #n]) -> bool {
                covers(&self.gains, x)
            }
        }

        /// The gains, from a polynomial in the live parameters.
        #[inline(always)]
        fn interpolate(params: &[#float; #count]) -> [#float; #gain_count] {
            #statements
            [#(#gains),*]
        }
    })
}
