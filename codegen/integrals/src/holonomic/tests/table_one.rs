//! The paper's example: `x' = sin x + u` with cost `(x^2 + u^2) / 2`.

use serde_json::json;
use sga_ir::basis::Basis;

use super::derivations::{derive, reduce};
use crate::algebra::{Budget, Generator, GroebnerBasis, Monomial, Operator, Polynomial};
use crate::holonomic::Integrand;
use crate::holonomic::derivation::Derivation;

fn reduced(derivatives: &[bool], factor: &str) -> Derivation {
    let integrand = Integrand {
        basis: Basis::Hermite,
        derivatives: derivatives.to_vec(),
    };
    let mut derivation = derive(&integrand, factor, (1, 1));
    reduce(&mut derivation, factor).unwrap();
    assert_eq!(derivation.notes, [""; 0]);
    derivation
}

/// Reads sums and products of integers, indices and shifts.
fn operator(text: &str, indices: &str) -> Operator {
    fn read(expr: &syn::Expr, indices: &str) -> Operator {
        match expr {
            syn::Expr::Paren(inner) => read(&inner.expr, indices),
            syn::Expr::Binary(binary) => {
                let (a, b) = (read(&binary.left, indices), read(&binary.right, indices));
                match binary.op {
                    syn::BinOp::Add(_) => &a + &b,
                    syn::BinOp::Sub(_) => &a - &b,
                    _ => &a * &b,
                }
            }
            leaf => {
                let word = quote::quote!(#leaf).to_string();
                match indices.find(word.trim_start_matches('S')) {
                    Some(n) if word.starts_with('S') => {
                        Operator::term(Monomial::default().raised(Generator::Shift(n), 1), 1)
                    }
                    Some(n) => Operator::scalar(Polynomial::unknown(n)),
                    None => Operator::scalar(word.parse::<i64>().unwrap()),
                }
            }
        }
    }
    read(&syn::parse_str(text).unwrap(), indices).primitive()
}

fn is_member(derivation: &Derivation, operator: &Operator) -> bool {
    let budget = &mut Budget::new(10_000_000);
    let basis = GroebnerBasis::new(derivation.operators(), budget).unwrap();
    basis.normal_form(operator, budget).unwrap().is_zero()
}

#[test]
fn a_has_the_corrected_operators() {
    let a = reduced(&[true, true, false], "1");
    let [exchange, second, third, misprinted_second, misprinted_third] = [
        "(j+1)*(i-j+k+1)*Si + (i+1)*(i-j-k-1)*Sj",
        "(k+1)*(i+j-k-1)*Sj - (j+1)*(i-j+k+1)*Sk",
        "(i-j+k+2)*(i-j-k-2)*Sk*Sk + 4*(k+1)*(k+2)*(i+j-k-2)",
        "(k+1)*(i+j-k)*Sj - (j+2)*(i-j+k)*Sk",
        "(i-j+k+1)*(i-j-k-3)*Sk*Sk + 4*(k+2)*(k+1)*(i+j-k-1)",
    ]
    .map(|text| operator(text, "ijk"));
    let mirrored = operator("(k+1)*(i+j-k-1)*Si - (i+1)*(j-i+k+1)*Sk", "ijk");
    assert_eq!(a.operators(), [third, mirrored, second]);
    assert!(is_member(&a, &exchange));
    assert!(!is_member(&a, &misprinted_second) && !is_member(&a, &misprinted_third));
    assert_eq!(a.exchange, Some(exchange));
    assert_eq!(
        a.json()["exchange"],
        json!([
            { "shift": [1, 0, 0], "coefficient": "(j+1)*(i-j+k+1)" },
            { "shift": [0, 1, 0], "coefficient": "(i+1)*(i-j-k-1)" },
        ])
    );
}

#[test]
fn b_has_the_corrected_operators() {
    let b = reduced(&[true, false], "sin(x)");
    let last = "(i+1)*(4*i*i*i - 4*(3*k+7)*i*i + (12*k*k+52*k+53)*i - 4*(k+1)*(k+2)*(k+3))*Sk";
    let corrected = [
        &format!("i*(k+1)*(2*i-2*k-7)*Si + (i+1)*(i-k-1)*Sk*Sk*Sk + {last}"),
        "i*(2*i-2*k-5)*Si*Si + (i+2)*(2*i-2*k+1)*Sk*Sk + 4*(i+2)*(i-k-1)*(2*i*i-4*i*k+2*k*k-5*i+3*k-2)",
        "i*(2*i-2*k-5)*Si*Sk + (i+1)*Sk*Sk - 4*(k+1)*(i+1)*(i-k-2)",
    ];
    assert_eq!(b.operators(), corrected.map(|text| operator(text, "ik")));
    let misprinted = format!("(k+1)*(2*i-2*k-7)*Si + i*(i+1)*(i-k-1)*Sk*Sk*Sk + {last}");
    assert!(!is_member(&b, &operator(&misprinted, "ik")));
    assert_eq!(b.exchange, None);
}

#[test]
fn c_prints_in_each_form() {
    let c = reduced(&[false], "x * x / 2");
    assert_eq!(
        c.json()["operators"],
        json!([[{ "shift": [3], "coefficient": "1" }]])
    );
    assert_eq!(c.json()["differential"], json!(["v^3"]));
    assert!(c.text().contains("Reduced Groebner basis:\n  Sk^3\n"));
    assert!(
        c.latex()
            .contains("\\begin{align*}\n  & S_{k}^{3}\n\\end{align*}")
    );
}
