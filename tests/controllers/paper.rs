//! The paper's example, against figures computed independently.

use sga_macros::sga_problem;

use crate::{assert_near, closed_loop};

macro_rules! degrees {
    ($($name:ident: $degree:literal => $inputs:expr, $cost:expr;)*) => {$(
        #[sga_problem(degree = $degree, region = [4.0], scale = [1.0])]
        mod $name {
            pub fn dynamics([x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] {
                [x.sin() + u]
            }

            pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
                0.5 * x * x + 0.5 * u * u
            }
        }

        #[test]
        fn $name() {
            let states = [1.0, 2.0, 4.0];
            assert_near(&states.map(|x| $name::control([x])[0]), &$inputs, 1e-6);

            let mut solver = $name::Solver::new();
            solver.solve_from_lqr(&$name::Params::default()).unwrap();
            assert_near(&states.map(|x| solver.control([x])[0]), &$inputs, 1e-6);

            let run = closed_loop!($name, [4.0]);
            match $cost {
                Some(cost) => assert_near(&[run.cost], &[cost], 1e-6),
                None => assert!(run.state[0] > 4.0 && !$name::is_inside(run.state), "{run:?}"),
            }
        }
    )*};
}

degrees! {
    degree_4: 4 => [-2.0913931, -3.15775748, 1.88471478], None;
    degree_6: 6 => [-2.14234504, -3.10204391, -5.6128801], Some(10.3161068);
    degree_8: 8 => [-2.14821372, -3.10581136, -3.0264237], Some(10.2237207);
    degree_10: 10 => [-2.14843444, -3.10666467, -3.26329475], Some(10.2226584);
    degree_12: 12 => [-2.14840405, -3.10638364, -3.28746995], Some(10.2226483);
    degree_14: 14 => [-2.14840584, -3.10631517, -3.31562339], Some(10.2226325);
}

#[test]
fn the_outer_law_brings_home_what_the_polynomial_would_lose() {
    // The polynomial of degree 14 pushes outwards beyond 5.49.
    for start in [5.6, -8.0, 100.0] {
        assert_near(&closed_loop!(degree_14, [start]).state, &[0.0], 1e-6);
    }
}
