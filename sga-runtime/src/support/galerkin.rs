//! The Galerkin equations, assembled a row at a time from small one-axis tables.
//!
//! Every integral over the states is a sum of terms, and each term is a product of one table entry
//! for each axis. The three-index tensor is never formed: a walk over the axes visits only its
//! nonzero entries.

/// How one term reads one axis's table: at `offset + a * strides[0] + b * strides[1] + k`, for the
/// unknown's degree `a`, the iterate's degree `b` and the test function's degree `k`.
#[derive(Clone, Copy, Debug)]
pub struct View {
    pub offset: u32,
    pub strides: [u16; 2],
    /// How many of the polynomials are differentiated.
    pub derivatives: u8,
    /// The factor's degree if it is a polynomial, otherwise `u8::MAX`.
    pub reach: u8,
}

/// The shape of the equations. Terms come in the order cost, drift, gain. The gain terms must sum
/// to a form that is symmetric in the unknown and the iterate.
#[derive(Clone, Copy, Debug)]
pub struct Galerkin<'a, T> {
    pub states: usize,
    pub unknowns: usize,
    pub degree: usize,
    /// Each basis function's degree on each axis, at `axis * unknowns + function`. The functions
    /// are in lexicographic order.
    pub exponents: &'a [u8],
    /// Likewise: the next function that differs on this axis or an earlier one.
    pub skips: &'a [u16],
    pub cost_terms: usize,
    pub drift_terms: usize,
    /// At `term * states + axis`.
    pub views: &'a [View],
    /// For each axis, the coefficient of `t^p` in polynomial `k`, at `k * (degree + 1) + p`.
    pub powers: &'a [&'a [T]],
}

/// The numbers in the equations.
#[derive(Clone, Copy, Debug)]
pub struct Numbers<'a, T> {
    pub tables: &'a [T],
    /// One for each term.
    pub coefficients: &'a [T],
}
