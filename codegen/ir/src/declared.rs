//! Functions that the user declares by a linear differential equation and initial values.

use std::sync::Arc;

use super::{Function, Rational, Wide};

/// Terms of each Taylor series.
const TERMS: usize = 32;
/// Series on each side of the initial point.
const PATCHES: usize = 32;
/// A series is used as far as its last terms stay below this share of its largest.
const TRUNCATION: f64 = 1e-26;

/// A Taylor series, and the stretch of arguments that it serves.
#[derive(Clone, Debug)]
struct Patch {
    centre: f64,
    /// The other end of the stretch, less the centre.
    reach: f64,
    series: Vec<Wide>,
}

impl Patch {
    /// The series of a derivative.
    fn derivative(&self, order: usize) -> Vec<Wide> {
        (order..TERMS)
            .map(|n| self.series[n] * falling(n, order).into())
            .collect()
    }

    fn evaluate(&self, x: Wide, order: usize) -> Wide {
        let offset = x - self.centre.into();
        let terms = self.derivative(order).into_iter().rev();
        terms.fold(Wide::ZERO, |sum, term| sum * offset + term)
    }

    /// The lower end of the stretch.
    fn start(&self) -> f64 {
        self.centre + self.reach.min(0.0)
    }
}

/// A solution of `sum over j of equation[j](x) y^(j)(x) = 0`, continued by Taylor series.
#[derive(Clone, Debug)]
pub struct Declared {
    pub name: String,
    /// For each derivative from the 0th, its polynomial's coefficients from the constant one up.
    pub equation: Vec<Vec<Rational>>,
    /// The point of the initial values, and then those values.
    pub start: Vec<f64>,
    /// In increasing order, without gaps.
    patches: Vec<Patch>,
}

impl Declared {
    /// `initial` holds the value and the first derivatives at `at`, which may be a regular
    /// singular point. The error says why they define no function.
    pub fn new(
        name: String,
        equation: Vec<Vec<Rational>>,
        at: f64,
        initial: &[Wide],
    ) -> Result<Self, String> {
        let first = expand(&equation, at, initial)?;
        let order = equation.len().saturating_sub(1);
        let mut patches = Vec::new();
        for direction in [-1.0, 1.0] {
            let (mut centre, mut series) = (at, first.clone());
            for _ in 0..PATCHES {
                let reach = (centre + direction * radius(&series)) - centre;
                if reach == 0.0 || !series.iter().all(|term| term.to_f64().abs() < 1e150) {
                    break;
                }
                let patch = Patch {
                    centre,
                    reach,
                    series,
                };
                centre += reach;
                let values: Vec<Wide> = (0..order)
                    .map(|j| patch.evaluate(centre.into(), j))
                    .collect();
                patches.push(patch);
                let Ok(next) = expand(&equation, centre, &values) else {
                    break;
                };
                series = next;
            }
        }
        if patches.is_empty() {
            return Err(format!("its series at {at} does not converge"));
        }
        patches.sort_by(|a, b| a.start().total_cmp(&b.start()));
        Ok(Self {
            name,
            equation,
            start: [at]
                .into_iter()
                .chain(initial.iter().map(|value| value.to_f64()))
                .collect(),
            patches,
        })
    }

    /// The arguments for which the function is known.
    pub fn domain(&self) -> (f64, f64) {
        let last = &self.patches[self.patches.len() - 1];
        (self.patches[0].start(), last.start() + last.reach.abs())
    }

