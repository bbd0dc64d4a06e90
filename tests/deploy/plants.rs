//! Problems that are built in several float types, or for several defaults.

use sga_macros::sga_problem;

include!("../../benches/plants/pendulum.rs");
include!("../../benches/plants/cart_pole.rs");

macro_rules! pendulum {
    ($name:ident, $float:ident, $length:literal) => {
        #[sga_problem(degree = 6, region = [1.8, 1.5], float = $float)]
        pub mod $name {
            pub struct Params {
                #[param(default = $length, range = 0.8..=1.5)]
                pub length: f64,
            }

            pub fn dynamics(x: [f64; 2], u: [f64; 1], p: &Params) -> [f64; 2] {
                [x[1], 9.81 / p.length * x[0].sin() - 0.1 * x[1] + u[0]]
            }

            pub fn cost(x: [f64; 2], u: [f64; 1]) -> f64 {
                x[0] * x[0] + x[1] * x[1] + u[0] * u[0]
            }
        }
    };
}

pendulum!(single_pendulum, f32, 1.0);
pendulum!(long_pendulum, f64, 1.5);

macro_rules! cart_pole {
    ($name:ident, $pole:literal) => {
        #[sga_problem(degree = 6, region = [1.0, 0.9, 1.0, 1.5], float = f32)]
        pub mod $name {
            pub struct Params {
                #[param(default = $pole, range = 0.1..=0.3)]
                pub pole: f64,
            }

            pub fn dynamics([_, angle, v, rate]: [f64; 4], u: [f64; 1], p: &Params) -> [f64; 4] {
                let (s, c) = angle.sin_cos();
                let force = u[0] + p.pole * s * (0.5 * rate * rate - 9.81 * c);
                let cart = force / (1.0 + p.pole * s * s);
                [v, rate, cart, (9.81 * s - c * cart) / 0.5]
            }

            pub fn cost(x: [f64; 4], u: [f64; 1]) -> f64 {
                x[0] * x[0] + 10.0 * x[1] * x[1] + x[2] * x[2] + x[3] * x[3] + 0.1 * u[0] * u[0]
            }
        }
    };
}

cart_pole!(single_cart_pole, 0.1);
cart_pole!(heavy_cart_pole, 0.3);

macro_rules! arm {
    ($name:ident, $mass:literal, $weight:literal) => {
        /// Held out at an angle, so that the trim input depends on the mass.
        #[sga_problem(degree = 5, region = [0.8, 1.0], setpoint = [0.6, 0.0])]
        pub mod $name {
            pub struct Params {
                #[param(default = $mass, range = 1.0..=2.0)]
                pub mass: f64,
                #[param(default = $weight, range = 1.0..=20.0)]
                pub weight: f64,
            }

            pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1], p: &Params) -> [f64; 2] {
                [rate, 3.0 * angle.sin() + torque / p.mass]
            }

            pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1], p: &Params) -> f64 {
                p.weight * angle * angle + rate * rate + torque * torque / p.weight
            }
        }
    };
}

arm!(arm, 1.0, 1.0);
arm!(heavy_arm, 1.3, 1.0);
arm!(strict_arm, 1.0, 15.0);

/// At `lever = 0.625` the input has no effect. With a fixed `scale`, the build allows that.
#[sga_problem(degree = 4, region = [1.0], scale = [0.5])]
pub mod fragile {
    pub struct Params {
        #[param(default = 2.0, range = 0.0..=2.0)]
        pub lever: f64,
    }

    pub fn dynamics([x]: [f64; 1], [u]: [f64; 1], p: &Params) -> [f64; 1] {
        [x + (p.lever - 0.625) * u]
    }

    pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
        x * x + u * u
    }
}

/// Expands a problem, and keeps its text for the generator.
macro_rules! with_source {
    ($($problem:tt)*) => {
        $($problem)*
        pub const SOURCE: &str = stringify!($($problem)*);
    };
}

/// Between them, these two use everything that changes the code of `control`.
macro_rules! portable {
    ($float:ident) => {
        use sga_macros::sga_problem;

        with_source! {
            #[sga_problem(
                degree = 4, region = [0.7, 0.8], float = $float, setpoint = [3.0, 0.0],
                wrap = [angle], input_limits = [-6.0..=5.0, -0.3..]
            )]
            pub mod rotor {
                #[holonomic(equation = x * d2y + dy + x * y, at = 0.0, initial = [1.0, 0.0])]
                fn bessel(x: f64) -> f64;

                pub fn dynamics([angle, rate]: [f64; 2], [push, slip]: [f64; 2]) -> [f64; 2] {
                    let drive = (2.0 + angle.cos()) * push;
                    [rate + bessel(0.5 * rate) * slip, drive - 2.0 * angle.sin()]
                }

                pub fn cost([angle, rate]: [f64; 2], [push, slip]: [f64; 2]) -> f64 {
                    angle * angle + rate * rate + push * push + 4.0 * slip * slip
                }
            }

            #[sga_problem(degree = 6, region = [1.0], float = $float)]
            pub mod heater {
                pub fn dynamics([x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] {
                    [x.exp() - 1.0 + (0.3 * x).exp() * u]
                }

                pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
                    x * x + u * u
                }
            }
        }
    };
}

pub mod single {
    portable!(f32);
}

pub mod double {
    portable!(f64);
}
