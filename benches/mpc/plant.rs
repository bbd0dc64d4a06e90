//! The plants, with the exact Jacobians that MPC needs, and their LQR.

use nalgebra::{SMatrix, SVector};
use sga_macros::sga_problem;

include!("../plants/pendulum.rs");
include!("../plants/cart_pole.rs");

pub type Vector<const N: usize> = SVector<f64, N>;
pub type Matrix<const N: usize> = SMatrix<f64, N, N>;

/// A plant with one input and a diagonal quadratic cost.
pub trait Plant<const N: usize> {
    const NAME: &str;
    /// The JSON file that lists the starts.
    const REFERENCE: &str;

    fn dynamics(x: [f64; N], u: [f64; 1]) -> [f64; N];
    fn cost(x: [f64; N], u: [f64; 1]) -> f64;
    fn control(x: [f64; N]) -> [f64; 1];
    /// The dynamics, with their derivatives by the state and by the input.
    fn linearise(x: [f64; N], u: f64) -> (Vector<N>, Matrix<N>, Vector<N>);
}

macro_rules! from_problem {
    ($problem:ident, $n:literal) => {
        const NAME: &str = stringify!($problem);
        const REFERENCE: &str = include_str!(concat!("../plants/", stringify!($problem), ".json"));

        #[inline(always)]
        fn dynamics(x: [f64; $n], u: [f64; 1]) -> [f64; $n] {
            $problem::dynamics(x, u)
        }

        #[inline(always)]
        fn cost(x: [f64; $n], u: [f64; 1]) -> f64 {
            $problem::cost(x, u)
        }

        #[inline(always)]
        fn control(x: [f64; $n]) -> [f64; 1] {
            $problem::control(x)
        }
    };
}

pub struct Pendulum;

impl Plant<2> for Pendulum {
    from_problem!(pendulum, 2);

    #[inline(always)]
    fn linearise(x: [f64; 2], u: f64) -> (Vector<2>, Matrix<2>, Vector<2>) {
        let by_state = Matrix::<2>::new(0.0, 1.0, 9.81 * x[0].cos(), -0.1);
        (Self::dynamics(x, [u]).into(), by_state, [0.0, 1.0].into())
    }
}

pub struct CartPole;

impl Plant<4> for CartPole {
    from_problem!(cart_pole, 4);

    #[inline(always)]
    fn linearise([_, angle, v, rate]: [f64; 4], u: f64) -> (Vector<4>, Matrix<4>, Vector<4>) {
        let (pole, length, gravity) = (0.1, 0.5, 9.81);
        let (s, c) = angle.sin_cos();
        let (inverse, lever) = (
            1.0 / (1.0 + pole * s * s),
            length * rate * rate - gravity * c,
        );
        let cart = (u + pole * s * lever) * inverse;
        let by_angle = pole * (c * lever + gravity * s * s - 2.0 * s * c * cart) * inverse;
        let by_rate = 2.0 * pole * length * s * rate * inverse;
        let mut by_state = Matrix::zeros();
        (by_state[(0, 2)], by_state[(1, 3)]) = (1.0, 1.0);
        (by_state[(2, 1)], by_state[(2, 3)]) = (by_angle, by_rate);
        by_state[(3, 1)] = (gravity * c + s * cart - c * by_angle) / length;
        by_state[(3, 3)] = -c * by_rate / length;
        let slope = [v, rate, cart, (gravity * s - c * cart) / length];
        let by_input = [0.0, 0.0, inverse, -c * inverse / length];
        (slope.into(), by_state, by_input.into())
    }
}

/// The cost's weights, LQR's value function `x' P x`, and its law `u = gain . x`.
pub struct Lqr<const N: usize> {
    pub q: Vector<N>,
    pub r: f64,
    pub p: Matrix<N>,
    pub gain: Vector<N>,
}

impl<const N: usize> Lqr<N> {
    /// Integrates the Riccati equation until it rests.
    pub fn new<P: Plant<N>>() -> Self {
        let (_, a, b) = P::linearise([0.0; N], 0.0);
        let unit = |axis| std::array::from_fn(|at| f64::from(at == axis));
        let q = Vector::<N>::from_fn(|axis, _| P::cost(unit(axis), [0.0]));
        let (r, mut p) = (P::cost([0.0; N], [1.0]), Matrix::zeros());
        loop {
            let gain = -p * b / r;
            let change =
                a.transpose() * p + p * a + Matrix::from_diagonal(&q) - gain * gain.transpose() * r;
            assert!(change.sum().is_finite());
            if change.amax() < 1e-9 {
                return Self { q, r, p, gain };
            }
            p += change * 1e-3;
        }
    }

    pub fn value(&self, x: Vector<N>) -> f64 {
        x.dot(&(self.p * x))
    }
}
