//! Polynomials and operators as text and as LaTeX.

use super::{Fraction, Generator, INDICES, Monomial, Operator, Polynomial, VARIABLES};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// In `+ - * / ^`, with every product written out.
    Text,
    Latex,
}

/// The names to print with.
///
/// ```
/// use sga_integrals::algebra::{Generator, Notation, Operator, Polynomial, Style};
///
/// let square = Operator::scalar(Polynomial::unknown(0).pow(2));
/// let operator = &(&Operator::from(Generator::Shift(0)) * &square) - &Operator::scalar(3);
/// assert_eq!(Notation::new(Style::Text).operator(&operator), "(i+1)^2*Si - 3");
/// assert_eq!(Notation::new(Style::Latex).operator(&operator), "(i+1)^{2} S_{i} - 3");
/// ```
#[derive(Clone, Debug)]
pub struct Notation {
    pub style: Style,
    pub indices: [char; INDICES],
    pub variables: [char; VARIABLES],
    pub symbols: Vec<String>,
}

/// Whether a term is negative, and the factors of its absolute value.
type Signed = (bool, Vec<String>);

/// A name as LaTeX shows it, whatever it holds.
fn typewritten(name: &str) -> String {
    let letters = name.chars().map(|letter| match letter {
        '_' | '^' | '&' | '{' | '}' => format!("\\symbol{{{}}}", u32::from(letter)),
        _ => letter.to_string(),
    });
    format!("\\texttt{{{}}}", letters.collect::<String>())
}

impl Notation {
    pub fn new(style: Style) -> Self {
        Self {
            style,
            indices: ['i', 'j', 'k'],
            variables: ['x', 's', 't', 'v'],
            symbols: Vec::new(),
        }
    }

    pub fn operator(&self, operator: &Operator) -> String {
        let terms = operator.terms().map(|(monomial, coefficient)| {
            let (negative, mut factors) = self.factored(coefficient);
            factors.extend(self.monomial(monomial));
            (negative, factors)
        });
        self.sum(terms, " ")
    }

    /// With linear factors pulled out.
    pub fn coefficient(&self, coefficient: &Fraction) -> String {
        self.sum([self.factored(coefficient)], "")
    }

    fn factored(&self, fraction: &Fraction) -> Signed {
        let (negative, mut factors) = (
            fraction.numer().is_negative(),
            self.factors(fraction.numer()),
        );
        if !fraction.denom().is_one() {
            let [above, below] =
                [factors, self.factors(fraction.denom())].map(|f| self.product(&f));
            factors = vec![match self.style {
                Style::Text => format!("{above}/({below})"),
                Style::Latex => format!("\\frac{{{above}}}{{{below}}}"),
            }];
        }
        (negative, factors)
    }

    /// The factors of a polynomial, up to sign.
    fn factors(&self, polynomial: &Polynomial) -> Vec<String> {
        let (linear, rest) = polynomial.primitive().linear_factors();
        let rest = if rest.is_negative() { -&rest } else { rest };
        let content = (polynomial.content().into(), 1);
        let all = [content].into_iter().chain(linear).chain([(rest, 1)]);
        all.filter(|(factor, _)| !factor.is_one())
            .filter_map(|(factor, count)| self.power(self.bracketed(&factor), count as i32))
            .collect()
    }

    fn bracketed(&self, polynomial: &Polynomial) -> String {
        let terms = polynomial.terms().map(|(powers, coefficient)| {
            let size = Some(coefficient.abs()).filter(|size| !size.is_one());
            let symbols = self.symbols.iter().map(|name| match self.style {
                Style::Text => name.clone(),
                Style::Latex => typewritten(name),
            });
            let names = self.indices.iter().map(char::to_string).chain(symbols);
            let unknowns = names
                .zip(powers)
                .filter_map(|(name, n)| self.power(name, n as i32));
            let factors = size
                .map(|size| size.to_string())
                .into_iter()
                .chain(unknowns);
            (coefficient.is_negative(), factors.collect())
        });
        match self.sum(terms, "") {
            sum if polynomial.terms().count() > 1 => format!("({sum})"),
            term => term,
        }
    }

    fn monomial(&self, monomial: Monomial) -> impl Iterator<Item = String> {
        Generator::all().filter_map(move |generator| {
            let name = match (generator, self.style) {
                (Generator::Variable(n), _) => self.variables[n].to_string(),
                (Generator::Derivative(n), Style::Text) => format!("D{}", self.variables[n]),
                (Generator::Derivative(n), _) => format!("\\partial_{{{}}}", self.variables[n]),
                (Generator::Shift(n), Style::Text) => format!("S{}", self.indices[n]),
                (Generator::Shift(n), _) => format!("S_{{{}}}", self.indices[n]),
            };
            self.power(name, monomial.power(generator))
        })
    }

    fn power(&self, base: String, exponent: i32) -> Option<String> {
        match (exponent, self.style) {
            (0, _) => None,
            (1, _) => Some(base),
            (_, Style::Text) => Some(format!("{base}^{exponent}")),
            (_, Style::Latex) => Some(format!("{base}^{{{exponent}}}")),
        }
    }

    fn product(&self, factors: &[String]) -> String {
        match (factors, self.style) {
            ([], _) => "1".to_owned(),
            (_, Style::Text) => factors.join("*"),
            (_, Style::Latex) => factors.join(" "),
        }
    }

    fn sum(&self, terms: impl IntoIterator<Item = Signed>, gap: &str) -> String {
        let mut text = String::new();
        for (negative, factors) in terms {
            let sign = if negative { "-" } else { "+" };
            if !text.is_empty() {
                text.extend([gap, sign, gap]);
            } else if negative {
                text += sign;
            }
            text += &self.product(&factors);
        }
        if text.is_empty() {
            "0".to_owned()
        } else {
            text
        }
    }
}
