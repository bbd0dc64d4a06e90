//! Polynomials, Ore algebras and Groebner bases. Knows nothing of control.
