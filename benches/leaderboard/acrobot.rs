/// RealAIGym's acrobot, whose motor is at the elbow.
/// There is no `wrap`, since a law that may go either way round jerks as it decides.
#[sga_problem(
    region = [-0.05..=0.05, -0.05..=0.05, 0.1, 0.1],
    setpoint = [PI, 0.0, 0.0, 0.0],
    input_limits = [-6.0..=6.0],
    sample_time = 0.002,
    float = f32,
)]
pub mod acrobot {
    const MASSES: [f64; 2] = [0.52346023, 0.62556772];
    const INERTIAS: [f64; 2] = [0.0318872, 0.05086985];
    const UPPER_ARM: f64 = 0.2;
    const FOREARM_CENTRE: f64 = 0.25569305;

    pub fn dynamics([shoulder, elbow, w1, w2]: [f64; 4], [torque]: [f64; 1]) -> [f64; 4] {
        let [m1, m2] = MASSES;
        let [i1, i2] = INERTIAS;
        let coupling = m2 * UPPER_ARM * FOREARM_CENTRE;
        let a = i1 + i2 + m2 * UPPER_ARM * UPPER_ARM + 2.0 * coupling * elbow.cos();
        let b = i2 + coupling * elbow.cos();
        let inner = 9.81 * (m1 + m2) * UPPER_ARM * shoulder.sin();
        let outer = 9.81 * m2 * FOREARM_CENTRE * (shoulder + elbow).sin();
        let f1 = coupling * elbow.sin() * w2 * (2.0 * w1 + w2) - inner - outer;
        let f2 = torque - coupling * elbow.sin() * w1 * w1 - outer;
        let determinant = a * i2 - b * b;
        [w1, w2, (i2 * f1 - b * f2) / determinant, (a * f2 - b * f1) / determinant]
    }

    pub fn cost([shoulder, elbow, w1, w2]: [f64; 4], [torque]: [f64; 1]) -> f64 {
        let drop = 0.2 * (1.0 - shoulder.cos()) + 0.3 * (1.0 - (shoulder + elbow).cos());
        2.5 * drop + 0.02 * (w1 * w1 + w2 * w2) + torque * torque
    }
}
