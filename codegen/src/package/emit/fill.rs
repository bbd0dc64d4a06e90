//! Emits each table's schedule as a function, and the type `Tables`.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use sga_integrals::schedule::{Integrated, Kernel, OnTarget, Origin, Schedule, Source};
use sga_ir::Var;
use sga_ir::print::comment;
use sga_syntax::Problem;

use super::tokens::{Rust, int, ints};
use crate::controller::law::Solver;

/// Tables are unrolled until they hold this many products. Beyond, loops build faster, take less
/// flash, and run about as fast.
const UNROLLED_PRODUCTS: usize = 1_600;

const INDICES: [&str; 3] = ["i", "j", "k"];

pub fn emit(problem: &Problem, solver: &Solver) -> TokenStream {
    let float = Rust(problem.options.float);
    let (offsets, count) = (&solver.offsets, solver.schedules.len());
    let mut by_size: Vec<usize> = solver.schedules.iter().map(Schedule::operations).collect();
    by_size.sort_unstable();
    let fitting = (0..count)
        .take_while(|&last| by_size[..=last].iter().sum::<usize>() <= UNROLLED_PRODUCTS)
        .last();
    let (mut functions, mut arms, mut docs) = (Vec::new(), Vec::new(), Vec::new());
    for (at, schedule) in solver.schedules.iter().enumerate() {
        let (name, entries) = (format_ident!("fill_{at}"), int(schedule.shape.entries()));
        let seeds = match &schedule.on_target {
            Some(OnTarget::Quadrature(rule)) => integrated_seeds(float, schedule, rule),
            Some(OnTarget::ClosedForm(program)) => {
                let places = schedule.seeds.iter().map(|&(place, _)| int(place));
                let (statements, values) = float.program(program, "params");
                quote!({ #statements #(table[#places] = #values;)* })
            }
            None => constant_seeds(float, schedule),
        };
        let small = fitting.is_some_and(|last| schedule.operations() <= by_size[last]);
        let body = if small {
            unrolled(float, schedule)
        } else {
            looped(float, schedule)
        };
        let coefficients = (schedule.uses_equation() && !schedule.coefficients.outputs.is_empty())
            .then(|| {
                let values = float.array(&schedule.coefficients, "params");
                let count = int(schedule.coefficients.outputs.len());
                quote!(let coefficients: [#float; #count] = #values;)
            });
        let description = format!(
            "`{} / {:e}`",
            comment(&solver.descriptions[at]),
            schedule.magnitude
        );
        let doc = format!(
            " {description}. Seeds: {}. Products: {}.",
            schedule.seeds.len(),
            schedule.operations()
        );
        functions.push(quote! {
            #[doc = #doc]
            #[inline]
            fn #name(params: &[#float], table: &mut [#float; #entries]) { #seeds #coefficients #body }
        });
        let (number, offset) = (int(at), int(offsets[at]));
        arms.push(quote!(#number => tables[#offset..].first_chunk_mut().map(|table| #name(params, table))));
        docs.push(format!(" - {at}: {description}"));
    }
    let (total, count, offsets) = (
        int(offsets[count]),
        int(count),
        ints(offsets.iter().copied()),
    );
    let last = int(solver.equations.degree);
    let layout = format!(" Each is stored by rows, with every index from 0 to {last}.");
    quote! {
        /// The one-axis tables of integrals that SGA reads. A [`Solver`] fills its own.
        ///
        /// `E` is the mean under the weight, and `p` the orthonormal polynomials of the deviation
        /// divided by the weight's width.
        #[doc = #layout]
        ///
        #(#[doc = #docs])*
        #[derive(Clone, Debug)]
        pub struct Tables {
            entries: [#float; #total],
        }

        impl Tables {
            /// Tables of zeros.
            pub const fn new() -> Self {
                Self { entries: [0.0; #total] }
            }

            /// Fills every table from its seeds, by recurrence.
            #[inline]
            pub fn fill(&mut self, params: &Params) {
                for table in 0..#count {
                    fill(table, &param_values(params), &mut self.entries);
                }
            }

            /// The tables, in the order above.
            pub fn iter(&self) -> impl Iterator<Item = &[#float]> {
                const OFFSETS: &[usize] = &#offsets;
                OFFSETS.windows(2).map(|ends| &self.entries[ends[0]..ends[1]])
            }
        }

        impl Default for Tables {
            fn default() -> Self {
                Self::new()
            }
        }

        /// Entries that are zero by parity or orthogonality are never written.
        #[inline]
        fn fill(table: usize, params: &[#float], tables: &mut [#float]) {
            match table {
                #(#arms,)*
                _ => None,
            };
        }

        #(#functions)*
    }
}

fn constant_seeds(float: Rust, schedule: &Schedule) -> TokenStream {
    let places = schedule.seeds.iter().map(|&(place, _)| int(place));
    let values = schedule.seeds.iter().map(|&(_, value)| float.number(value));
    if schedule.seeds.len() <= 8 {
        return quote!(#(table[#places] = #values;)*);
    }
    quote! {
        const SEEDS: &[(u32, #float)] = &[#((#places, #values)),*];
        for &(place, value) in SEEDS {
            table[place as usize] = value;
        }
    }
}

fn integrated_seeds(float: Rust, schedule: &Schedule, quadrature: &Integrated) -> TokenStream {
    let nodes = quadrature.nodes.iter().map(|&(t, weight)| {
        let (t, weight) = (float.number(t), float.number(weight));
        quote!((#t, #weight))
    });
    let (ladder, derivatives) = (float.numbers(&quadrature.ladder), &quadrature.derivatives);
    let (seeds, width) = (
        ints(schedule.seeds.iter().map(|&(place, _)| place)),
        float.number(quadrature.width),
    );
    let (statements, factor) = float.program_with(&quadrature.factor, &|var| match var {
        Var::Param(at) => format!("params[{at}]"),
        _ => "x".into(),
    });
    quote! {
        const RULE: support::seeds::Quadrature<'static, #float> = support::seeds::Quadrature {
            nodes: &[#(#nodes),*],
            ladder: &#ladder,
            derivatives: &[#(#derivatives),*],
            seeds: &#seeds,
        };
        RULE.integrate(|t| { let x = t * #width; #statements #(#factor)* }, table);
    }
}

/// The part of a source's weight that holds parameters, as a factor.
fn coefficient(source: &Source) -> Option<TokenStream> {
    let at = int(source.coefficient?);
    Some(quote!(coefficients[#at] *))
}

fn unrolled(float: Rust, schedule: &Schedule) -> TokenStream {
    let shape = schedule.shape;
    let step = |(kernel, index): (Kernel, _)| {
        let products = kernel.sources(&schedule.rules).filter_map(|(_, source)| {
            let (weight, place) = (
                source.weight(index, float.0),
                int(source.place(index, shape)?),
            );
            let weight = (weight != 1.0).then(|| float.number(weight)).into_iter();
            let coefficient = coefficient(source);
            Some(quote!(#(#weight *)* #coefficient table[#place]))
        });
        let place = int(shape.place(index));
        quote!(table[#place] = #(#products)+*;)
    };
    schedule.steps().map(step).collect()
}

/// A constant list of runs, and a loop for each kind of run.
fn looped(float: Rust, schedule: &Schedule) -> TokenStream {
    let (rank, size) = (schedule.shape.rank, schedule.shape.size);
    let mut loops: BTreeMap<(Kernel, usize, usize), usize> = BTreeMap::new();
    let runs = schedule.runs.iter().map(|run| {
        let next = loops.len();
        let kind = *loops
            .entry((run.kernel, run.axis, run.step))
            .or_insert(next);
        ints(
            [kind, run.count]
                .into_iter()
                .chain(run.start[..rank].iter().copied()),
        )
    });
    let runs: Vec<TokenStream> = runs.collect();
    let indices: Vec<_> = INDICES[..rank]
        .iter()
        .map(|name| format_ident!("{name}"))
        .collect();
    let place = |index: &[(usize, i32)]| {
        let strides = (0..rank as u32).rev().map(|power| size.pow(power));
        let parts = index
            .iter()
            .zip(strides.clone())
            .map(|(&(slot, _), stride)| {
                let (name, stride) = (
                    &indices[slot],
                    (stride > 1).then(|| int(stride)).into_iter(),
                );
                quote!(#name #(* #stride)*)
            });
        let shift: isize = index
            .iter()
            .zip(strides)
            .map(|(&(_, shift), stride)| shift as isize * stride as isize)
            .sum();
        let (sign, distance) = (
            if shift < 0 { quote!(-) } else { quote!(+) },
            int(shift.unsigned_abs()),
        );
        if shift == 0 {
            quote!(#(#parts)+*)
        } else {
            quote!(#(#parts)+* #sign #distance)
        }
    };
    let (mut named, mut weights) = (BTreeSet::new(), Vec::new());
    let mut product = |rule: usize, at: usize, source: &Source| {
        let factors = source.weights.iter().map(|(slot, values)| {
            let name = format_ident!("RULE_{rule}_TERM_{at}_{}", INDICES[*slot].to_uppercase());
            if named.insert(name.to_string()) {
                let (size, values) = (int(size), float.numbers(values));
                weights.push(quote!(const #name: &[#float; #size] = &#values;));
            }
            let index = &indices[*slot];
            quote!(#name[#index])
        });
        let (factors, place): (Vec<_>, _) = (factors.collect(), place(&source.index));
        let coefficient = coefficient(source);
        quote!(#(#factors *)* #coefficient table[#place])
    };
    let target = place(&(0..rank).map(|slot| (slot, 0)).collect::<Vec<_>>());
    let arms = loops.iter().map(|(&(kernel, axis, step), &kind)| {
        let products: Vec<_> = kernel.sources(&schedule.rules).map(|(at, source)| product(kernel.rule, at, source)).collect();
        let (kind, moving, stride) = (int(kind), &indices[axis], int(step));
        let assignment = quote!(table[#target] = #(#products)+*;);
        let rule = &schedule.rules[kernel.rule];
        let mirrors_row = rule.origin == Origin::Symmetry && axis == rank - 1 && rule.sources[0].index[axis].0 == axis;
        match step {
            0 => quote!(#kind => { #assignment }),
            _ if mirrors_row => {
                // Any entries in between are zero on both sides, and a block moves faster.
                let from = place(&rule.sources[0].index);
                quote!(#kind => { let from = #from; table.copy_within(from..=from + #stride * (count - 1), #target); })
            }
            _ => quote!(#kind => { for nth in 0..count { let #moving = #moving + #stride * nth; #assignment } }),
        }
    });
    let arms: Vec<TokenStream> = arms.collect();
    let (width, integer) = (
        int(rank + 2),
        if loops.len() > 256 {
            quote!(u16)
        } else {
            quote!(u8)
        },
    );
    quote! {
        #(#weights)*
        const RUNS: &[[#integer; #width]] = &[#(#runs),*];
        for run in RUNS {
            let [kind, count, #(#indices),*] = run.map(usize::from);
            match kind {
                #(#arms)*
                _ => {}
            }
        }
    }
}
