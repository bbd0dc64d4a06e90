//! The [`macro@sga_problem`] attribute.

use std::env;
use std::path::PathBuf;

use proc_macro::{Span, TokenStream};

/// Designs a near-optimal feedback controller for the plant and the cost in a module.
///
/// The module defines `dynamics` or `next_state`, `cost`, and optionally `Params` and `measure`. It gains
/// the functions `control`, `value` and `is_inside`, and the types `Controller`, `Solver`, `Tables` and
/// perhaps `Regulator`. The crate must also depend on `sga-runtime`. If no controller passes a check on
/// sampled starts, the build fails and says why.
///
/// | Option | Meaning | Default |
/// |---|---|---|
/// | `region = [..]` | the starts that must settle: half-widths, or absolute ranges | required |
/// | `degree = n` | highest total degree of the value function | by the problem's size |
/// | `float = f32` | float type of the generated code | `f64` |
/// | `setpoint = [..]` | the state to hold, with `about(guess)` for one to solve for; `cost` takes deviations | zero |
/// | `input_limits = [lo..=hi, ..]` | the inputs never pass these | none |
/// | `state_limits = [lo..=hi, ..]` | absolute bounds that no trajectory may pass, or `soft(lo..=hi, weight)` | none |
/// | `constraints = allowed` | names a function of `x` and `u` that gives comparisons, which must hold at every tick | none |
/// | `rate_limits = [lo..=hi, ..]`, `rate_weights = [..]` | limit each input's rate, or add its square to the cost; `control` then takes the last inputs too | none |
/// | `quaternion = [w, a, b, c]` | states that make a unit quaternion | none |
/// | `tolerance = [..]` | half-widths of the target set | `region` / 1000 |
/// | `sample_time = s` | the law is designed for an input that is held this long | continuous |
/// | `wrap = [name, ..]` | states that are angles | none |
/// | `noise = [..]` | each sensor's standard deviation, which adds a filter | no filter |
/// | `process_noise = [..]` | how far each state and estimated parameter strays in a second | chosen |
/// | `delay = s` | from a reading until its input acts | none |
/// | `phase_margin = deg`, `gain_margin = k` | the least margins, at all inputs at once | a warning if thin |
/// | `operations = n` | the most operations that a control step may take | no limit |
/// | `design = "rod.design.json"` | reads the controller from this file, which `sga design FILE --save` writes | designed in the build |
/// | `basis = legendre` | or `hermite`, `chebyshev`, or a list | Hermite where it exists |
/// | `scale = [..]` | fixes the weight's widths: one solve, and the check is not enforced | searched |
///
/// ```
/// #[sga_macros::sga_problem(region = [1.8, 1.5])]
/// mod pendulum {
///     pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
///         [rate, 9.81 * angle.sin() - 0.1 * rate + torque]
///     }
///
///     pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
///         angle * angle + rate * rate + torque * torque
///     }
/// }
///
/// let [torque] = pendulum::control([0.4, 0.0]);
/// assert!(torque < -9.81 * 0.4_f64.sin());
/// ```
#[proc_macro_attribute]
pub fn sga_problem(options: TokenStream, module: TokenStream) -> TokenStream {
    // An editor may not tell the file. Most problems then lie in the crate's `src`.
    let guess = || {
        PathBuf::from_iter([
            env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default(),
            "src/lib.rs".into(),
        ])
    };
    let file = Span::call_site().local_file().unwrap_or_else(guess);
    sga_codegen::api::attribute(options.into(), module.into(), &file).into()
}