    /// A derivative as the runtime's `piecewise` wants it, with the terms that matter at this
    /// relative precision.
    pub fn pieces(&self, derivative: usize, precision: f64) -> Vec<Vec<f64>> {
        let series = |patch: &Patch| {
            patch
                .derivative(derivative)
                .into_iter()
                .map(Wide::to_f64)
                .collect::<Vec<_>>()
        };
        let needed = |patch: &Patch| {
            let sizes: Vec<f64> = (0..)
                .zip(series(patch))
                .map(|(n, term)| (term * patch.reach.powi(n)).abs())
                .collect();
            let largest = sizes.iter().copied().fold(0.0, f64::max);
            sizes
                .iter()
                .rposition(|&size| size > 0.1 * precision * largest)
                .unwrap_or(0)
                + 1
        };
        let terms = self.patches.iter().map(needed).max().unwrap_or(1);
        let piece = |patch: &Patch| {
            let ends = [
                patch.start(),
                patch.centre + patch.reach.max(0.0),
                patch.centre,
            ];
            ends.into_iter()
                .chain(series(patch).into_iter().take(terms).rev())
                .collect()
        };
        self.patches.iter().map(piece).collect()
    }

    /// A derivative's value; NaN outside the domain.
    pub fn evaluate(&self, x: Wide, derivative: usize) -> Wide {
        let after = self
            .patches
            .partition_point(|patch| patch.start() <= x.to_f64());
        if after == 0 || x.to_f64() > self.domain().1 {
            return Wide::NAN;
        }
        self.patches[after - 1].evaluate(x, derivative)
    }
}

/// Any function's value, in high precision.
pub fn call_wide(function: Function, x: Wide, declared: &[Arc<Declared>]) -> Wide {
    match function {
        Function::Declared { index, derivative } => declared[index].evaluate(x, derivative),
        _ => x.call(function),
    }
}

fn falling(n: usize, count: usize) -> f64 {
    (0..count).map(|k| n as f64 - k as f64).product()
}

/// How far a series is accurate.
fn radius(series: &[Wide]) -> f64 {
    let accurate = |h: &f64| {
        let size = |n: usize| series[n].to_f64().abs() * h.powi(n as i32);
        let largest = (0..TERMS / 4).map(size).fold(0.0, f64::max);
        (TERMS - 4..TERMS).all(|n| size(n) <= TRUNCATION * largest)
    };
    (-80..100)
        .map(|step| 0.8f64.powi(step))
        .find(accurate)
        .unwrap_or(0.0)
}

/// The Taylor series about `centre` that starts with the given derivatives.
fn expand(equation: &[Vec<Rational>], centre: f64, initial: &[Wide]) -> Result<Vec<Wide>, String> {
    // (derivative, power of x - centre, coefficient)
    let mut terms: Vec<(usize, usize, Wide)> = Vec::new();
    for (j, polynomial) in equation.iter().enumerate() {
        let mut shifted: Vec<Wide> = polynomial.iter().map(Wide::from).collect();
        for power in 0..shifted.len() {
            for k in (power..shifted.len() - 1).rev() {
                shifted[k] = shifted[k] + shifted[k + 1] * centre.into();
            }
            if shifted[power] != Wide::ZERO {
                terms.push((j, power, shifted[power]));
            }
        }
    }
    let lead = terms
        .iter()
        .map(|&(j, power, _)| j as i64 - power as i64)
        .max();
    let lead = lead.ok_or("its equation is 0 = 0")?;
    let mut series: Vec<Wide> = Vec::new();
    for n in 0..TERMS {
        // The equation for the power at which coefficient n first appears.
        let (mut pivot, mut rest, mut size) = (Wide::ZERO, Wide::ZERO, 0.0);
        for &(j, power, coefficient) in &terms {
            let Ok(index) = usize::try_from(n as i64 - lead + j as i64 - power as i64) else {
                continue;
            };
            let weight = coefficient * falling(index, j).into();
            if index == n {
                pivot = pivot + weight;
            } else {
                rest = rest + weight * series[index];
                size += (weight * series[index]).to_f64().abs();
            }
        }
        series.push(match initial.get(n) {
            Some(&value) => {
                let term = value / falling(n, n).into();
                if (pivot * term + rest).to_f64().abs() > 1e-12 * size {
                    return Err(format!(
                        "derivative {n} at {centre} contradicts its equation"
                    ));
                }
                term
            }
            None if pivot == Wide::ZERO => {
                return Err(format!(
                    "its equation leaves derivative {n} at {centre} open"
                ));
            }
            None => -rest / pivot,
        });
    }
    Ok(series)
}
