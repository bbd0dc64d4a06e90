use sga_macros::sga_problem;

#[sga_problem(region = [1.0, 1.0])]
mod plant {
    pub fn dynamics([angle, rate]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] {
        [rate, angle.sin() + u.tanh()]
    }

    pub fn cost([angle, rate]: [f64; 2], [u]: [f64; 1]) -> f64 {
        angle * angle + rate * rate + u * u
    }
}

fn main() {
    plant::cost([0.0; 2], [0.0]);
}
