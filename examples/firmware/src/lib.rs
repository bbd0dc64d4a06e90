//! The controllers, which the firmware and the footprint programs in `bin` share.

#![no_std]

use cortex_m_semihosting::{debug, heprintln};
use sga_macros::sga_problem;

macro_rules! pendulum {
    ($name:ident, $length:literal) => {
        /// A damped pendulum, held upright.
        #[sga_problem(degree = 6, region = [1.8, 1.5], float = f32)]
        pub mod $name {
            const GRAVITY: f32 = 9.81;

            pub struct Params {
                #[param(default = $length, range = 0.8..=1.5)]
                pub length: f32,
            }

            pub fn dynamics([angle, rate]: [f32; 2], [torque]: [f32; 1], p: &Params) -> [f32; 2] {
                [rate, GRAVITY / p.length * angle.sin() - 0.1 * rate + torque]
            }

            pub fn cost([angle, rate]: [f32; 2], [torque]: [f32; 1]) -> f32 {
                angle * angle + rate * rate + torque * torque
            }
        }
    };
}

pendulum!(pendulum, 1.0);
// What a retuned `pendulum` is compared with.
pendulum!(long_pendulum, 1.2);

/// The pendulum again, of unknown length and with only its angle measured.
#[sga_problem(degree = 4, region = [1.2, 1.0], sample_time = 0.005, noise = [0.002], float = f32)]
pub mod unknown_pendulum {
    pub struct Params {
        #[param(default = 1.0, range = 0.8..=1.5, estimated)]
        pub length: f32,
    }

    pub fn dynamics([angle, rate]: [f32; 2], [torque]: [f32; 1], p: &Params) -> [f32; 2] {
        [rate, 9.81 / p.length * angle.sin() - 0.1 * rate + torque]
    }

    pub fn measure([angle, _rate]: [f32; 2]) -> [f32; 1] {
        [angle]
    }

    pub fn cost([angle, rate]: [f32; 2], [torque]: [f32; 1]) -> f32 {
        angle * angle + rate * rate + torque * torque
    }
}

/// An arm that follows a target under an unknown load, with only a noisy angle to go by.
#[sga_problem(
    setpoint = [target, 0.0],
    region = [0.5, 1.0],
    input_limits = [-20.0..=20.0],
    sample_time = 0.01,
    delay = 0.01,
    noise = [0.002],
    float = f32,
)]
pub mod loaded_arm {
    pub struct Params {
        #[param(default = 0.0, range = -1.5..=1.5, live)]
        pub target: f32,
        #[param(default = 0.0, range = -3.0..=3.0, estimated)]
        pub load: f32,
    }

    pub fn dynamics([angle, rate]: [f32; 2], [torque]: [f32; 1], p: &Params) -> [f32; 2] {
        [rate, 9.81 * angle.sin() - 0.1 * rate + torque + p.load]
    }

    pub fn measure([angle, _rate]: [f32; 2]) -> [f32; 1] {
        [angle]
    }

    pub fn cost([angle, rate]: [f32; 2], [torque]: [f32; 1]) -> f32 {
        100.0 * angle * angle + rate * rate + 0.1 * torque * torque
    }
}

macro_rules! cart_pole {
    ($name:ident $(, $operations:literal)?) => {
        /// A pole on a cart. The pole's mass is inside a factor, so its seeds are computed on the target.
        #[sga_problem(degree = 6, region = [1.0, 0.9, 1.0, 1.5], float = f32 $(, operations = $operations)?)]
        pub mod $name {
            const CART: f32 = 1.0;
            const LENGTH: f32 = 0.5;
            const GRAVITY: f32 = 9.81;

            pub struct Params {
                #[param(default = 0.1, range = 0.05..=0.3)]
                pub pole: f32,
            }

            pub fn dynamics([_, angle, v, rate]: [f32; 4], [force]: [f32; 1], p: &Params) -> [f32; 4] {
                let (s, c) = (angle.sin(), angle.cos());
                let mass = CART + p.pole * s * s;
                let push = force + p.pole * LENGTH * rate * rate * s;
                [
                    v,
                    rate,
                    (push - p.pole * GRAVITY * s * c) / mass,
                    ((CART + p.pole) * GRAVITY * s - c * push) / (LENGTH * mass),
                ]
            }

            pub fn cost([x, angle, v, rate]: [f32; 4], [force]: [f32; 1]) -> f32 {
                x * x + 10.0 * angle * angle + v * v + rate * rate + 0.1 * force * force
            }
        }
    };
}

cart_pole!(cart_pole);
cart_pole!(pruned_cart_pole, 130);

/// A rod too heavy to lift directly.
#[sga_problem(
    region = [3.1416, 1.0],
    input_limits = [-2.0..=2.0],
    wrap = [angle],
    sample_time = 0.05,
    float = f32,
)]
pub mod swing_up {
    pub fn dynamics([angle, rate]: [f32; 2], [torque]: [f32; 1]) -> [f32; 2] {
        [rate, 15.0 * angle.sin() + 3.0 * torque]
    }

    pub fn cost([angle, rate]: [f32; 2], [torque]: [f32; 1]) -> f32 {
        angle * angle + 0.1 * rate * rate + 0.001 * torque * torque
    }
}

/// A cart-pole that is swung up on a rail.
#[sga_problem(
    region = [0.5, 3.1416, 0.5, 0.5],
    input_limits = [-25.0..=25.0],
    state_limits = [-2.0..=2.0, .., .., ..],
    wrap = [angle],
    sample_time = 0.04,
    float = f32,
)]
pub mod cart_swing_up {
    const CART: f32 = 1.0;
    const BALL: f32 = 0.1;
    const LENGTH: f32 = 0.8;

    pub fn dynamics([_, angle, speed, rate]: [f32; 4], [force]: [f32; 1]) -> [f32; 4] {
        let (s, c) = (angle.sin(), angle.cos());
        let mass = CART + BALL * s * s;
        let push = force - BALL * LENGTH * s * rate * rate;
        [
            speed,
            rate,
            (push + BALL * 9.81 * s * c) / mass,
            (push * c + (CART + BALL) * 9.81 * s) / (LENGTH * mass),
        ]
    }

    pub fn cost([place, angle, speed, rate]: [f32; 4], [force]: [f32; 1]) -> f32 {
        10.0 * (place * place + angle * angle)
            + 0.1 * (speed * speed + rate * rate)
            + 0.01 * force * force
    }
}

/// Reports a failed self-check. Never inlined, so that a map shows whether a program can panic.
#[panic_handler]
#[inline(never)]
fn panic(info: &core::panic::PanicInfo) -> ! {
    heprintln!("{}", info);
    loop {
        debug::exit(debug::EXIT_FAILURE);
    }
}
