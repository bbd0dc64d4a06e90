//! `Controller::at` against controllers that were built for the same values.

use sga_codegen::Output;

use crate::Package;
use crate::oracle::Random;

/// Options, the rate of the speed `v` at the place `x`, and the ranges of `a` and `b`.
type Plant = (&'static str, &'static str, [(f64, f64); 2]);

const PLANTS: [Plant; 3] = [
    (
        "setpoint = [a, 0.0], region = [0.8, 1.0]",
        "9.81 / p.b * x.sin() - 0.1 * v + u",
        [(-1.0, 1.0), (0.8, 1.5)],
    ),
    (
        "region = [1.0, 1.0]",
        "3.0 * (p.a * x).sin() + u / p.b",
        [(0.5, 1.5), (0.5, 2.0)],
    ),
    (
        "setpoint = [a, 0.0], region = [0.7, 1.0]",
        "p.b * (1.0 - x * x) * v - x - 0.5 * x * x * x + u",
        [(-1.0, 1.0), (0.2, 1.5)],
    ),
];

const PROGRAM: &str = r#"
/// The largest ratio of the costs, summed over the region's corners and some starts within it.
macro_rules! compare {
    ($live:ident, $built:ident, $a:expr, $b:expr, $centre:expr, $width:expr) => {{
        let params = $live::Params { a: $a, b: $b };
        let controller = $live::Controller::at(&params).unwrap();
        let trim = controller.trim()[0];
        let total = |control: &dyn Fn([f64; 2]) -> [f64; 1]| {
            let closed = oracle::Loop {
                plant: &|[x, v], u| ($live::dynamics([x + $centre, v], [u], &params), $live::cost([x, v], [u - trim])),
                control: &|[x, v]| control([x + $centre, v])[0],
                period: 0.02,
                region: [$width, 1.0],
                limits: [9.0; 2],
            };
            let starts = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0], [0.5, 0.2], [-0.3, 0.6]];
            starts.map(|[x, v]| closed.cost([x * $width, v]).unwrap()).iter().sum::<f64>()
        };
        assert!(controller.is_inside([$centre, 0.0]) && !controller.is_inside([$centre + 50.0, 0.0]));
        println!("{}", total(&|x| controller.control(x)) / total(&$built::control) - 1.0);
    }};
}
"#;

fn problem(name: &str, (options, rate, ranges): Plant, values: Option<[f64; 2]>) -> String {
    let [a, b] = [0, 1].map(|at| match (values, ranges[at]) {
        (Some(values), _) => format!(
            "default = {0:?}, range = {0:?}..={1:?}",
            values[at],
            values[at] + 1e-9
        ),
        (None, (low, high)) => format!(
            "default = {:?}, range = {low:?}..={high:?}, live",
            0.6 * low + 0.4 * high
        ),
    });
    format!(
        "#[sga_problem({options}, sample_time = 0.02)]
        pub mod {name} {{
            pub struct Params {{ #[param({a})] pub a: f64, #[param({b})] pub b: f64 }}
            pub fn dynamics([x, v]: [f64; 2], [u]: [f64; 1], p: &Params) -> [f64; 2] {{ [v, {rate}] }}
            pub fn cost([x, v]: [f64; 2], [u]: [f64; 1]) -> f64 {{ 4.0 * x * x + v * v + 0.5 * u * u }}
        }}"
    )
}

#[test]
fn an_interpolated_law_costs_what_a_built_one_does() {
    let (package, mut random) = (Package::new("live"), Random(11));
    let (mut items, mut calls) = (PROGRAM.to_owned(), String::new());
    let mut add = |name: &str, plant, values| {
        package
            .generate(&problem(name, plant, values), Output::RustModule)
            .unwrap();
        items += &format!("include!(\"{name}.rs\");\n");
    };
    for (at, plant) in PLANTS.into_iter().enumerate() {
        add(&format!("live{at}"), plant, None);
        for case in 0..20 {
            let [a, b] = plant.2.map(|(low, high)| random.between(low, high));
            add(&format!("built{at}_{case}"), plant, Some([a, b]));
            let (centre, width) = (
                if plant.0.contains("setpoint") { a } else { 0.0 },
                [0.8, 1.0, 0.7][at],
            );
            calls += &format!(
                "compare!(live{at}, built{at}_{case}, {a:?}, {b:?}, {centre:?}, {width:?});\n"
            );
        }
    }
    calls += "let beyond = live0::Controller::at(&live0::Params { a: 0.0, b: f64::NAN });
        assert_eq!(beyond, Err(sga_runtime::Error::OutOfRange { param: 1 }));";
    let output = package.run(&format!("{items}fn main() {{ {calls} }}"));
    let excesses: Vec<f64> = output.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(excesses.len(), 60);
    for plant in excesses.chunks(20) {
        let worst = plant
            .iter()
            .fold(f64::MIN, |worst, excess| excess.max(worst));
        println!("at most {:.4}% costlier", 100.0 * worst);
        assert!(worst < 1e-3, "{plant:?}");
    }
}

#[test]
fn a_corner_that_no_polynomial_serves_gets_a_fitted_law() {
    let package = Package::new("corner");
    let plant = (PLANTS[1].0, PLANTS[1].1, [(0.5, 2.0); 2]);
    for (name, values) in [("live", None), ("built", Some([1.9, 1.85]))] {
        package
            .generate(&problem(name, plant, values), Output::RustModule)
            .unwrap();
    }
    let main = "include!(\"live.rs\"); include!(\"built.rs\");
        fn main() { compare!(live, built, 1.9, 1.85, 0.0, 1.0); }";
    let excess: f64 = package
        .run(&format!("{PROGRAM}{main}"))
        .trim()
        .parse()
        .unwrap();
    println!("{:.2}% costlier at the corner", 100.0 * excess);
    // A polynomial that is 2% off at a corner is what calls for the fit.
    assert!(excess < 0.02, "{excess}");
    let source = std::fs::read_to_string(package.path("src/live.rs")).unwrap();
    assert!(source.contains("fitted network"));
}
