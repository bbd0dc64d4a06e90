use sga_macros::sga_problem;

/// Indices instead of patterns.
#[sga_problem(region = [1.0, 1.5], degree = 4)]
pub mod plant {
    pub fn dynamics(x: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        [
            x[1],
            9.81 * x[0].sin() - 0.1 * x[1] - 0.25 * x[1].powi(3) + x[0].cos() * u[0],
        ]
    }

    pub fn cost(x: [f64; 2], u: [f64; 1]) -> f64 {
        x[0] * x[0] + x[1] * x[1] + 0.5 * u[0] * u[0]
    }
}
