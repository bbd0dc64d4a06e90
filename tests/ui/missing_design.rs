#[sga_macros::sga_problem(region = [1.0], design = "absent.design.json")]
mod plant {
    pub fn dynamics([x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] {
        [x + u]
    }

    pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
        x * x + u * u
    }
}

fn main() {
    let [_] = plant::control([0.0]);
}
