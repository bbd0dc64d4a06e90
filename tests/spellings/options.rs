use sga_macros::sga_problem;

/// Integers and constant expressions in the options.
#[sga_problem(degree = 2 + 2, float = f64, region = [1, 3 * WIDTH * PI / PI],)]
pub mod plant {
    const WIDTH: f64 = 0.5;

    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
        [
            rate,
            9.81 * angle.sin() - 0.1 * rate - 0.25 * rate * rate * rate + angle.cos() * torque,
        ]
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + rate * rate + 0.5 * torque * torque
    }
}
