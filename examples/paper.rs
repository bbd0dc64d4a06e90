//! The example of Iori's paper: `x' = sin x + u` with cost `(x^2 + u^2) / 2`, for N = 4 to 14.
//!
//! Prints the seeds and the closed-loop costs, and draws the paper's figures into `target/paper`.

use std::error::Error;
use std::f64::consts::SQRT_2;
use std::ops::Range;
use std::path::Path;

use plotters::prelude::*;
use sga_codegen::api::Integrals;
use sga_codegen::syntax;
use sga_codegen::syntax::diagnostic::Outcome;
use sga_macros::sga_problem;
use sga_runtime::Simulation;

const START: f64 = 4.0;
const STEP: f64 = 1e-3;
const STEPS: usize = 20_000;
/// For the exact law, which lies beneath the others as a broad band, for LQR, and for each N.
const COLOURS: [RGBColor; 8] = [
    RGBColor(205, 205, 205),
    BLACK,
    RGBColor(213, 40, 30),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(0, 70, 160),
];

/// A feedback law, with the value function that it comes from.
struct Law {
    name: String,
    control: Box<dyn Fn(f64) -> f64>,
    value: Box<dyn Fn(f64) -> f64>,
    is_inside: fn([f64; 1]) -> bool,
}

/// Keeps a problem's text beside it, from which the generator can tell its seeds.
macro_rules! with_source {
    ($($problem:tt)*) => {
        pub const SOURCE: &str = stringify!($($problem)*);
        $($problem)*
    };
}

macro_rules! degrees {
    ($($module:ident = $degree:tt),*) => {
        $(mod $module {
            use super::sga_problem;

            with_source! {
                #[sga_problem(degree = $degree, region = [4.0], scale = [1.0])]
                pub mod sine {
                    pub fn dynamics([x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] {
                        [x.sin() + u]
                    }

                    pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
                        (x * x + u * u) / 2.0
                    }
                }
            }
        })*

        /// Runs the generated code now, as a target would: the table fill, then Algorithm 1.
        fn solve() -> Result<Vec<Law>, Box<dyn Error>> {
            let mut laws = Vec::new();
            $(
                let params = $module::sine::Params::default();
                let mut tables = $module::sine::Tables::new();
                tables.fill(&params);
                let filled = tables.iter().flatten().filter(|&&entry| entry != 0.0).count();
                let seeds = list_seeds($module::SOURCE).map_err(|errors| errors[0].to_string())?;
                println!("N = {}: {filled} non-zero entries from {}", $degree, seeds.join(", "));

                let mut solver = $module::sine::Solver::new();
                solver.solve_from_lqr(&params)?;
                let controller = *solver.controller();
                laws.push(Law {
                    name: format!("N = {}", $degree),
                    control: Box::new(move |x| controller.control([x])[0]),
                    value: Box::new(move |x| controller.value([x])),
                    is_inside: $module::sine::is_inside,
                });
            )*
            Ok(laws)
        }
    };
}

degrees!(n4 = 4, n6 = 6, n8 = 8, n10 = 10, n12 = 12, n14 = 14);

/// In the paper's convention, such as `b[1, 1] = 2.76`.
fn list_seeds(source: &str) -> Outcome<Vec<String>> {
    let mut integrals = Integrals::new(&syntax::parse(&syntax::find(source, None)?)?, &|| {
        unreachable!("the scale is fixed")
    })?;
    let mut seeds = Vec::new();
    for integral in integrals.list() {
        for (index, value) in integrals.recurrences(&integral, false)?.seeds {
            seeds.push(format!("{}{index:?} = {value:.8}", integral.name));
        }
    }
    Ok(seeds)
}

fn lqr() -> Law {
    let gain = 1.0 + SQRT_2;
    Law {
        name: "LQR".into(),
        control: Box::new(move |x| -gain * x),
        value: Box::new(move |x| gain * x * x / 2.0),
        is_inside: |_| true,
    }
}

/// With one state the HJB equation is a quadratic in `V'`, and Simpson's rule gives `V`.
fn exact() -> Law {
    let derivative = |x: f64| x.sin() + x.sin().hypot(x).copysign(x);
    let value = move |x: f64| {
        let h = x / 400.0;
        let panel =
            |left: f64| derivative(left) + 4.0 * derivative(left + h / 2.0) + derivative(left + h);
        (0..400).map(|at| panel(f64::from(at) * h) * h / 6.0).sum()
    };
    Law {
        name: "exact".into(),
        control: Box::new(move |x| -derivative(x)),
        value: Box::new(value),
        is_inside: |_| true,
    }
}

impl Law {
    /// The left side of the HJB equation, in which `V' = -u`.
    fn residual(&self, x: f64) -> f64 {
        let u = (self.control)(x);
        (x * x - u * u) / 2.0 - u * x.sin()
    }

