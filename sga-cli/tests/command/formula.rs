//! Evaluates a printed coefficient, as a reader of the JSON would.

use std::iter::Peekable;
use std::str::Chars;

/// `index` holds the values of `k`, of `i k`, or of `i j k`.
pub fn evaluate(text: &str, index: &[usize]) -> f64 {
    let mut reader = Reader {
        rest: text.chars().peekable(),
        index,
    };
    let value = reader.sum();
    assert_eq!(reader.rest.next(), None, "{text}");
    value
}

struct Reader<'a> {
    rest: Peekable<Chars<'a>>,
    index: &'a [usize],
}

impl Reader<'_> {
    fn take(&mut self, sign: char) -> bool {
        self.rest.next_if_eq(&sign).is_some()
    }

    fn sum(&mut self) -> f64 {
        let mut sum = if self.rest.peek() == Some(&'-') {
            0.0
        } else {
            self.product()
        };
        while let Some(sign) = self.rest.next_if(|&c| c == '+' || c == '-') {
            sum += self.product() * if sign == '+' { 1.0 } else { -1.0 };
        }
        sum
    }

    fn product(&mut self) -> f64 {
        let mut factor = self.atom();
        if self.take('^') {
            factor = factor.powi(self.atom() as i32);
        }
        if self.take('*') {
            factor * self.product()
        } else {
            factor
        }
    }

    fn atom(&mut self) -> f64 {
        if self.take('(') {
            let inner = self.sum();
            assert!(self.take(')'));
            return inner;
        }
        let names = ["k", "ik", "ijk"][self.index.len() - 1];
        match names.chars().position(|name| self.take(name)) {
            Some(slot) => self.index[slot] as f64,
            None => std::iter::from_fn(|| self.rest.next_if(char::is_ascii_digit))
                .collect::<String>()
                .parse()
                .unwrap(),
        }
    }
}
