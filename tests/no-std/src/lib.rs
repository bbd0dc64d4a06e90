//! A controller in a crate without `std`.

#![no_std]

/// A pendulum whose parameter sits inside a factor, so that filling the tables integrates.
#[allow(missing_docs)]
#[sga_macros::sga_problem(region = [1.5, 1.5], degree = 6, float = f32)]
pub mod pendulum {
    pub struct Params {
        #[param(default = 0.1, range = 0.0..=0.5)]
        pub load: f32,
    }

    pub fn dynamics([angle, rate]: [f32; 2], [torque]: [f32; 1], p: &Params) -> [f32; 2] {
        let inertia = 1.0 + p.load * angle.sin().powi(2);
        [
            rate,
            (9.81 * angle.sin() - 0.1 * rate.tanh() + torque) / inertia,
        ]
    }

    pub fn cost([angle, rate]: [f32; 2], [torque]: [f32; 1]) -> f32 {
        angle * angle + rate * rate + torque * torque
    }
}
