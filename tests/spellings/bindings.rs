use sga_macros::sga_problem;

/// `let`, shadowing, tuples and `return`.
#[sga_problem(region = [1.0, 1.5], degree = 4)]
pub mod plant {
    pub fn dynamics(x: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        let (angle, rate) = (x[0], x[1]);
        let (s, c) = angle.sin_cos();
        let forces = (9.81 * s, c * u[0]);
        let drag: f64 = 0.25 * rate;
        let drag = drag * rate;
        let drag = {
            let drag = drag + 0.1;
            drag * rate
        };
        let (mut push, mut pull) = (drag, forces.0);
        (push, pull) = (pull, push);
        return [rate, push - pull + forces.1];
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + rate * rate + 0.5 * torque * torque
    }
}
