#![deny(deprecated)]

#[sga_macros::sga_problem(region = [5.0, 2.0], input_limits = [-1.0..=1.0], sample_time = 0.1, degree = 2)]
mod skipped_fit {
    pub fn dynamics([_place, speed]: [f64; 2], [force]: [f64; 1]) -> [f64; 2] {
        [speed, force]
    }

    pub fn cost([place, speed]: [f64; 2], [force]: [f64; 1]) -> f64 {
        place * place + 0.1 * speed * speed + 0.01 * force * force
    }
}

#[sga_macros::sga_problem(region = [1.0], degree = 2)]
mod unread {
    pub struct Params {
        #[param(default = 1.0, range = 0.5..=2.0)]
        pub mass: f64,
    }

    pub fn dynamics([x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] {
        [x + u]
    }

    pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
        x * x + u * u
    }
}

fn main() {}
