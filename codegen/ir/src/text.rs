//! Numbers and lists in messages.

use crate::Rational;

/// A number to about four digits.
pub fn short(value: f64) -> String {
    let rounded = significant(value, 4) + 0.0;
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// The nearest number with this many significant decimal digits.
pub fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// `[1, 2.5]`
pub fn list(values: &[f64]) -> String {
    format!(
        "[{}]",
        values
            .iter()
            .map(|&value| short(value))
            .collect::<Vec<_>>()
            .join(", ")
    )
}

/// `a = 1, b = 2.5`
pub fn assignments<'a>(names: impl IntoIterator<Item = &'a String>, values: &[f64]) -> String {
    let pairs = names
        .into_iter()
        .zip(values)
        .map(|(name, &value)| format!("{name} = {}", short(value)));
    pairs.collect::<Vec<_>>().join(", ")
}

/// The names whose share of a direction matters, in backticks.
pub fn involved(names: &[String], shares: &[f64]) -> String {
    let largest = shares.iter().fold(0.0, |a: f64, b| a.max(b.abs()));
    let chosen = names
        .iter()
        .zip(shares)
        .filter(|(_, share)| share.abs() >= 0.05 * largest);
    chosen
        .map(|(name, _)| format!("`{name}`"))
        .collect::<Vec<_>>()
        .join(", ")
}

/// The shortest decimal that rounds to a finite number, exactly.
pub fn decimal(value: f64) -> Rational {
    let text = format!("{value:e}");
    let (digits, exponent) = text.split_once('e').unwrap_or(("0", "0"));
    let places = digits
        .split_once('.')
        .map_or(0, |(_, fraction)| fraction.len() as i32);
    let whole = Rational::from_integer(digits.replace('.', "").parse().unwrap_or_default());
    whole * Rational::from_integer(10.into()).pow(exponent.parse().unwrap_or(0) - places)
}
