//! The generated fill of the paper's tables, beside quadrature and a plain copy: first with the drift
//! `sin(k x)` for a `k` that changes, and then with `sin(x)`.

use std::hint::black_box;
use std::num::NonZeroUsize;
use std::time::Instant;

use gauss_quad::{GaussHermite, GaussLegendre};
use sga_codegen::api::Integrals;
use sga_codegen::syntax::{find, parse};
use sga_macros::sga_problem;

/// Of the table's largest entry.
const ACCURACY: f64 = 1e-12;

/// The least time of one call, in seconds.
fn time(mut call: impl FnMut()) -> f64 {
    let mut batch = |count: u32| {
        let start = Instant::now();
        (0..count).for_each(|_| call());
        start.elapsed().as_secs_f64() / f64::from(count)
    };
    let once = batch(1).min(batch(1));
    let (count, rounds) = (
        (2e-4 / once) as u32 + 1,
        (0.5 / once).clamp(1.0, 1000.0) as u32,
    );
    (0..rounds).map(|_| batch(count)).fold(once, f64::min)
}

/// The orthonormal Hermite polynomials at `t`, from precomputed square roots of `k / 2`.
fn hermite(t: f64, roots: &[f64], values: &mut [f64]) {
    let (mut before, mut now) = (0.0, 1.0);
    for (k, value) in values.iter_mut().enumerate() {
        *value = now;
        (before, now) = (now, (t * now - roots[k] * before) / roots[k + 1]);
    }
}

fn roots(size: usize) -> Vec<f64> {
    (0..=size).map(|k| (k as f64 / 2.0).sqrt()).collect()
}

