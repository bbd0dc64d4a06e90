#!/usr/bin/env cargo
//! Two problems among other items.

use sga_macros::sga_problem;

#[sga_problem(region = [4.0], degree = 6, basis = hermite, scale = [1.0])]
pub mod paper {
    pub fn dynamics([x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] {
        [x.sin() + u]
    }

    pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
        (x * x + u * u) / 2.0
    }
}

mod outer {
    #[sga_macros::sga_problem(region = [1.0], input_limits = [..=5.0], wrap = [0])]
    pub mod inner {
        pub fn dynamics(x: [f64; 1], u: [f64; 1]) -> [f64; 1] {
            [x[0].sin() + u[0]]
        }

        pub fn cost(x: [f64; 1], u: [f64; 1]) -> f64 {
            x[0].powi(2) + u[0].powi(2)
        }
    }
}

fn main() {}
