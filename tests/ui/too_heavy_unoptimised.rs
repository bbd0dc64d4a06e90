use sga_macros::sga_problem;

#[sga_problem(region = [1.0; 4], degree = 12)]
mod plant {
    pub fn dynamics([a, b, c, d]: [f64; 4], [u]: [f64; 1]) -> [f64; 4] {
        [b, c, d, a.exp() - 1.0 + u]
    }

    pub fn cost([a, _, _, _]: [f64; 4], [u]: [f64; 1]) -> f64 {
        a * a + u * u
    }
}

fn main() {
    let [_] = plant::control([0.0; 4]);
}
