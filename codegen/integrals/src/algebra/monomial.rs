//! Products of variables, derivatives and shifts, and their order.

use super::INDICES;

/// The number of continuous variables: one to integrate over, and one for each index.
pub const VARIABLES: usize = INDICES + 1;

const GENERATORS: usize = 2 * VARIABLES + INDICES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generator {
    /// Multiplies by a variable, numbered below [`VARIABLES`].
    Variable(usize),
    /// Differentiates by a variable.
    Derivative(usize),
    /// Adds one to an index, numbered below [`INDICES`]. Its power may be negative.
    Shift(usize),
}

impl Generator {
    /// In the order in which a monomial is written.
    pub fn all() -> impl Iterator<Item = Self> {
        let variables = (0..VARIABLES).map(Self::Variable);
        let derivatives = (0..VARIABLES).map(Self::Derivative);
        variables
            .chain(derivatives)
            .chain((0..INDICES).map(Self::Shift))
    }

    fn position(self) -> usize {
        match self {
            Self::Derivative(n) => n,
            Self::Variable(n) => VARIABLES + n,
            Self::Shift(n) => 2 * VARIABLES + n,
        }
    }
}

/// Variables, then derivatives, then shifts. Ordered by total degree, then lexicographically.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Monomial {
    degree: i32,
    powers: [i32; GENERATORS],
}

impl Monomial {
    pub fn degree(&self) -> i32 {
        self.degree
    }

    pub fn power(&self, generator: Generator) -> i32 {
        self.powers[generator.position()]
    }

    /// With `extra` added to one generator's power.
    pub fn raised(mut self, generator: Generator, extra: i32) -> Self {
        self.powers[generator.position()] += extra;
        self.degree += extra;
        self
    }

    pub fn shifts(&self) -> [i32; INDICES] {
        std::array::from_fn(|n| self.power(Generator::Shift(n)))
    }

    /// Combines the powers of each generator.
    pub fn zip(&self, other: &Self, combine: impl Fn(i32, i32) -> i32) -> Self {
        let powers: [i32; GENERATORS] =
            std::array::from_fn(|n| combine(self.powers[n], other.powers[n]));
        let degree = powers.iter().sum();
        Self { degree, powers }
    }

    pub fn divides(&self, other: &Self) -> bool {
        self.powers.iter().zip(other.powers).all(|(&a, b)| a <= b)
    }
}
