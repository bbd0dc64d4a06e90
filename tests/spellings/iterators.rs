use sga_macros::sga_problem;

/// Closures and iterators.
#[sga_problem(region = [1.0, 1.5], degree = 4)]
pub mod plant {
    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
        const DRAG: [f64; 4] = [7.0, 0.1, 7.0, 0.25];
        let term = |(power, factor): (usize, &f64)| factor * rate.powi(power as i32);
        let drag: f64 = DRAG.iter().enumerate().rev().step_by(2).map(term).sum();
        let [sine, cosine] = [f64::sin, f64::cos].map(|function| function(angle));
        let drift = [rate, 9.81 * sine - drag];
        core::array::from_fn(|i| drift[i] + if i == 1 { cosine * torque } else { 0.0 })
    }

    pub fn cost(x: [f64; 2], u: [f64; 1]) -> f64 {
        let effort = u.iter().fold(0.0, |sum, &input| sum + input * input);
        x.iter().zip(&x).map(|(a, b)| a * b).sum::<f64>() + 0.5 * effort
    }
}
