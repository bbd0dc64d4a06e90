//! A plant as MPC sees it: exact Jacobians, limits, a sample time and the sampled LQR.

use std::f64::consts::TAU;
use std::marker::PhantomData;
use std::path::Path;

use nalgebra::{SMatrix, SVector};
use sga_codegen::api::Origin;

pub type Vector<const N: usize> = SVector<f64, N>;
pub type Matrix<const R: usize, const C: usize> = SMatrix<f64, R, C>;

/// For a problem that has no sample time.
const SHORT_PERIOD: f64 = 0.005;

/// A plant with a diagonal quadratic cost.
pub trait Plant<const N: usize, const M: usize> {
    /// The problem's file, and the JSON that lists its starts.
    const SOURCE: &str;
    const REFERENCE: &str;

    fn dynamics(x: [f64; N], u: [f64; M]) -> [f64; N];
    fn cost(x: [f64; N], u: [f64; M]) -> f64;
    fn control(x: [f64; N]) -> [f64; M];
    /// The dynamics, with their derivatives by the state and by the input.
    fn linearise(x: [f64; N], u: [f64; M]) -> (Vector<N>, Matrix<N, N>, Matrix<N, M>);
}

/// The linearisation over a time in which the input is held: its motion, and its cost's weights.
#[derive(Clone, Copy)]
pub struct Held<const N: usize, const M: usize> {
    a: Matrix<N, N>,
    b: Matrix<N, M>,
    pub q: Matrix<N, N>,
    pub s: Matrix<M, N>,
    pub r: Matrix<M, M>,
}

pub struct Task<P, const N: usize, const M: usize> {
    pub name: String,
    pub period: f64,
    pub starts: Vec<Vector<N>>,
    pub input_limits: [(f64, f64); M],
    pub state_limits: [(f64, f64); N],
    angles: Vec<usize>,
    pub q: Vector<N>,
    pub r: Vector<M>,
    /// LQR's value is `x' p x`, and its law `u = gain x`.
    pub p: Matrix<N, N>,
    pub gain: Matrix<M, N>,
    plant: PhantomData<P>,
}

fn unit<const N: usize>(axis: usize) -> [f64; N] {
    std::array::from_fn(|at| f64::from(at == axis))
}

fn limits<const N: usize>(given: Option<Vec<(f64, f64)>>) -> [(f64, f64); N] {
    given.map_or([(f64::NEG_INFINITY, f64::INFINITY); N], |given| {
        given.try_into().unwrap()
    })
}

pub fn is_limited(limits: &[(f64, f64)]) -> bool {
    limits
        .iter()
        .any(|limit| limit.0.is_finite() || limit.1.is_finite())
}

impl<P: Plant<N, M>, const N: usize, const M: usize> Task<P, N, M> {
    pub fn new() -> Self {
        let problem = Origin::new(Path::new("plant.rs"), P::SOURCE, None)
            .unwrap()
            .problem;
        let mut reference: serde_json::Value = serde_json::from_str(P::REFERENCE).unwrap();
        let starts: Vec<Vec<f64>> = serde_json::from_value(reference["starts"].take()).unwrap();
        let options = problem.options;
        let mut task = Self {
            name: problem.name.to_string(),
            period: options.sample_time.unwrap_or(SHORT_PERIOD),
            starts: starts.into_iter().map(Vector::from_iterator).collect(),
            input_limits: limits(options.input_limits),
            state_limits: limits(options.state_limits),
            angles: (0..N).filter(|&axis| options.wrap[axis]).collect(),
            q: Vector::from_fn(|axis, _| P::cost(unit(axis), [0.0; M])),
            r: Vector::from_fn(|input, _| P::cost([0.0; N], unit(input))),
            p: Matrix::zeros(),
            gain: Matrix::zeros(),
            plant: PhantomData,
        };
        task.solve_riccati();
        task.check_jacobians();
        // The hardest first, so that the sweep drops poor settings early.
        let p = task.p;
        task.starts
            .sort_by(|a, b| b.dot(&(p * b)).total_cmp(&a.dot(&(p * a))));
        task
    }

    fn solve_riccati(&mut self) {
        let Held { a, b, q, s, r } = self.held(self.period);
        for _ in 0..20_000 {
            let coupling = s + b.tr_mul(&self.p) * a;
            self.gain = -(r + b.tr_mul(&self.p) * b).try_inverse().unwrap() * coupling;
            let next = q + a.tr_mul(&self.p) * a + coupling.tr_mul(&self.gain);
            self.p = (next + next.transpose()) * 0.5;
        }
    }

    /// Panics unless they agree with central differences of the problem's own function.
    fn check_jacobians(&self) {
        let (x, u) = (
            self.starts[0],
            Vector::<M>::from_fn(|input, _| 0.1 + 0.2 * input as f64),
        );
        let (dx, du) = (self.starts[1] * 1e-6, u.map(|u| 1e-6 / u));
        let rates = |x: Vector<N>, u: Vector<M>| Vector::from(P::dynamics(x.into(), u.into()));
        let (derivative, by_state, by_input) = P::linearise(x.into(), u.into());
        let change = (rates(x + dx, u + du) - rates(x - dx, u - du)) * 0.5;
        assert!((derivative - rates(x, u)).amax() < 1e-10, "{}", self.name);
        assert!(
            (by_state * dx + by_input * du - change).amax() < 1e-11,
            "{}",
            self.name
        );
    }

    pub fn held(&self, length: f64) -> Held<N, M> {
        const PARTS: usize = 200;
        let (_, a, b) = P::linearise([0.0; N], [0.0; M]);
        let (span, weights) = (length / PARTS as f64, Matrix::from_diagonal(&self.q));
        let mut held = Held {
            a: Matrix::identity(),
            b: Matrix::zeros(),
            q: Matrix::zeros(),
            s: Matrix::zeros(),
            r: Matrix::from_diagonal(&self.r) * length,
        };
        // The midpoint rule.
        for _ in 0..PARTS {
            let middle_a = held.a + a * held.a * (0.5 * span);
            let middle_b = held.b + (a * held.b + b) * (0.5 * span);
            held.q += middle_a.tr_mul(&weights) * middle_a * span;
            held.s += middle_b.tr_mul(&weights) * middle_a * span;
            held.r += middle_b.tr_mul(&weights) * middle_b * span;
            held.a += a * middle_a * span;
            held.b += (a * middle_b + b) * span;
        }
        held
    }

    pub fn value(&self, x: Vector<N>) -> f64 {
        x.dot(&(self.p * x))
    }

    #[inline(always)]
    pub fn wrapped(&self, mut x: Vector<N>) -> Vector<N> {
        for &axis in &self.angles {
            x[axis] -= TAU * (x[axis] / TAU).round();
        }
        x
    }

    #[inline(always)]
    pub fn clamped(&self, u: Vector<M>) -> Vector<M> {
        u.map_with_location(|input, _, u| {
            u.max(self.input_limits[input].0)
                .min(self.input_limits[input].1)
        })
    }
}
