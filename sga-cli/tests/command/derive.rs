//! `sga derive` and `sga tables`, each as a check on the other.

use serde_json::{Value, json};

use crate::formula::evaluate;
use crate::{Folder, assert_near, assert_says, list, paper, pendulum, problem};

fn numbers(index: &Value) -> Vec<usize> {
    serde_json::from_value(index.clone()).unwrap()
}

/// Every index from 1 to `last`.
fn indices(rank: usize, last: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..last.pow(rank as u32)).map(move |code| {
        (0..rank)
            .map(|slot| code / last.pow(slot as u32) % last + 1)
            .collect()
    })
}

/// In a table whose indices start at `first`.
fn entry(table: &Value, first: usize, index: &[usize]) -> Option<f64> {
    index
        .iter()
        .try_fold(table, |part, at| part.get(at.checked_sub(first)?))?
        .as_f64()
}

/// The operator's largest result on the table, as a share of the size of its terms there.
pub fn miss(operator: &Value, table: &Value, first: usize) -> f64 {
    let rank = list(&operator[0]["shift"]).len();
    let apply = |base: Vec<usize>| {
        let (mut sum, mut size) = (0.0, f64::MIN_POSITIVE);
        for term in list(operator) {
            let index: Vec<_> = base
                .iter()
                .zip(numbers(&term["shift"]))
                .map(|(at, shift)| at + shift)
                .collect();
            let (weight, value) = (
                evaluate(term["coefficient"].as_str().unwrap(), &base),
                entry(table, first, &index)?,
            );
            // An entry that should be zero may hold rounding noise.
            (sum, size) = (
                sum + weight * value,
                size + weight.abs() * (value.abs() + 1e-3),
            );
        }
        Some(sum.abs() / size)
    };
    indices(rank, list(table).len())
        .filter_map(apply)
        .reduce(f64::max)
        .expect("the table is large enough")
}

fn assert_describes(derived: &Value, table: &Value, first: usize) {
    assert!(!list(&derived["operators"]).is_empty() && !list(&derived["seeds"]).is_empty());
    for operator in list(&derived["operators"]) {
        assert!(
            miss(operator, table, first) < 1e-8,
            "{operator} misses by {}",
            miss(operator, table, first)
        );
    }
    for seed in list(&derived["seeds"]) {
        let index = numbers(&seed["index"]);
        if index.iter().all(|&at| at >= first) {
            assert_eq!(entry(table, first, &index), seed["value"].as_f64());
        }
    }
}

#[test]
fn the_papers_tables_have_its_values_and_layout() {
    let folder = Folder::with(paper(14));
    let tables = folder.json("tables p.rs");
    assert!(tables.as_object().unwrap().keys().eq(["a", "b", "c"]));
    for row in [
        &tables["a"],
        &tables["a"][13],
        &tables["a"][13][13],
        &tables["b"][13],
        &tables["c"],
    ] {
        assert_eq!(list(row).len(), 14);
    }
    assert_near(&tables["a"][1][0][0], 56.71852322897651, 1e-12);
    assert_near(&tables["b"][0][2], -2.760776894086286, 1e-12);
    assert_near(&tables["b"][2][0], 24.84699204677657, 1e-12);
    assert_near(&tables["c"][1], std::f64::consts::PI.sqrt(), 1e-14);
    assert_says(
        &folder.run("tables p.rs"),
        &["a [2, 1, 1] = 56.718523228", "b [1, 3] = -2.760776894"],
    );
}

#[test]
fn derived_operators_annihilate_the_tables() {
    let plant = |options: &str, rate| {
        problem(
            &format!("degree = 10, region = [1.0], {options}"),
            "x",
            "u",
            rate,
            "x * x + u * u",
        )
    };
    for text in [
        paper(10),
        plant(
            "scale = [0.7]",
            "x.exp() - 1.0 + 2.0 * x * x * x + (2.0 + x.cos()) * u",
        ),
        plant("scale = [1.5], basis = legendre", "3.0 * x / (2.0 + x) + u"),
        plant("scale = [2.0], basis = chebyshev", "(3.0 * x).sin() + u"),
    ] {
        let folder = Folder::with(text);
        let (derived, tables) = (folder.json("derive p.rs"), folder.json("tables p.rs"));
        for name in ["a", "b", "c"] {
            assert_describes(&derived[name], &tables[name], 1);
        }
    }
}

