//! A derivation as text, LaTeX and JSON.

use num_traits::One;
use serde_json::{Value, json};

use super::Derivation;
use crate::algebra::{Notation, Operator, Style};

/// A heading and its operators.
type Step = (String, Vec<String>);

impl Derivation {
    /// Each step's heading with its operators indented below it, then the notes.
    pub fn text(&self) -> String {
        let steps = self
            .steps(Style::Text)
            .into_iter()
            .map(|(heading, operators)| {
                let lines: Vec<String> =
                    operators.iter().map(|line| format!("  {line}\n")).collect();
                format!("{heading}:\n{}", lines.concat())
            });
        steps
            .chain(self.remarks().map(|remark| format!("{remark}\n")))
            .collect()
    }

    /// The same as [`text`](Self::text), as a fragment of a document that loads `amsmath`.
    pub fn latex(&self) -> String {
        let steps = self
            .steps(Style::Latex)
            .into_iter()
            .map(|(heading, operators)| {
                let lines = operators.join(" \\\\\n  & ");
                format!("{heading}:\n\\begin{{align*}}\n  & {lines}\n\\end{{align*}}\n")
            });
        steps
            .chain(self.remarks().map(|remark| format!("{remark}\n")))
            .collect()
    }

    /// An object, to which the caller may add keys. `docs/recurrences.md` gives the format.
    pub fn json(&self) -> Value {
        let notation = self.notation(Style::Text);
        let slots = self.integrand.families().len();
        let terms = |operator: &Operator| -> Value {
            let terms = operator.terms().map(|(monomial, coefficient)| {
                json!({ "shift": monomial.shifts()[..slots], "coefficient": notation.coefficient(coefficient) })
            });
            terms.collect()
        };
        let strings = |operators: &[Operator]| {
            Value::from_iter(operators.iter().map(|o| notation.operator(o)))
        };
        let mut object = json!({
            "annihilator": self.equation(Style::Text),
            "holonomic_transforms": self.holonomic_transforms,
            "integrand": strings(&self.integrand_operators),
            "operators": Value::from_iter(self.operators().iter().map(terms)),
            "differential": strings(&self.differential_operators()),
            "reduced": self.reduced.is_some(),
            "notes": self.notes,
        });
        if let Some(exchange) = &self.exchange {
            object["exchange"] = terms(exchange);
        }
        object
    }

    fn notation(&self, style: Style) -> Notation {
        let standard = if self.scale.is_one() { 'x' } else { 'y' };
        // The last index is the test function's, whose dual is always v.
        let variables = match self.integrand.derivatives.len() {
            1 => [standard, 'v', 's', 't'],
            2 => [standard, 's', 'v', 't'],
            _ => [standard, 's', 't', 'v'],
        };
        Notation {
            style,
            indices: self.indices,
            variables,
            symbols: self.symbols.iter().map(|(name, _)| name.clone()).collect(),
        }
    }

    fn equation(&self, style: Style) -> Option<String> {
        Some(
            self.annihilator
                .as_ref()?
                .text(style, self.notation(style).symbols),
        )
    }

    fn steps(&self, style: Style) -> Vec<Step> {
        let notation = self.notation(style);
        let math = |text: String| {
            if style == Style::Latex {
                format!("${text}$")
            } else {
                text
            }
        };
        let variable = match self.scale.is_one() {
            true => math("x".to_owned()),
            false => math(format!("y = x / ({})", self.scale)),
        };
        let factor = self.equation(style).into_iter();
        let mut steps = vec![("Annihilator of the factor".to_owned(), factor.collect())];
        let mut step = |heading: &str, operators: &[Operator]| {
            steps.push((
                heading.to_owned(),
                operators.iter().map(|o| notation.operator(o)).collect(),
            ));
        };
        step(
            &format!("Annihilators of the integrand, in {variable}"),
            &self.integrand_operators,
        );
        let standard = math(notation.variables[0].to_string());
        step(
            &format!("Annihilators of the integral, with {standard} eliminated"),
            &self.generators,
        );
        step(
            "Reduced Groebner basis",
            self.reduced.as_deref().unwrap_or_default(),
        );
        step("Exchange relation", self.exchange.as_slice());
        step(
            "Differential form, by the inverse Mellin transform",
            &self.differential_operators(),
        );
        steps.retain(|step: &Step| !step.1.is_empty());
        steps
    }

    fn remarks(&self) -> impl Iterator<Item = &str> {
        let proved = self
            .holonomic_transforms
            .then_some("The z-transforms of the polynomials are holonomic.");
        proved
            .into_iter()
            .chain(self.notes.iter().map(String::as_str))
    }
}
