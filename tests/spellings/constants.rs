use sga_macros::sga_problem;

/// Consts, const arrays, const sizes and type aliases.
#[sga_problem(region = REGION, degree = 2 * N)]
pub mod plant {
    const N: usize = 2;
    const M: usize = N / 2;
    const GRAVITY: f64 = 9.81;
    const DRAG: [f64; 2] = [0.1, 1.0 / 4.0];
    const WEIGHTS: [[f64; N]; N] = [[1.0, 0.0], [(1 / 2) as f64, 1.0]];
    const REGION: [f64; N] = [1.0, 1.5];

    type Real = f64;
    type State = [Real; N];

    pub fn dynamics([angle, rate]: State, [torque]: [Real; M]) -> State {
        [
            rate,
            GRAVITY * Real::sin(angle)
                - DRAG[0] * rate
                - DRAG[DRAG.len() - 1] * rate.powi(N as i32 + 1)
                + angle.cos() * torque,
        ]
    }

    pub fn cost(x: State, u: [Real; M]) -> Real {
        let mut total = u[0] * u[0] / N as Real;
        for i in 0..N {
            for j in 0..=N - 1 {
                total += WEIGHTS[i][j] * x[i] * x[j];
            }
        }
        total
    }
}
