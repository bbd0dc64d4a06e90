//! Emits a fitted law's gate and networks.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use sga_ir::Float;
use sga_model::Model;

use super::tokens::{Rust, int};
use crate::controller::law::{Fitted, Network};

/// `steer` and `estimate`, on top of `locate`, `feedback` and `polynomial_value`.
pub fn emit(model: &Model, fitted: &Fitted, gains: &TokenStream) -> TokenStream {
    let (float, states, inputs) = (
        Rust(model.options.float),
        model.states.len(),
        model.inputs.len(),
    );
    let (n, m, count) = (int(states), int(inputs), int(fitted.fit.policy.inputs()));
    let (gating, gated) = float.program(&fitted.gate, "gains");
    let (finite, share) = (&gated[..states], &gated[states]);
    let (sensing, features) = float.program(&fitted.features, "gains");
    let (blend, (valuing, value)) = (
        float.array(&fitted.inputs, "gains"),
        float.program(&fitted.value, "gains"),
    );
    let each: Vec<_> = (0..inputs).map(int).collect();
    let (policy, critic) = (
        network("policy", &fitted.fit.policy),
        network("log_value", &fitted.fit.value),
    );
    quote! {
        /// SGA's law near the set-point, the fitted network further out, and a blend in between.
        #[inline(always)]
        fn steer(gains: #gains, x: [#float; #n]) -> [#float; #m] {
            let (x, share) = gate(locate(gains, x).0);
            let near = if share < 1.0 { feedback(gains, x, [0.0; #m]) } else { [0.0; #m] };
            if share == 0.0 {
                return near;
            }
            let far = policy(features(gains, x));
            let extra = [#(far[#each] as #float,)* #(near[#each],)* share];
            #blend
        }

        #[inline(always)]
        fn estimate(gains: #gains, x: [#float; #n]) -> #float {
            let (x, share) = gate(locate(gains, x).0);
            let near = if share < 1.0 { polynomial_value(gains, x) } else { 0.0 };
            let extra = [log_value(features(gains, x))[0] as #float, near, share];
            #valuing
            #(#value)*
        }

        /// A finite deviation, and the network's share of the input there.
        #[inline(always)]
        fn gate(x: [#float; #n]) -> ([#float; #n], #float) {
            #gating
            ([#(#finite),*], #share)
        }

        #[inline(always)]
        fn features(gains: #gains, x: [#float; #n]) -> [f32; #count] {
            #sensing
            [#(#features),*].map(|feature: #float| feature as f32)
        }

        /// Each row holds a bias and then the weights.
        #[inline(always)]
        fn layer<const I: usize, const O: usize>(rows: &[(f32, [f32; I]); O], inputs: [f32; I], squash: bool) -> [f32; O] {
            let mut outputs = [0.0; O];
            for (output, (bias, weights)) in outputs.iter_mut().zip(rows) {
                let sum = weights.iter().zip(&inputs).fold(*bias, |sum, (weight, input)| sum + weight * input);
                *output = if squash { sum / (1.0 + sum.abs()) } else { sum };
            }
            outputs
        }

        #policy
        #critic
    }
}

fn network(name: &str, network: &Network) -> TokenStream {
    let (single, layers) = (Rust(Float::F32), &network.layers);
    let steps = layers.iter().enumerate().map(|(at, layer)| {
        let (table, squash) = (format_ident!("LAYER_{at}"), at + 1 < layers.len());
        let (inputs, outputs) = (int(layer.inputs()), int(layer.outputs()));
        let rows = layer.rows().map(|row| {
            let (bias, weights) = (single.number(row[0]), single.numbers(&row[1..]));
            quote!((#bias, #weights))
        });
        quote! {
            static #table: [(f32, [f32; #inputs]); #outputs] = [#(#rows),*];
            let units = layer(&#table, units, #squash);
        }
    });
    let (inputs, outputs) = (
        int(network.inputs()),
        int(layers[layers.len() - 1].outputs()),
    );
    let name = format_ident!("{name}");
    quote! {
        #[inline]
        fn #name(units: [f32; #inputs]) -> [f32; #outputs] {
            #(#steps)*
            units
        }
    }
}
