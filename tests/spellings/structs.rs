use sga_macros::sga_problem;

/// The plant's numbers in a struct with methods.
#[sga_problem(region = [1.0, 1.5], degree = 4)]
pub mod plant {
    struct Drag {
        linear: f64,
        cubic: f64,
    }

    impl Drag {
        const NONE: Self = Self {
            linear: 0.0,
            cubic: 0.0,
        };

        const fn viscous(linear: f64) -> Self {
            Self {
                linear,
                ..Self::NONE
            }
        }

        fn force(&self, rate: f64) -> f64 {
            let Self { cubic, .. } = self;
            self.linear * rate + cubic * rate.powi(3)
        }
    }

    const DRAG: Drag = Drag {
        cubic: 0.25,
        ..Drag::viscous(0.1)
    };

    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
        [
            rate,
            9.81 * angle.sin() - DRAG.force(rate) + angle.cos() * torque,
        ]
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + rate * rate + 0.5 * torque * torque
    }
}
