//! Remembers results by the normalised problem and the generator's sources.
//!
//! The cache is only ever a short cut: a missing, damaged or unwritable entry means solving again.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use crate::expr::Program;
use crate::syntax::Problem;

/// One problem's place in the cache.
pub struct Entry {
    path: PathBuf,
    key: String,
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// The cache's folder inside the target folder that holds this crate's build, if that still exists.
pub fn folder() -> Option<PathBuf> {
    let built_in = Path::new(env!("OUT_DIR"));
    let is_target = |folder: &&Path| {
        ["CACHEDIR.TAG", ".rustc_info.json"]
            .iter()
            .any(|name| folder.join(name).exists())
    };
    built_in.exists().then(|| {
        built_in
            .ancestors()
            .take(7)
            .find(is_target)
            .unwrap_or(built_in)
            .join("sga-cache")
    })
}

impl Entry {
    pub fn new(folder: &Path, problem: &Problem) -> Self {
        let Problem {
            states,
            inputs,
            params,
            options,
            graph,
            ..
        } = problem;
        let roots = [
            &problem.dynamics[..],
            &[problem.cost],
            options.setpoint.as_deref().unwrap_or_default(),
        ]
        .concat();
        let generator = (
            env!("CARGO_PKG_VERSION"),
            env!("SGA_SOURCES"),
            hash(sga_runtime::sources::FILES),
        );
        let key = format!(
            "{:?}",
            (
                generator,
                states,
                inputs,
                params,
                options,
                Program::new(graph, &roots)
            )
        );
        Self {
            path: folder.join(format!("{:016x}", hash(&key))),
            key,
        }
    }

    /// A second hash of the key guards against a clash of file names.
    fn checksum(&self, contents: &str) -> String {
        format!("{:016x}", hash((contents, &self.key)))
    }

    pub fn read(&self) -> Option<String> {
        let text = fs::read_to_string(&self.path).ok()?;
        let (checksum, contents) = text.split_once('\n')?;
        (checksum == self.checksum(contents)).then(|| contents.to_owned())
    }

    pub fn write(&self, contents: &str) {
        let _ = crate::atomic::write(
            &self.path,
            &format!("{}\n{contents}", self.checksum(contents)),
        );
    }
}