/// A Gauss-Hermite rule that knows all that the generated fill knows: parity, symmetry and the
/// triangle of nonzero entries. Its nodes, weights and polynomial values are precomputed.
struct Rule {
    size: usize,
    nodes: Vec<(f64, f64)>,
    /// By degree and node.
    values: Vec<Vec<f64>>,
    roots: Vec<f64>,
    product: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; 4];
    for (a, b) in a.as_chunks::<4>().0.iter().zip(b.as_chunks::<4>().0) {
        (0..4).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

impl Rule {
    /// `half` nodes are positive, a multiple of 4.
    fn new(size: usize, half: usize) -> Self {
        let (roots, mut at_node) = (roots(2 * half + size), vec![0.0; size.max(2 * half)]);
        let (mut nodes, mut values) = (Vec::new(), vec![Vec::new(); size]);
        for &t in GaussHermite::new(NonZeroUsize::new(2 * half).unwrap())
            .nodes()
            .filter(|&&t| t > 0.0)
        {
            hermite(t, &roots, &mut at_node);
            // From Christoffel's formula, since the outer weights must be relatively accurate.
            nodes.push((
                t,
                2.0 / at_node[..2 * half]
                    .iter()
                    .map(|value| value * value)
                    .sum::<f64>(),
            ));
            values
                .iter_mut()
                .zip(&at_node)
                .for_each(|(row, &value)| row.push(value));
        }
        Self {
            size,
            nodes,
            values,
            roots,
            product: vec![0.0; half],
        }
    }

    /// `c`, `b` and `a`, one after the other, for the drift `sin(k x)`.
    fn fill(&mut self, k: f64, tables: &mut [f64]) {
        let Self {
            size,
            nodes,
            values,
            roots,
            product,
        } = self;
        let size = *size;
        let (c, rest) = tables.split_at_mut(size);
        let (b, a) = rest.split_at_mut(size * size);
        product
            .iter_mut()
            .zip(&*nodes)
            .for_each(|(product, (t, weight))| *product = weight * t * t);
        [0, 2]
            .into_iter()
            .for_each(|k| c[k] = dot(product, &values[k]));
        product
            .iter_mut()
            .zip(&*nodes)
            .for_each(|(product, (t, weight))| *product = weight * (k * t).sin());
        let mut row = [0.0; 64];
        let row = &mut row[..nodes.len()];
        for i in 1..size {
            row.iter_mut()
                .zip(&*product)
                .zip(&values[i - 1])
                .for_each(|((row, product), value)| *row = 2.0 * roots[i] * product * value);
            (i % 2..size)
                .step_by(2)
                .for_each(|k| b[i * size + k] = dot(row, &values[k]));
        }
        for i in 1..size {
            product
                .iter_mut()
                .zip(&*nodes)
                .zip(&values[i - 1])
                .for_each(|((product, node), value)| *product = 4.0 * roots[i] * node.1 * value);
            for j in 1..=i {
                row.iter_mut()
                    .zip(&*product)
                    .zip(&values[j - 1])
                    .for_each(|((row, product), value)| *row = roots[j] * product * value);
                for k in (i - j..size.min(i + j - 1)).step_by(2) {
                    let entry = dot(row, &values[k]);
                    (a[(i * size + j) * size + k], a[(j * size + i) * size + k]) = (entry, entry);
                }
            }
        }
    }
}

/// Bisects until a ten-point rule agrees with itself on the halves.
fn adaptive(
    rule: &GaussLegendre,
    f: &mut impl FnMut(f64) -> f64,
    (low, high): (f64, f64),
    whole: f64,
    tolerance: f64,
) -> f64 {
    let middle = 0.5 * (low + high);
    let [left, right] =
        [(low, middle), (middle, high)].map(|(low, high)| rule.integrate(low, high, &mut *f));
    if (left + right - whole).abs() <= tolerance {
        return left + right;
    }
    adaptive(rule, f, (low, middle), left, tolerance)
        + adaptive(rule, f, (middle, high), right, tolerance)
}

/// Every entry by itself, as the paper's comparison does, to a tolerance for each table.
fn fill_adaptively(size: usize, tolerances: [f64; 3], tables: &mut [f64]) {
    let (rule, roots, mut p) = (
        GaussLegendre::new(NonZeroUsize::new(10).unwrap()),
        roots(size),
        vec![0.0; size],
    );
    for (at, entry) in tables.iter_mut().enumerate() {
        let rank = [size, size + size * size]
            .iter()
            .filter(|&&start| at >= start)
            .count();
        let place = at - [0, size, size + size * size][rank];
        let (i, j, k) = (place / size / size, place / size % size, place % size);
        let mut integrand = |t: f64| {
            hermite(t, &roots, &mut p[..=i.max(j).max(k)]);
            let derivative = |n: usize| 2.0 * roots[n] * p[n.saturating_sub(1)];
            let factor = match rank {
                0 => t * t,
                1 => t.sin() * derivative(j),
                _ => derivative(i) * derivative(j),
            };
            factor * p[k] * (-t * t).exp() / std::f64::consts::PI.sqrt()
        };
        *entry = [(-10.0, 0.0), (0.0, 10.0)]
            .map(|ends| adaptive(&rule, &mut integrand, ends, f64::INFINITY, tolerances[rank]))
            .iter()
            .sum();
    }
}

/// `generated` was filled for `k`, which is `None` for the constant factor.
fn compare(degree: usize, k: Option<f64>, generated: Vec<&[f64]>, fill_time: f64) {
    let (is_constant, k) = (k.is_none(), k.unwrap_or(1.0));
    // Each generated table is divided by a power of two, which its first entry gives away.
    let magnitudes = [
        0.5 / generated[0][0],
        k * (-0.25 * k * k).exp() / generated[1][degree + 2],
        1.0,
    ];
    let magnitudes = magnitudes.map(|magnitude| magnitude.log2().round().exp2());
    let largest = |at: usize| {
        generated[at]
            .iter()
            .fold(0.0, |most, entry| (entry * magnitudes[at]).abs().max(most))
    };
    let tolerances = [0, 1, 2].map(|at| ACCURACY * largest(at));
    let agrees = |tables: &[f64]| {
        let expected = (0..3).flat_map(|at| {
            generated[at]
                .iter()
                .map(move |entry| (entry * magnitudes[at], tolerances[at]))
        });
        tables
            .iter()
            .zip(expected)
            .all(|(found, (expected, tolerance))| (found - expected).abs() <= tolerance)
    };
    let (size, source) = (degree + 1, generated.concat());
    let mut tables = vec![0.0; source.len()];
    let mut rules = (1..=16).map(|quads| Rule::new(size, 4 * quads));
    let accurate = rules.find_map(|mut rule| {
        rule.fill(k, &mut tables);
        agrees(&tables).then_some(rule)
    });
    let mut rule = accurate.expect("some Gauss-Hermite rule agrees with the fill");
    let gauss =
        time(|| black_box(&mut rule).fill(black_box(k), black_box(&mut tables))) / fill_time;
    let copy = fill_time / time(|| black_box(&mut tables).copy_from_slice(black_box(&source)));
    let adaptive = if degree <= 15 && is_constant {
        let ratio = time(|| fill_adaptively(size, tolerances, black_box(&mut tables))) / fill_time;
        assert!(agrees(&tables));
        format!("{ratio:.0}")
    } else {
        "".into()
    };
    let nonzero = source.iter().filter(|&&entry| entry != 0.0).count();
    let (microseconds, per_entry) = (fill_time * 1e6, fill_time * 1e9 / nonzero as f64);
    let factor = if is_constant { "sin(x)" } else { "sin(k x)" };
    println!(
        "| `{factor}` | {degree} | {microseconds:.2} | {per_entry:.2} | {copy:.1} | {gauss:.1} | {adaptive} |"
    );
}

macro_rules! degrees {
    ($($degree:literal)*) => {$({
        #[sga_problem(degree = $degree, region = [4.0], scale = [1.0])]
        mod sine {
            pub fn dynamics([x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] {
                // Tables hold no coefficients. This one lets SGA converge at every degree.
                [1e-20 * x.sin() + u]
            }

            pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
                0.5 * x * x + 0.5 * u * u
            }
        }
        let mut tables = Box::new(sine::Tables::new());
        let fill_time = time(|| black_box(&mut tables).fill(&Default::default()));
        compare($degree, None, tables.iter().collect(), fill_time);
    })*};
}

macro_rules! with_parameter {
    ($($degree:literal)*) => {$({
        #[sga_problem(degree = $degree, region = [4.0], scale = [1.0])]
        mod sine {
            pub struct Params {
                #[param(default = 1.0, range = 0.5..=2.0)]
                pub k: f64,
            }

            pub fn dynamics([x]: [f64; 1], [u]: [f64; 1], p: &Params) -> [f64; 1] {
                [1e-20 * (p.k * x).sin() + u]
            }

            pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
                0.5 * x * x + 0.5 * u * u
            }
        }
        let (mut tables, params) = (Box::new(sine::Tables::new()), sine::Params { k: 1.37 });
        let fill_time = time(|| black_box(&mut tables).fill(black_box(&params)));
        compare($degree, Some(params.k), tables.iter().collect(), fill_time);
    })*};
}

fn derive() {
    let text = include_str!("plants/sine.rs").replace("region", "scale = [1.0], region");
    let mut integrals = Integrals::new(&parse(&find(&text, None).unwrap()).unwrap(), &|| {
        unreachable!("the scale is fixed")
    })
    .unwrap();
    for integral in integrals.list() {
        black_box(integrals.recurrences(&integral, false).unwrap());
    }
}

fn main() {
    println!(
        "| Drift | N | Fill (µs) | Per nonzero entry (ns) | Fill / copy | Gauss-Hermite / fill | Adaptive / fill |"
    );
    println!("|---|---|---|---|---|---|---|");
    with_parameter!(15 30 60);
    degrees!(10 15 30 60);
    println!(
        "Operators and schedule at N = 14: {:.1} ms",
        time(derive) * 1e3
    );
}
