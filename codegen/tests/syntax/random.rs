//! Random expressions, printed with the fewest brackets, against their direct evaluation.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::{accepted, second_rate, with_body};

const POINT: [f64; 3] = [0.37, -1.21, 0.83];

const SUM: u8 = 0;
const PRODUCT: u8 = 1;
const PREFIX: u8 = 2;
const ATOM: u8 = 3;

#[derive(Clone, Debug)]
struct Sample {
    text: String,
    precedence: u8,
    value: f64,
    /// The largest number on the way, which bounds the rounding.
    size: f64,
}

impl Sample {
    fn new(text: String, precedence: u8, value: f64, parts: &[&Self]) -> Self {
        let size = parts
            .iter()
            .fold(value.abs(), |size, part| size.max(part.size));
        Self {
            text,
            precedence,
            value,
            size,
        }
    }

    fn at(&self, precedence: u8) -> String {
        match self.precedence >= precedence {
            true => self.text.clone(),
            false => format!("({})", self.text),
        }
    }
}

fn combine(choice: u8, p: &Sample, q: &Sample) -> Sample {
    let (x, y) = (p.value, q.value);
    let infix = |op, level, value| {
        (
            format!("{} {op} {}", p.at(level), q.at(level + 1)),
            level,
            value,
        )
    };
    let method = |call: &str, value| (format!("{}.{call}", p.at(ATOM)), ATOM, value);
    let (text, precedence, value) = match choice {
        0 => infix('+', SUM, x + y),
        1 => infix('-', SUM, x - y),
        2 => infix('*', PRODUCT, x * y),
        3 if y.abs() > 0.1 => infix('/', PRODUCT, x / y),
        4 => (format!("-{}", p.at(PREFIX)), PREFIX, -x),
        5 => method("sin()", x.sin()),
        6 => method("tanh()", x.tanh()),
        7 => method("powi(2)", x * x),
        8 => method(&format!("max({})", q.text), x.max(y)),
        9 => (
            format!("f64::hypot({}, {})", p.text, q.text),
            ATOM,
            x.hypot(y),
        ),
        10 => (
            format!("({{ let mut k = {}; k -= {}; k }})", p.text, q.text),
            ATOM,
            x - y,
        ),
        _ => (format!("[{}, {}][1]", p.text, q.text), ATOM, y),
    };
    Sample::new(text, precedence, value, &[p, q])
}

fn samples() -> impl Strategy<Value = Sample> {
    let atom = |text: String, value| Sample::new(text, ATOM, value, &[]);
    let variable = (0..3_usize).prop_map(move |i| atom(["a", "x[1]", "u"][i].into(), POINT[i]));
    let number = (0..300).prop_map(move |n| atom(format!("{n}e-2f64"), f64::from(n) / 100.0));
    prop_oneof![variable, number].prop_recursive(5, 40, 2, |inner| {
        (0..12_u8, inner.clone(), inner).prop_map(|(choice, p, q)| combine(choice, &p, &q))
    })
}

proptest! {
    #![proptest_config(Config { cases: 500, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Config::default() })]

    #[test]
    fn printed_expressions_keep_their_value(sample in samples()) {
        let found = second_rate(&accepted(&with_body("", &sample.text)), POINT);
        prop_assert!((found - sample.value).abs() <= 1e-11 * (1.0 + sample.size), "{found}");
    }
}
