//! Random plants with limits, holds and parameters. No controller that passes may lose a start.
//! `SGA_RANDOM_PLANTS` sets how many there are.

use sga_codegen::Output;

use crate::Package;
use crate::oracle::Random;

const PROGRAM: &str = r#"
macro_rules! sweep {
    ($plant:ident, $period:expr, $region:expr, $limits:expr, $spread:expr) => {{
        let mut random = oracle::Random(7);
        let (mut solver, mut lost) = ($plant::Solver::new(), 0);
        for _ in 0..12 {
            let [a, b] = [(); 2].map(|()| random.towards_ends(1.0 - $spread, 1.0 + $spread));
            let params = $plant::Params { a, b };
            solver.retune(&params).unwrap();
            let closed = oracle::Loop {
                plant: &|x, u| ($plant::dynamics(x, [u], &params), 0.0),
                control: &|x| solver.control(x.map(|x| x as _))[0] as f64,
                period: $period,
                region: $region,
                limits: $limits,
            };
            for _ in 0..80 {
                lost += usize::from(closed.cost($region.map(|w: f64| random.towards_ends(-w, w))).is_none());
            }
        }
        println!("{} {lost}", stringify!($plant));
    }};
}
"#;

/// A problem, and the line that sweeps its controller.
fn plant(index: usize) -> (String, String) {
    let mut random = Random(0x9e37_79b9 * (index as u64 + 1));
    let mut number = |low: f64, high: f64| (random.between(low, high) * 100.0).round() / 100.0;
    let shapes = [
        "x[0].sin()",
        "x[0].powi(3)",
        "x[0].tanh()",
        "(x[0].exp() - 1.0)",
        "x[0] * x[0].abs()",
    ];
    let shape = shapes[number(0.0, 4.98) as usize];
    let gain = ["1.0", "(1.5 + 0.5 * x[0].cos())"][number(0.0, 1.5) as usize];
    let push = format!("p.a * {:?} * {shape} + p.b * {gain} * u", number(-2.0, 2.0));
    let (n, rates) = match number(0.0, 1.0) < 0.4 {
        true => (1, push),
        false => (2, format!("x[1], {push} + {:?} * x[1]", number(-1.0, 0.3))),
    };
    let region: Vec<f64> = (0..n).map(|_| number(0.3, 1.3)).collect();
    let (period, spread) = (number(0.02, 0.3), number(0.02, 0.3));
    let (force, effort) = (number(1.0, 9.0), number(0.2, 2.0));
    let mut limits = vec![1e3; n];
    if number(0.0, 1.0) < 0.3 {
        limits[0] = (region[0] * number(1.5, 3.0) * 100.0).round() / 100.0;
    }
    let bounds: Vec<String> = limits
        .iter()
        .map(|limit| format!("-{limit:?}..={limit:?}"))
        .collect();
    let (float, range) = (
        ["f64", "f32"][index % 2],
        format!("1.0 - {spread:?}..=1.0 + {spread:?}"),
    );
    let problem = format!(
        "#[sga_problem(region = {region:?}, degree = 4, float = {float}, sample_time = {period:?},
            input_limits = [-{force:?}..={force:?}], state_limits = [{}])]
        pub mod plant_{index} {{
            pub struct Params {{
                #[param(default = 1.0, range = {range})] pub a: f64,
                #[param(default = 1.0, range = {range})] pub b: f64,
            }}
            pub fn dynamics(x: [f64; {n}], [u]: [f64; 1], p: &Params) -> [f64; {n}] {{ [{rates}] }}
            pub fn cost(x: [f64; {n}], [u]: [f64; 1]) -> f64 {{ x.iter().map(|x| x * x).sum::<f64>() + {effort:?} * u * u }}
        }}",
        bounds.join(", ")
    );
    // The ends of the ranges may round either way.
    (
        problem,
        format!("sweep!(plant_{index}, {period:?}, {region:?}, {limits:?}, {spread:?} - 1e-12);"),
    )
}

#[test]
fn no_controller_that_passes_loses_a_start() {
    let count = std::env::var("SGA_RANDOM_PLANTS").map_or(8, |count| count.parse().unwrap());
    let package = Package::new("dense");
    let (mut items, mut sweeps) = (String::from(PROGRAM), Vec::new());
    for index in 0..count {
        let (problem, sweep) = plant(index);
        match package.generate(&problem, Output::RustModule) {
            Ok(()) => {
                items +=
                    &format!("include!(\"plant_{index}.rs\");\nfn sweep_{index}() {{ {sweep} }}\n");
                sweeps.push(format!("sweep_{index}();"));
            }
            Err(error) => println!("plant_{index} is refused: {error}"),
        }
    }
    println!("{} of {count} pass", sweeps.len());
    assert!(2 * sweeps.len() > count);
    let output = package.run(&format!("{items}fn main() {{ {} }}", sweeps.concat()));
    let losers: Vec<&str> = output
        .lines()
        .filter(|line| !line.ends_with(" 0"))
        .collect();
    assert!(
        losers.is_empty() && output.lines().count() == sweeps.len(),
        "{losers:?}"
    );
}
