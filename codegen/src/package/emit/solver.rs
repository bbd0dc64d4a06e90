//! Emits the type `Solver`, and what `Params` needs.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use sga_syntax::Problem;

use super::control::Arguments;
use super::tokens::{Rust, int};
use crate::controller::law::{Solver, Trend};
use crate::package::design_file::DesignFile;

pub fn emit(problem: &Problem, file: &DesignFile) -> TokenStream {
    let solver = &file.solver;
    let float = Rust(problem.options.float);
    let [n, m] = [problem.states.len(), problem.inputs.len()].map(int);
    let Arguments {
        last, passed_on, ..
    } = Arguments::new(problem);
    let law_states = int(problem.law_states());
    let unknowns = int(solver.unknowns());
    let gain_count = int(file.gains.len());
    let (weighing, weights) = float.program(&solver.coefficients, "params");
    let (linearising, matrices) = float.program(&file.law.gain_map.linearised, "solution");
    let reads = solver
        .reads
        .iter()
        .map(|&reads| Literal::u64_unsuffixed(reads));
    let predict = solver.trend.as_ref().map(|trend| predict(float, trend));
    let prepare = prepare(problem, file);
    let admit = admit(problem, solver);
    let params = params(problem);
    let setup = super::setup::emit(float, solver);
    quote! {
        /// Runs SGA on the target for other parameters, in fixed memory. It can be a `static`.
        ///
        /// Its controller is replaced only by a solve that has converged and is stable at the
        /// set-point. Until then, and after any error, the old one stays in use.
        #[derive(Clone, Debug)]
        pub struct Solver {
            retuner: support::retune::Retuner<#float>,
            floats: [#float; SETUP.floats_needed()],
            pivots: [u16; #unknowns],
            controller: Controller,
            retuned: bool,
        }

        impl Solver {
            /// A solver whose controller is the precomputed one.
            pub const fn new() -> Self {
                Self {
                    retuner: support::retune::Retuner::IDLE,
                    floats: [0.0; SETUP.floats_needed()],
                    pivots: [0; #unknowns],
                    controller: Controller { gains: [0.0; #gain_count] },
                    retuned: false,
                }
            }

            /// The controller in use.
            #[inline]
            pub fn controller(&self) -> &Controller {
                if self.retuned { &self.controller } else { &Controller::PRECOMPUTED }
            }

            /// The inputs of the controller in use.
            #[inline]
            pub fn control(&self, x: [#float; #n] #last) -> [#float; #m] {
                self.controller().control(x #passed_on)
            }

            /// Starts to retune from the controller in use, in place of any solve under way.
            /// Parameters outside their ranges, or whose trim is outside the input limits, are
            /// refused, which changes nothing.
            #[inline]
            pub fn begin(&mut self, params: &Params) -> Result<(), Error> {
                self.retuner.begin(&SETUP, &mut self.floats, &admit(params)?, support::retune::Guess::Current)
            }

            /// Does one bounded piece of the solve: a table, a row of the equations, or a column of
            /// their factorisation. Call it between control ticks until it is done or fails.
            #[inline]
            pub fn step(&mut self) -> Result<Progress, Error> {
                let storage = support::sga::Storage { floats: &mut self.floats, pivots: &mut self.pivots };
                let progress = self.retuner.step(&SETUP, &Equations, storage)?;
                if let (Progress::Done, Some(solution)) = (progress, SETUP.solution(&self.floats).first_chunk()) {
                    let gains = prepare(solution)?;
                    if !gains.iter().all(|gain| gain.is_finite()) {
                        return Err(Error::NonFinite);
                    }
                    self.controller = Controller { gains };
                    self.retuned = true;
                }
                Ok(progress)
            }

            /// [`begin`](Self::begin), and then every [`step`](Self::step).
            #[inline]
            pub fn retune(&mut self, params: &Params) -> Result<(), Error> {
                self.begin(params)?;
                self.finish()
            }

            /// As [`retune`](Self::retune), but from LQR's value function. The build does not check
            /// this path: at searched widths it may fail, or find another solution.
            #[inline]
            pub fn solve_from_lqr(&mut self, params: &Params) -> Result<(), Error> {
                self.retuner.begin(&SETUP, &mut self.floats, &admit(params)?, support::retune::Guess::Lqr)?;
                self.finish()
            }

            #[inline]
            fn finish(&mut self) -> Result<(), Error> {
                while self.step()? != Progress::Done {}
                Ok(())
            }
        }

        impl Default for Solver {
            fn default() -> Self {
                Self::new()
            }
        }

        /// The parts of a solve that are particular to this problem.
        struct Equations;

        impl support::retune::Plant<#float> for Equations {
            #[inline]
            fn fill(&self, table: usize, params: &[#float], tables: &mut [#float]) {
                fill(table, params, tables);
            }

            #[inline]
            fn coefficients(&self, params: &[#float], coefficients: &mut [#float]) {
                #weighing
                coefficients.copy_from_slice(&[#(#weights),*]);
            }

            #[inline]
            fn is_stable(&self, solution: &[#float]) -> bool {
                #linearising
                let matrices = [#(#matrices),*];
                support::stability::is_stable::<#float, #law_states>(&matrices, None)
            }

            #[inline]
            fn reads(&self, table: usize) -> u64 {
                const READS: &[u64] = &[#(#reads),*];
                READS[table]
            }

            #predict
        }

        #prepare
        #admit
        #params
        #setup
    }
}

fn predict(float: Rust, trend: &Trend) -> TokenStream {
    let polynomials = float.array(&trend.polynomials, "params");
    let surpluses = trend.surpluses.iter().map(|surplus| float.numbers(surplus));
    quote! {
        #[inline]
        fn predict(&self, params: &[#float], sign: #float, v: &mut [#float]) -> bool {
            const TREND: &[&[#float]] = &[#(&#surpluses),*];
            let polynomials = #polynomials;
            for (polynomial, surplus) in polynomials.into_iter().zip(TREND) {
                <#float as support::Real>::add_scaled(v, sign * polynomial, surplus);
            }
            true
        }
    }
}

fn prepare(problem: &Problem, file: &DesignFile) -> TokenStream {
    let float = Rust(problem.options.float);
    let (states, inputs) = (problem.law_states(), problem.inputs.len());
    let solved = problem.params.len() + file.solver.unknowns();
    let [length, gain_count] = [solved, file.gains.len()].map(int);
    let hold = file.solver.hold.as_ref().map(|hold| {
        let timing = if hold.discrete {
            quote!(Discrete)
        } else {
            quote!(Held)
        };
        // The sampled LQR's gain, its value function and its mean state.
        let whole = int(solved + (inputs + 2 * states) * states);
        let [n, size] = [states, states + inputs].map(int);
        let matrices = float.array(&hold.matrices, "solution");
        let period = float.number(hold.period);
        quote! {
            let matrices = #matrices;
            let mut whole = [0.0; #whole];
            let (solved, sampled_lqr) = whole.split_at_mut(#length);
            solved.copy_from_slice(solution);
            let timing = ::sga_runtime::hold::Timing::#timing(#period);
            ::sga_runtime::hold::lqr::<#float, #size>(#n, &matrices, timing, sampled_lqr)?;
            let solution = &whole;
        }
    });
    let (statements, gains) = float.program(&file.law.gain_map.prepare, "solution");
    quote! {
        /// The gains, from the parameters and the value function's monomial coefficients.
        #[inline]
        fn prepare(solution: &[#float; #length]) -> Result<[#float; #gain_count], Error> {
            #hold
            #statements
            Ok([#(#gains),*])
        }
    }
}

fn admit(problem: &Problem, solver: &Solver) -> TokenStream {
    let (float, count) = (Rust(problem.options.float), int(problem.params.len()));
    let check = solver.trim.as_ref().map(|check| {
        let trim = float.array(&check.trim, "params");
        let (low, high): (Vec<f64>, Vec<f64>) = check.limits.iter().copied().unzip();
        let (low, high, m) = (float.numbers(&low), float.numbers(&high), int(problem.inputs.len()));
        quote! {
            let trim: [#float; #m] = #trim;
            let beyond = (0..#m).find(|&at| !(#low[at] <= trim[at] && trim[at] <= #high[at]));
            let in_range = SETUP.params.iter().zip(params).all(|(param, value)| param.range.0 <= value && value <= param.range.1);
            if let (Some(input), true) = (beyond, in_range) {
                return Err(Error::TrimOutOfLimits { input });
            }
        }
    });
    quote! {
        /// The parameters as numbers, unless no input within the limits holds their set-point.
        #[inline]
        fn admit(params: &Params) -> Result<[#float; #count], Error> {
            let params = param_values(params);
            #check
            Ok(params)
        }
    }
}

fn params(problem: &Problem) -> TokenStream {
    let (float, count) = (Rust(problem.options.float), int(problem.params.len()));
    let names: Vec<_> = problem
        .params
        .iter()
        .map(|param| format_ident!("{}", param.name))
        .collect();
    let defaults = problem
        .params
        .iter()
        .map(|param| Rust(param.float).number(param.default));
    let values = problem.params.iter().zip(&names).map(|(param, name)| {
        if param.float == float.0 {
            quote!(params.#name)
        } else {
            quote!(params.#name as #float)
        }
    });
    let declaration = if problem.params.is_empty() {
        quote! {
            /// This problem has no parameters: pass `&Params::default()`.
            #[derive(Clone, Copy, Debug)]
            pub struct Params {}
        }
    } else {
        quote!(
            use super::Params;
        )
    };
    quote! {
        #declaration

        impl Default for Params {
            fn default() -> Self {
                Self { #(#names: #defaults),* }
            }
        }

        #[inline]
        fn param_values(params: &Params) -> [#float; #count] {
            [#(#values),*]
        }
    }
}
