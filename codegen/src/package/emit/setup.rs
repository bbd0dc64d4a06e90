//! Emits the constants of the solver's equations.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::tokens::{Rust, int, ints};
use crate::controller::law::Solver;

pub fn emit(float: Rust, solver: &Solver) -> TokenStream {
    let (equations, settings) = (&solver.equations, &solver.stopping);
    let views = equations.views().into_iter().map(|view| {
        let (offset, strides) = (int(view.offset as usize), ints(view.strides.map(usize::from)));
        let [derivatives, reach] = [view.derivatives, view.reach].map(usize::from).map(int);
        quote!(View { offset: #offset, strides: #strides, derivatives: #derivatives, reach: #reach })
    });
    let mut distinct: Vec<&Vec<f64>> = Vec::new();
    for powers in &equations.powers {
        distinct.extend((!distinct.contains(&powers)).then_some(powers));
    }
    let name = |powers: &Vec<f64>| {
        format_ident!(
            "POWERS_{}",
            distinct
                .iter()
                .take_while(|known| **known != powers)
                .count()
        )
    };
    let names = distinct.iter().map(|powers| name(powers));
    let powers = distinct.iter().map(|powers| float.numbers(powers));
    let axes = equations.powers.iter().map(name);
    let params = solver.params.iter().map(|param| {
        let [default, low, high] = param.map(|value| float.number(value));
        quote!(support::retune::Param { default: #default, range: (#low, #high) })
    });
    let states = int(equations.powers.len());
    let unknowns = int(solver.unknowns());
    let degree = int(equations.degree);
    let [cost_terms, drift_terms] = [equations.cost_terms, equations.drift_terms].map(int);
    let terms = int(solver.coefficients.outputs.len());
    let [tables, table_entries] = [solver.schedules.len(), solver.table_entries()].map(int);
    let iteration_limit = int(settings.iteration_limit as usize);
    let exponents = ints(equations.exponents.iter().map(|&exponent| exponent.into()));
    let skips = ints(equations.skips.iter().map(|&skip| skip.into()));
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
