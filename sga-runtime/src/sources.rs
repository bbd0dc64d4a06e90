//! The text of the other files, by path under `src`.

macro_rules! files {
    ($($path:literal,)*) => { &[$(($path, include_str!($path))),*] };
}

pub const FILES: &[(&str, &str)] = files![
    "error.rs",
    "float.rs",
    "lib.rs",
    "simulation.rs",
    "single.rs",
    "support/galerkin.rs",
    "support/lu.rs",
    "support/mod.rs",
    "support/piecewise.rs",
    "support/real.rs",
    "support/retune.rs",
    "support/seeds.rs",
    "support/sga.rs",
    "support/stability.rs",
];