    /// Ends early if the state leaves the checked set, beyond which the polynomial no longer acts.
    fn run(&self) -> Result<Vec<Simulation<f64, 1>>, sga_runtime::Error> {
        let mut now = Simulation::new([START]);
        let mut run = vec![now];
        while run.len() <= STEPS && (self.is_inside)(now.state) {
            now.step(STEP, n4::sine::dynamics, n4::sine::cost, |[x]| {
                [(self.control)(x)]
            })?;
            run.push(now);
        }
        Ok(run)
    }
}

/// Draws one curve for each law, in a window of `x` and `y`.
fn draw(
    path: &Path,
    [(x_label, x), (y_label, y)]: [(&str, Range<f64>); 2],
    laws: &[Law],
    curve: impl Fn(usize) -> Vec<(f64, f64)>,
) -> Result<(), Box<dyn Error>> {
    // Large, because plotters rounds to whole pixels.
    let root = SVGBackend::new(path, (1600, 1000)).into_drawing_area();
    root.fill(&WHITE)?;
    let (plot, legend) = root.split_horizontally(1380);
    let mut chart = ChartBuilder::on(&plot)
        .margin(30)
        .x_label_area_size(90)
        .y_label_area_size(110)
        .build_cartesian_2d(x.clone(), y.clone())?;
    let font = TextStyle::from(("sans-serif", 36));
    chart
        .configure_mesh()
        .max_light_lines(0)
        .label_style(font.clone())
        .x_desc(x_label)
        .y_desc(y_label)
        .draw()?;
    for (at, law) in laws.iter().enumerate() {
        let style = COLOURS[at].stroke_width(if at == 0 { 14 } else { 4 });
        // Plotters would press what is outside the window against its edge.
        for visible in curve(at)
            .split(|(across, up)| *across > x.end || !y.contains(up))
            .filter(|part| part.len() > 1)
        {
            chart.draw_series([PathElement::new(visible, style)])?;
        }
        let row = 50 + 50 * at as i32;
        legend.draw(&PathElement::new([(10, row + 12), (70, row + 12)], style))?;
        legend.draw_text(&law.name, &font, (85, row))?;
    }
    Ok(root.present()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let laws: Vec<Law> = [exact(), lqr()].into_iter().chain(solve()?).collect();
    let runs = laws.iter().map(Law::run).collect::<Result<Vec<_>, _>>()?;

    let optimum = (laws[0].value)(START);
    println!("\nThe exact optimum is V({START}) = {optimum:.8}.\n");
    println!("law            u(1)        u(2)        u(4)   closed-loop cost from {START}");
    for (law, run) in laws.iter().zip(&runs) {
        let end = run[run.len() - 1];
        let outcome = if (law.is_inside)(end.state) {
            format!("{:.8} (optimum {:+.1e})", end.cost, end.cost - optimum)
        } else {
            let rate = n4::sine::dynamics([START], [(law.control)(START)])[0];
            format!(
                "diverges: x' = {rate:+.3}, and x leaves the checked set at t = {:.3}, where the outer law takes over",
                end.time
            )
        };
        let inputs = [1.0, 2.0, 4.0].map(|x| format!("{:12.7}", (law.control)(x)));
        println!("{:7}{}   {outcome}", law.name, inputs.concat());
    }

    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("target/paper");
    std::fs::create_dir_all(&folder)?;
    let across = |function: &dyn Fn(f64) -> f64| {
        (-400..=400)
            .map(|at| START * f64::from(at) / 400.0)
            .map(|x| (x, function(x)))
            .collect()
    };
    let along = |at: usize, function: &dyn Fn(f64) -> f64| {
        runs[at]
            .iter()
            .step_by(10)
            .map(|now| (now.time, function(now.state[0])))
            .collect()
    };
    let (states, times) = (|| ("x", -START..START), || ("t", 0.0..5.0));
    draw(
        &folder.join("value.svg"),
        [states(), ("V(x)", -0.5..20.0)],
        &laws,
        |at| across(&laws[at].value),
    )?;
    draw(
        &folder.join("residual.svg"),
        [states(), ("HJB residual", -2.0..2.0)],
        &laws,
        |at| across(&|x| laws[at].residual(x)),
    )?;
    draw(
        &folder.join("state.svg"),
        [times(), ("x", -0.1..5.0)],
        &laws,
        |at| along(at, &|x| x),
    )?;
    draw(
        &folder.join("input.svg"),
        [times(), ("u", -10.0..5.0)],
        &laws,
        |at| along(at, &laws[at].control),
    )?;
    println!("\nThe figures are in {}.", folder.display());
    Ok(())
}
