//! Examples, end-to-end tests and benchmarks.
