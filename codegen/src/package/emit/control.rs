//! Emits the controller: `control`, `value`, `is_inside` and the type `Controller`.

use proc_macro2::TokenStream;
use quote::quote;

use super::fitted;
use super::tokens::{Rust, int};
use crate::controller::law::Layout;
use crate::design::search::Design;

pub fn emit(design: &Design) -> TokenStream {
    let (model, controller) = (&design.model, &design.deployed.precomputed);
    let (float, feedback) = (Rust(model.options.float), &design.deployed.law.feedback);
    let (states, inputs) = (model.states.len(), model.inputs.len());
    let (n, m, gain_count) = (int(states), int(inputs), int(controller.gains.len()));
    let gains = float.numbers(&controller.gains);
    let trim = (0..inputs).map(|input| int(Layout(model).trim(input)));

    let outer = design.outer_law();
    let (locating, located) = float.program(&outer.locate, "gains");
    let (deviation, inside) = (&located[..states], &located[states]);
    let (steering, steered) = float.program(&feedback.inputs, "gains");
    let (valuing, value) = float.program(&feedback.value, "gains");
    let is_inside = if design.recipe.handover.is_some() {
        let (statements, outputs) =
            float.program(&design.recipe.envelope.outer_law(model).locate, "gains");
        let inside = &outputs[states];
        quote!(#statements #inside)
    } else {
        quote!(locate(gains, x).1)
    };
    let gains_type = quote!(&[#float; #gain_count]);
    let beyond = match &design.deployed.law.fitted {
        Some(fitted) => fitted::emit(model, fitted, &gains_type),
        None => outer_law(design, &gains_type),
    };
    let control_doc = format!(
        " The inputs `[{}]` for the state `[{}]`.",
        model.inputs.join(", "),
        model.states.join(", ")
    );

    quote! {
        #[doc = #control_doc]
        ///
        /// They are finite and within the limits for any state. A NaN counts as that state's
        /// set-point. This is the controller for the default parameters.
        #[inline]
        pub fn control(x: [#float; #n]) -> [#float; #m] {
            steer(&Controller::PRECOMPUTED.gains, x)
        }

        /// The estimated cost to go from a state. It means little where [`is_inside`] is false.
        #[inline]
        pub fn value(x: [#float; #n]) -> #float {
            Controller::PRECOMPUTED.value(x)
        }

        /// Whether a state is among those that the design's trajectories visited. Elsewhere a tame
        /// continuation of the law acts, which was not checked.
        #[inline]
        pub fn is_inside(x: [#float; #n]) -> bool {
            covers(&Controller::PRECOMPUTED.gains, x)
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
            pub fn control(&self, x: [#float; #n]) -> [#float; #m] {
                steer(&self.gains, x)
            }

            /// As the module's [`value`], with this law.
            #[inline]
            pub fn value(&self, x: [#float; #n]) -> #float {
                estimate(&self.gains, x)
            }

            /// The inputs that hold the set-point.
            #[inline]
            pub fn trim(&self) -> [#float; #m] {
                [#(self.gains[#trim]),*]
            }
        }

        /// The deviation from the set-point, and whether it is within the envelope.
        #[inline(always)]
        fn locate(gains: &[#float; #gain_count], x: [#float; #n]) -> ([#float; #n], bool) {
            #locating
            ([#(#deviation),*], #inside)
        }

        #[inline(always)]
        fn covers(gains: #gains_type, x: [#float; #n]) -> bool {
            #is_inside
        }

        /// The input gain times the value function's gradient, by Horner's rule, and then the limits.
        #[inline(always)]
        fn feedback(gains: #gains_type, x: [#float; #n], extra: [#float; #m]) -> [#float; #m] {
            #steering
            [#(#steered),*]
        }

        #[inline(always)]
        fn polynomial_value(gains: #gains_type, x: [#float; #n]) -> #float {
            #valuing
            #(#value)*
        }

        #beyond
    }
}

/// `steer` and `estimate` for a polynomial that acts throughout its envelope.
fn outer_law(design: &Design, gains: &TokenStream) -> TokenStream {
    let (model, float) = (&design.model, Rust(design.model.options.float));
    let (n, m) = (int(model.states.len()), int(model.inputs.len()));
    let (pulling, pulled) = float.program(&design.outer_law().pull, "gains");
    let (nearer, additions) = pulled.split_at(model.states.len());
    quote! {
        #[inline(always)]
        fn steer(gains: #gains, x: [#float; #n]) -> [#float; #m] {
            let (x, inside) = locate(gains, x);
            let (x, extra) = if inside { (x, [0.0; #m]) } else { pull(gains, x) };
            feedback(gains, x, extra)
        }

        #[inline(always)]
        fn estimate(gains: #gains, x: [#float; #n]) -> #float {
            polynomial_value(gains, locate(gains, x).0)
        }

        /// A deviation at which the polynomial law acts, and the linear law for the rest of the way.
        #[inline(always)]
        fn pull(gains: #gains, x: [#float; #n]) -> ([#float; #n], [#float; #m]) {
            #pulling
            ([#(#nearer),*], [#(#additions),*])
        }
    }
}
