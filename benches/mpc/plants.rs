//! The benchmark's problems, each with its Jacobians written out.

use sga_macros::sga_problem;

use crate::plant::{Matrix, Plant, Vector};

type Linearised<const N: usize, const M: usize> = (Vector<N>, Matrix<N, N>, Matrix<N, M>);

macro_rules! plant {
    ($type:ident, $folder:literal, $problem:ident, $n:literal, $m:literal, $linearise:expr) => {
        include!(concat!("../", $folder, "/", stringify!($problem), ".rs"));

        pub struct $type;

        impl Plant<$n, $m> for $type {
            const SOURCE: &str =
                include_str!(concat!("../", $folder, "/", stringify!($problem), ".rs"));
            const REFERENCE: &str =
                include_str!(concat!("../", $folder, "/", stringify!($problem), ".json"));

            #[inline(always)]
            fn dynamics(x: [f64; $n], u: [f64; $m]) -> [f64; $n] {
                $problem::dynamics(x, u)
            }

            #[inline(always)]
            fn cost(x: [f64; $n], u: [f64; $m]) -> f64 {
                $problem::cost(x, u)
            }

            #[inline(always)]
            fn control(x: [f64; $n]) -> [f64; $m] {
                $problem::control(x)
            }

            #[inline(always)]
            fn linearise(x: [f64; $n], u: [f64; $m]) -> Linearised<$n, $m> {
                $linearise(x, u)
            }
        }
    };
}

plant!(Pendulum, "plants", pendulum, 2, 1, rod(9.81, 0.1, 1.0));
plant!(
    CartPole,
    "plants",
    cart_pole,
    4,
    1,
    cart(1.0, 0.1, 0.5, 1.0)
);

/// Only an optimised macro fits a law.
#[cfg(not(debug_assertions))]
pub mod limited {
    use super::*;

    plant!(Boost, "limited", boost, 2, 1, converter);
    plant!(
        CartSwingUp,
        "limited",
        cart_swing_up,
        4,
        1,
        cart(1.0, 0.1, 0.8, -1.0)
    );
    plant!(Drone, "limited", drone, 6, 2, rotors);
    plant!(Jerk, "limited", jerk, 3, 1, integrators);
    plant!(Servo, "limited", servo, 2, 1, integrators);
    plant!(
        ShortRail,
        "limited",
        short_rail,
        4,
        1,
        cart(1.12, 0.12, 0.402, -1.0)
    );
    plant!(SlowLoop, "limited", slow_loop, 2, 1, rod(9.81, 0.0, 1.0));
    plant!(SpeedLimit, "limited", speed_limit, 2, 1, integrators);
    plant!(SwingUp, "limited", swing_up, 2, 1, rod(15.0, 0.0, 3.0));
}

#[inline(always)]
fn rod(gravity: f64, damping: f64, gain: f64) -> impl Fn([f64; 2], [f64; 1]) -> Linearised<2, 1> {
    move |[angle, rate], [u]| {
        let (s, c) = angle.sin_cos();
        let derivative = [rate, gravity * s - damping * rate + gain * u];
        (
            derivative.into(),
            Matrix::<2, 2>::new(0.0, 1.0, gravity * c, -damping),
            [0.0, gain].into(),
        )
    }
}

/// `side` is 1 if a positive angle leans the way that a positive force pushes.
#[inline(always)]
fn cart(
    cart: f64,
    pole: f64,
    length: f64,
    side: f64,
) -> impl Fn([f64; 4], [f64; 1]) -> Linearised<4, 1> {
    move |[_, angle, v, rate], [u]| {
        let ((s, c), gravity) = (angle.sin_cos(), 9.81);
        let (inverse, lever) = (
            1.0 / (cart + pole * s * s),
            length * rate * rate - gravity * c,
        );
        let push = (side * u + pole * s * lever) * inverse;
        let by_angle = pole * (c * lever + gravity * s * s - 2.0 * s * c * push) * inverse;
        let by_rate = 2.0 * pole * length * s * rate * inverse;
        let mut by_state = Matrix::zeros();
        (by_state[(0, 2)], by_state[(1, 3)]) = (1.0, 1.0);
        (by_state[(2, 1)], by_state[(2, 3)]) = (side * by_angle, side * by_rate);
        by_state[(3, 1)] = (gravity * c + s * push - c * by_angle) / length;
        by_state[(3, 3)] = -c * by_rate / length;
        let derivative = [v, rate, side * push, (gravity * s - c * push) / length];
        let by_input = [0.0, 0.0, inverse, -side * c * inverse / length];
        (derivative.into(), by_state, by_input.into())
    }
}

#[inline(always)]
fn integrators<const N: usize>(x: [f64; N], [u]: [f64; 1]) -> Linearised<N, 1> {
    (
        Vector::from_fn(|axis, _| x.get(axis + 1).copied().unwrap_or(u)),
        Matrix::from_fn(|row, column| f64::from(column == row + 1)),
        Matrix::from_fn(|row, _| f64::from(row + 1 == N)),
    )
}

#[inline(always)]
fn converter([amps, volts]: [f64; 2], [duty]: [f64; 1]) -> Linearised<2, 1> {
    let (open, amps, volts) = (0.5 - duty, 6.0 + amps, 30.0 + volts);
    (
        [30.0 - 2.0 * open * volts, open * amps - 0.1 * volts].into(),
        Matrix::<2, 2>::new(0.0, -2.0 * open, open, -0.1),
        [2.0 * volts, -amps].into(),
    )
}

#[inline(always)]
fn rotors([_, _, tilt, vx, vz, rate]: [f64; 6], [left, right]: [f64; 2]) -> Linearised<6, 2> {
    let ((s, c), push, turn) = (tilt.sin_cos(), 1.0 / 0.486, 0.25 / 0.00383);
    let lift = 9.81 + (left + right) * push;
    let mut by_state = Matrix::from_fn(|row, column| f64::from(column == row + 3));
    (by_state[(3, 2)], by_state[(4, 2)]) = (-lift * c, -lift * s);
    let by_input = [turn, -turn].map(|turn| [0.0, 0.0, 0.0, -push * s, push * c, turn]);
    let derivative = [
        vx,
        vz,
        rate,
        -lift * s,
        lift * c - 9.81,
        turn * (left - right),
    ];
    (derivative.into(), by_state, by_input.into())
}
