//! The emitted fill is the schedule that the generator checked, bit for bit.

use sga_codegen::api::{Integrals, design};
use sga_codegen::syntax::{find, parse};

macro_rules! same_tables {
    ($test:ident, $($problem:tt)*) => {
        #[test]
        fn $test() {
            use sga_macros::sga_problem;
            $($problem)*
            let problem = parse(&find(stringify!($($problem)*), None).unwrap()).unwrap();
            let integrals = Integrals::new(&problem, &|| design(&problem, &Default::default(), &|_| {})).unwrap();
            let mut tables = Box::new(plant::Tables::new());
            // A second fill must not depend on the first.
            (0..2).for_each(|_| tables.fill(&Default::default()));
            assert_eq!(tables.iter().count(), integrals.schedules.len());
            for (emitted, schedule) in tables.iter().zip(&integrals.schedules) {
                let emitted: Vec<f64> = emitted.iter().map(|&entry| f64::from(entry)).collect();
                assert_eq!(emitted, schedule.table(&integrals.model.defaults()));
            }
        }
    };
}

same_tables!(
    as_loops,
    #[sga_problem(region = [1.0], degree = 24, scale = [0.1])]
    mod plant {
        pub fn dynamics([x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] {
            [x.sin() + x.tanh() + (1.0 + 0.2 * x.sin()) * u]
        }
        pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
            x * x + u * u
        }
    }
);

same_tables!(
    unrolled_and_seeded_on_the_target,
    #[sga_problem(region = [0.5, 0.5], degree = 5, scale = [0.4, 0.2], basis = [chebyshev, hermite], float = f32)]
    mod plant {
        pub struct Params {
            #[param(default = 0.5, range = 0.2..=0.8)]
            pub k: f64,
        }
        pub fn dynamics([a, b]: [f64; 2], [u]: [f64; 1], p: &Params) -> [f64; 2] {
            [b, a.sin() + u / (1.0 + p.k * a * a)]
        }
        pub fn cost([a, b]: [f64; 2], [u]: [f64; 1]) -> f64 {
            a * a + b * b + u * u
        }
    }
);
