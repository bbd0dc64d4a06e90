//! Emits the constants of the solver's equations.

use std::collections::BTreeMap;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use sga_integrals::schedule::Family;

use super::tokens::{Rust, int, ints};
use crate::design::search::Design;

pub fn emit(design: &Design) -> TokenStream {
    let (solver, float) = (&design.deployed.solver, Rust(design.model.options.float));
    let (system, settings) = (&solver.system, &solver.settings);
    let views = system.views.iter().map(|view| {
        let (offset, strides) = (int(view.offset as usize), ints(view.strides.map(usize::from)));
        let [derivatives, reach] = [view.derivatives, view.reach].map(usize::from).map(int);
        quote!(View { offset: #offset, strides: #strides, derivatives: #derivatives, reach: #reach })
    });
    let basis_name =
        |family: &Family| format_ident!("{}_POWERS", family.basis.name().to_uppercase());
    let distinct: BTreeMap<_, _> = system
        .families
        .iter()
        .map(|family| (family.basis, family))
        .collect();
    let (names, powers): (Vec<_>, Vec<_>) = distinct
        .values()
        .map(|family| (basis_name(family), float.numbers(&family.powers())))
        .unzip();
    let axes = system.families.iter().map(basis_name);
    let params = solver.params.iter().map(|param| {
        let [default, low, high] =
            [param.default, param.range.0, param.range.1].map(|value| float.number(value));
        quote!(support::retune::Param { default: #default, range: (#low, #high) })
    });
    let [
        states,
        unknowns,
        degree,
        cost_terms,
        drift_terms,
        tables,
        table_entries,
        terms,
        iteration_limit,
    ] = [
        system.widths.len(),
        system.space.unknowns(),
        system.space.degree,
        system.cost_terms,
        system.drift_terms,
        solver.schedules.len(),
        system.offsets[solver.schedules.len()],
        system.weights.len(),
        settings.iteration_limit as usize,
    ]
    .map(int);
    let exponents = ints(
        system
            .space
            .exponents
            .iter()
            .map(|&exponent| exponent.into()),
    );
    let skips = ints(system.space.skips.iter().map(|&skip| skip.into()));
    let [tolerance, reuse_below] =
        [settings.tolerance, settings.reuse_below].map(|value| float.number(value));
    let [precomputed, lqr] =
        [&solver.precomputed, &solver.lqr].map(|unknowns| float.numbers(unknowns));
    quote! {
        #(const #names: &[#float] = &#powers;)*

        /// The shape of the Galerkin equations, and where a solve starts and stops.
        const SETUP: support::retune::Setup<'static, #float> = support::retune::Setup {
            galerkin: support::galerkin::Galerkin {
                states: #states,
                unknowns: #unknowns,
                degree: #degree,
                exponents: &#exponents,
                skips: &#skips,
                cost_terms: #cost_terms,
                drift_terms: #drift_terms,
                views: &[#(#views),*],
                powers: &[#(#axes),*],
            },
            settings: support::sga::Settings { tolerance: #tolerance, reuse_below: #reuse_below, iteration_limit: #iteration_limit },
            tables: #tables,
            table_entries: #table_entries,
            terms: #terms,
            params: &[#(#params),*],
            precomputed: &#precomputed,
            lqr: &#lqr,
        };
    }
}