#[test]
fn several_states_give_a_list_of_tables() {
    let folder = Folder::with(pendulum("scale = [0.5, 0.25]").replace("degree = 4", "degree = 6"));
    let (derived, tables) = (folder.json("derive p.rs"), folder.json("tables p.rs"));
    let (derived, tables) = (list(&derived["tables"]), list(&tables["tables"]));
    assert_eq!(derived.len(), tables.len());
    for (derived, table) in derived.iter().zip(tables) {
        assert_eq!(derived["name"], table["name"]);
        assert_describes(derived, &table["entries"], 0);
    }
    // The integral of exp(-(x / s)^2) x^2 is s^3 sqrt(pi) / 2.
    let square = tables
        .iter()
        .find(|table| table["name"] == "E[ω^2 p(k)]")
        .unwrap();
    assert_eq!(
        (&square["scale"], &square["basis"]),
        (&json!(0.25), &json!("hermite"))
    );
    assert_near(
        &square["entries"][0],
        std::f64::consts::PI.sqrt() / 128.0,
        1e-15,
    );
}

#[test]
fn each_factor_has_its_route() {
    // No input acts at the set-point, so this plant has integrals but no controller.
    let text = problem(
        "degree = 6, region = [1.0], scale = [1.0]",
        "x_1",
        "u",
        "x_1.tanh() + x_1 * u",
        "x_1 * x_1 + u * u",
    );
    let folder = Folder::with(text);
    let derived = folder.json("derive p.rs");
    let route = |factor: &str| {
        &list(&derived["factors"])
            .iter()
            .find(|route| route["factor"] == factor)
            .unwrap()["route"]
    };
    assert_eq!(
        [route("tanh(x_1)"), route("x_1^2")],
        ["quadrature", "holonomic"]
    );
    assert_says(
        &folder.run("derive p.rs"),
        &[
            "tanh(x_1): quadrature",
            "annihilated by Dx^3",
            "Integral b",
            "Sk^3",
            "Seeds: ",
        ],
    );
    assert_says(
        &folder.run("derive p.rs --latex"),
        &["\\texttt{tanh(x\\_1)}", "\\begin{align*}", "S_{k}^{3}"],
    );
    folder.refuses("derive p.rs --latex --json", &["cannot be used with"]);
}

#[test]
fn an_overflow_is_an_error_and_not_a_null() {
    let text = problem(
        "degree = 40, region = [1.0], scale = [1.0]",
        "x",
        "u",
        "x + 1e140 * u",
        "x * x + u * u",
    );
    Folder::with(text).refuses("tables p.rs --json", &["the entries of a overflow"]);
}

#[test]
fn a_parameter_stays_a_symbol() {
    let plant = |value: &str| {
        let params = format!(
            "pub struct Params {{ #[param(default = {value}, range = 0.5..=2.5)] pub wave_number: f64 }}"
        );
        let text = problem(
            "degree = 10, region = [1.0], scale = [0.5]",
            "x",
            "u",
            "(p.wave_number * x).sin() + u",
            "x * x + u * u",
        );
        Folder::with(
            text.replacen("1]) ->", "1], p: &Params) ->", 1)
                .replace("pub fn dynamics", &format!("{params} pub fn dynamics")),
        )
    };
    let folder = plant("1.0");
    assert_says(
        &folder.run("derive p.rs"),
        &["Dx^2 + p.wave_number^2", "holonomic", "closed form"],
    );
    // The operators from one default must annihilate the table of another.
    let table = &plant("2.0").json("tables p.rs")["b"];
    for arguments in ["derive p.rs", "derive p.rs --reduced"] {
        let operators = folder.json(arguments)["b"]["operators"].to_string();
        let worst = |value: &str| {
            let operators: Value =
                serde_json::from_str(&operators.replace("p.wave_number", value)).unwrap();
            list(&operators)
                .iter()
                .map(|operator| miss(operator, table, 1))
                .fold(0.0, f64::max)
        };
        assert!(worst("2") < 1e-8 && worst("1") > 1e-3, "{operators}");
    }
}
