use sga_macros::sga_problem;

/// Greek and raw names, and doc comments.
#[sga_problem(region = [1.0, 1.5], degree = 4)]
pub mod plant {
    //! An inner doc comment.

    /// The equations of motion.
    #[inline]
    #[must_use]
    pub fn dynamics([θ, ω]: [f64; 2], [τ]: [f64; 1]) -> [f64; 2] {
        /* A comment. */
        let r#gen = θ.cos() * τ;
        [ω, 9.81 * θ.sin() - 0.1 * ω - 0.25 * ω * ω * ω + r#gen]
    }

    /** The running cost. */
    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + rate * rate + 0.5 * torque * torque
    }
}
