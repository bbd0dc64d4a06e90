//! The text of this crate's files, by path under `src`.

macro_rules! files {
    ($($path:literal,)*) => { &[$(($path, include_str!($path))),*] };
}

pub const FILES: &[(&str, &str)] = files![
    "error.rs",
    "float.rs",
    "hold.rs",
    "interpolate.rs",
    "lib.rs",
    "simulation.rs",
    "single.rs",
    "sources.rs",
    "status.rs",
    "support/galerkin.rs",
    "support/lu.rs",
    "support/mod.rs",
    "support/piecewise.rs",
    "support/real.rs",
    "support/retune.rs",
    "support/rows.rs",
    "support/seeds.rs",
    "support/sga.rs",
    "support/stability.rs",
    "support/walk.rs",
];

#[cfg(test)]
mod tests {
    extern crate std;

    use std::path::Path;

    fn count_files(path: &Path) -> usize {
        let entries = path.read_dir();
        entries.map_or(1, |all| {
            all.map(|entry| count_files(&entry.unwrap().path())).sum()
        })
    }

    #[test]
    fn every_file_is_listed_once() {
        assert!(super::FILES.is_sorted_by(|a, b| a.0 < b.0));
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        assert_eq!(super::FILES.len(), count_files(&folder));
    }
}
