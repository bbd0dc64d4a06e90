//! Owns the end-to-end tests, and runs the Rust in the manual as tests.

#![cfg(doctest)]

#[doc = include_str!("../README.md")]
struct Readme;

#[doc = include_str!("../docs/tutorial.md")]
struct Tutorial;

#[doc = include_str!("../docs/language.md")]
struct Language;

#[doc = include_str!("../docs/deployment.md")]
struct Deployment;

#[doc = include_str!("../docs/regulator.md")]
struct Regulator;

#[doc = include_str!("../docs/limits.md")]
struct Limits;
