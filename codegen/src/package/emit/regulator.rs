//! Emits the type `Regulator`.

use std::ops::Range;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use sga_ir::Var;
use sga_model::Model;
use sga_syntax::Param;

use super::tokens::{Rust, int};
use crate::controller::regulator::{Flag, Memory, Regulator, Update};
use crate::design::search::Design;

pub fn emit(design: &Design) -> Option<TokenStream> {
    let (model, regulator) = (&design.model, design.regulator.as_ref()?);
    let (float, memory) = (Rust(model.options.float), &regulator.memory);
    let [n, m, p, slots] = [
        &memory.state,
        &memory.acting,
        &memory.readings,
        &(0..memory.slots()),
    ]
    .map(|part| int(part.len()));
    let fresh = regulator.fresh.iter().enumerate().map(|(slot, &value)| {
        match memory.guessed(slot).map(int) {
            Some(axis) => quote!(guess[#axis]),
            None => float.number(value),
        }
    });
    let [readings, given, aim, state, ahead, newest] = [
        &memory.readings,
        &memory.given,
        &memory.aim,
        &memory.state,
        &memory.ahead,
        &memory.newest(),
    ]
    .map(places);
    let gains = match design.deployed.live {
        Some(_) => quote! {
            tick::govern(&mut self.memory);
            let gains = &interpolate(&#aim);
        },
        None => quote!(let gains = &Controller::PRECOMPUTED.gains;),
    };
    let passing = pass_late_inputs(memory);
    let fields = model
        .params
        .iter()
        .zip(memory.values.clone())
        .map(|(param, slot)| field(model, param, slot));
    let flags = Flag::ALL.map(|flag| {
        let (name, slot) = (format_ident!("{}", flag.name()), int(memory.flag(flag)));
        quote!(status.#name = self.memory[#slot] != 0.0;)
    });
    let updates = updates(design, regulator);
    let gain_count = int(design.deployed.precomputed.gains.len());
    Some(quote! {
        /// The whole loop from readings to inputs, in fixed memory. It can be a `static`.
        #[derive(Clone, Debug)]
        pub struct Regulator {
            memory: [#float; #slots],
            started: bool,
        }

        impl Regulator {
            /// A regulator with this first guess of the state, which may be a region off.
            pub const fn new(guess: [#float; #n]) -> Self {
                Self { memory: [#(#fresh),*], started: false }
            }

            /// Call this once a tick. It gives finite inputs within the limits, whatever it is given.
            ///
            /// It takes the live fields of `params`, clamped to their ranges, and ignores the
            /// estimated ones. A reading that is not finite is skipped. See [`Self::status`].
            #[inline]
            pub fn step(&mut self, readings: [#float; #p], params: &Params) -> [#float; #m] {
                #given = param_values(params);
                tick::admit(&mut self.memory);
                self.observe(readings);
                #gains
                self.act(gains)
            }

            /// As [`Self::step`], but with a law from a [`Solver`], and that law's parameters. Its
            /// set-point is not approached by stages, so keep it within a region of the state.
            #[inline]
            pub fn step_with(&mut self, readings: [#float; #p], controller: &Controller) -> [#float; #m] {
                tick::adopt(&mut self.memory, &controller.gains);
                self.observe(readings);
                self.act(&controller.gains)
            }

            /// The estimate of the state when the last readings were taken.
            #[inline]
            pub fn state(&self) -> [#float; #n] {
                #state
            }

            /// The parameters of the last tick, with the estimates. All are within their ranges.
            #[inline]
            pub fn params(&self) -> Params {
                Params { #(#fields),* }
            }

            /// What the last tick met.
            #[inline]
            pub fn status(&self) -> ::sga_runtime::Status {
                let mut status = ::sga_runtime::Status::default();
                #(#flags)*
                status
            }

            /// Takes in the readings, and predicts the state at which the next input will act.
            #[inline(always)]
            fn observe(&mut self, readings: [#float; #p]) {
                #readings = readings;
                tick::correct(&mut self.memory);
                if !self.started {
                    self.started = true;
                    tick::prime(&mut self.memory);
                }
                tick::begin_prediction(&mut self.memory);
                #passing
            }

            #[inline(always)]
            fn act(&mut self, gains: &[#float; #gain_count]) -> [#float; #m] {
                let inputs = steer(gains, #ahead);
                #newest = inputs;
                tick::predict(&mut self.memory);
                inputs
            }
        }

        /// The parts of a regulator's tick, on its memory `m`.
        mod tick {
            use super::*;

            #(#updates)*
        }
    })
}

/// An array of some slots, to read or to assign.
fn places(slots: &Range<usize>) -> TokenStream {
    let slots = slots.clone().map(int);
    quote!([#(self.memory[#slots]),*])
}

fn pass_late_inputs(memory: &Memory) -> Option<TokenStream> {
    let acting = places(&memory.acting);
    let [ticks, m] = [memory.late_ticks(), memory.acting.len()].map(int);
    let first = memory.input(1).map(int);
    (memory.late_ticks() > 0).then(|| {
        quote! {
            for late in 0..#ticks {
                #acting = [#(self.memory[#first + #m * late]),*];
                tick::advance(&mut self.memory);
            }
        }
    })
}

fn field(model: &Model, param: &Param, slot: usize) -> TokenStream {
    let (name, slot, own) = (
        format_ident!("{}", param.name),
        int(slot),
        Rust(param.float),
    );
    let [low, high] = [param.range.0, param.range.1].map(|end| own.number(end));
    match param.float == model.options.float {
        true => quote!(#name: self.memory[#slot].max(#low).min(#high)),
        false => quote!(#name: (self.memory[#slot] as #own).max(#low).min(#high)),
    }
}

fn updates(design: &Design, regulator: &Regulator) -> Vec<TokenStream> {
    let float = Rust(design.model.options.float);
    let [slots, gain_count] = [
        regulator.memory.slots(),
        design.deployed.precomputed.gains.len(),
    ]
    .map(int);
    let function = |(name, update): (&str, &Update), more: TokenStream| {
        let (statements, outputs) = float.program_with(&update.program, &|var| match var {
            Var::Param(at) => format!("gains[{at}]"),
            Var::Input(slot) | Var::State(slot) => format!("m[{slot}]"),
        });
        let (name, targets) = (
            format_ident!("{name}"),
            update.slots.iter().copied().map(int),
        );
        let assignment =
            (!outputs.is_empty()).then(|| quote!([#(m[#targets]),*] = [#(#outputs),*];));
        quote! {
            #[inline(always)]
            pub fn #name(m: &mut [#float; #slots] #more) {
                #statements
                #assignment
            }
        }
    };
    let own = regulator.updates().map(|update| function(update, quote!()));
    own.into_iter()
        .chain([function(
            ("adopt", &regulator.adopt),
            quote!(, gains: &[#float; #gain_count]),
        )])
        .collect()
}
