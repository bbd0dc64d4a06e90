/// Not the module's own constant of this name.
pub const GRAVITY: f64 = 1.62;

pub fn describe() -> String {
    format!("#[sga_problem] mod decoy {{ {GRAVITY} }}")
}

/// Other items around the problem and in it, and attributes on both sides.
#[allow(clippy::all)]
#[sga_macros::sga_problem(region = [1.0, 1.5], degree = 4)]
#[doc = "A pendulum."]
pub mod plant {
    const GRAVITY: f64 = 9.81;

    pub const UNITS: [&str; 2] = ["rad", "rad/s"];

    pub fn report(x: [f64; 2]) -> String {
        format!("{x:?} {UNITS:?}")
    }

    #[cfg(any())]
    mod absent {}

    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
        [
            rate,
            GRAVITY * angle.sin() - 0.1 * rate - 0.25 * rate * rate * rate + angle.cos() * torque,
        ]
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + rate * rate + 0.5 * torque * torque
    }
}
