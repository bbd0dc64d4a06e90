//! What a regulator tells the firmware of its last tick.

/// What a regulator met in its last tick. It sends a finite input within the limits in any case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// A reading was NaN or infinite, and was skipped.
    pub missing: bool,
    /// A reading was too far from what the model expected. Two wild ones in a row are skipped,
    /// and then the sensor is believed.
    pub unexplained: bool,
    /// A parameter was NaN or outside its range, or an estimate pressed against an end of its own.
    pub clamped: bool,
    /// The estimate ran away, and starts afresh from the set-point.
    pub restarted: bool,
    /// A target is beyond a limit, so the plant is led to the nearest equilibrium within it.
    pub limited: bool,
}

impl Status {
    /// Whether the tick met none of these.
    pub fn is_ok(&self) -> bool {
        *self == Self::default()
    }
}
