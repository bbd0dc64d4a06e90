//! The paper's Table I, against `sga tables` and `sga derive --reduced`.

use serde_json::{Value, json};

use crate::derive::miss;
use crate::formula::evaluate;
use crate::{Folder, list, paper};

/// A shift and its coefficient.
type Term = (&'static [usize], &'static str);

/// Each operator with its integral, and with the misprints corrected.
const TABLE_ONE: [(&str, &[Term]); 7] = [
    (
        "a",
        &[
            (&[1, 0, 0], "(j+1)*(i-j+k+1)"),
            (&[0, 1, 0], "(i+1)*(i-j-k-1)"),
        ],
    ),
    (
        "a",
        &[
            (&[0, 1, 0], "(k+1)*(i+j-k-1)"),
            (&[0, 0, 1], "-(j+1)*(i-j+k+1)"),
        ],
    ),
    (
        "a",
        &[
            (&[0, 0, 2], "(i-j+k+2)*(i-j-k-2)"),
            (&[0, 0, 0], "4*(k+1)*(k+2)*(i+j-k-2)"),
        ],
    ),
    (
        "b",
        &[
            (&[1, 1], "i*(2*i-2*k-5)"),
            (&[0, 2], "i+1"),
            (&[0, 0], "-4*(k+1)*(i+1)*(i-k-2)"),
        ],
    ),
    (
        "b",
        &[
            (&[2, 0], "i*(2*i-2*k-5)"),
            (&[0, 2], "(i+2)*(2*i-2*k+1)"),
            (&[0, 0], "4*(i+2)*(i-k-1)*(2*i^2-4*i*k+2*k^2-5*i+3*k-2)"),
        ],
    ),
    (
        "b",
        &[
            (&[1, 0], "i*(k+1)*(2*i-2*k-7)"),
            (&[0, 3], "(i+1)*(i-k-1)"),
            (
                &[0, 1],
                "(i+1)*(4*i^3-4*(3*k+7)*i^2+(12*k^2+52*k+53)*i-4*(k+1)*(k+2)*(k+3))",
            ),
        ],
    ),
    ("c", &[(&[3], "1")]),
];

fn operator(terms: &[Term]) -> Value {
    terms
        .iter()
        .map(|(shift, coefficient)| json!({"shift": shift, "coefficient": coefficient}))
        .collect()
}

#[test]
fn table_one_annihilates_the_tables_and_its_misprint_does_not() {
    let tables = Folder::with(paper(14)).json("tables p.rs");
    for (name, terms) in TABLE_ONE {
        assert!(miss(&operator(terms), &tables[name], 1) < 1e-8, "{terms:?}");
    }
    let misprint = [
        (&[1, 0][..], "(k+1)*(2*i-2*k-7)"),
        (&[0, 3], "i*(i+1)*(i-k-1)"),
        TABLE_ONE[5].1[2],
    ];
    assert!(miss(&operator(&misprint), &tables["b"], 1) > 0.1);
}

#[test]
fn the_reduced_basis_is_table_one() {
    let derived = Folder::with(paper(14)).json("derive p.rs --reduced");
    for (name, terms) in TABLE_ONE {
        assert_eq!(derived[name]["reduced"], true);
        let same = |ours: &Value| {
            let ratio = |index: &[usize], (shift, coefficient): Term| {
                let term = list(ours)
                    .iter()
                    .find(|term| term["shift"] == json!(shift))?;
                Some(evaluate(term["coefficient"].as_str()?, index) / evaluate(coefficient, index))
            };
            let points = [[17, 5, 3], [2, 30, 11], [41, 7, 19]];
            let ratios: Option<Vec<f64>> = points
                .iter()
                .flat_map(|point| {
                    terms
                        .iter()
                        .map(|&term| ratio(&point[..term.0.len()], term))
                })
                .collect();
            list(ours).len() == terms.len()
                && ratios.is_some_and(|all| all.iter().all(|&ratio| ratio == all[0]))
        };
        let mut ours = list(&derived[name]["operators"])
            .iter()
            .chain(derived[name].get("exchange"));
        assert!(ours.any(same), "{terms:?}");
    }
}

#[test]
fn the_fill_needs_fewer_seeds_than_the_paper() {
    let derived = Folder::with(paper(14)).json("derive p.rs");
    for (name, papers) in [("a", 10), ("b", 8)] {
        assert!((1..papers).contains(&list(&derived[name]["seeds"]).len()));
    }
}
