use sga_macros::sga_problem;

macro_rules! plant {
    ($state:ident) => {
        #[sga_problem(region = [1.0])]
        mod plant {
            pub fn dynamics([$state]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] {
                let a = 3.0;
                [a * $state + u]
            }

            pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
                x * x + u * u
            }
        }
    };
}

plant!(a);

fn main() {
    plant::cost([0.0], [0.0]);
}
