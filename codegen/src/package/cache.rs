//! Remembers results by the problem's meaning and the generator's sources.
//!
//! The cache is only ever a short cut: a missing, damaged or unwritable entry means solving again.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs};

use sga_syntax::Problem;

use super::design_file::DesignFile;
use super::{atomic, json};
use crate::refusal::Refusal;

/// Past this, the oldest entries go.
const MOST_BYTES: u64 = 64 << 20;
const EXTENSION: &str = "sga";

/// A folder of results, or none.
#[derive(Clone, Debug, Default)]
pub struct Cache {
    folder: Option<PathBuf>,
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl Cache {
    pub fn at(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: Some(folder.into()),
        }
    }

    /// For a macro or a build script: in the target folder that holds this crate's build.
    pub fn of_build() -> Self {
        let built_in = Path::new(env!("OUT_DIR"));
        let is_target = |folder: &&Path| {
            ["CACHEDIR.TAG", ".rustc_info.json"]
                .iter()
                .any(|name| folder.join(name).exists())
        };
        let target = built_in
            .ancestors()
            .take(7)
            .find(is_target)
            .unwrap_or(built_in);
        Self::unless_overridden(built_in.exists().then(|| target.join("sga-cache")))
    }

    /// For a command: among the user's caches.
    pub fn of_user() -> Self {
        let named = |name: &str| {
            env::var_os(name)
                .map(PathBuf::from)
                .filter(|path| path.is_absolute())
        };
        let caches = named("XDG_CACHE_HOME").or_else(|| named("LOCALAPPDATA"));
        let caches = caches.or_else(|| Some(named("HOME")?.join(".cache")));
        Self::unless_overridden(caches.map(|caches| caches.join("sga")))
    }

    fn unless_overridden(folder: Option<PathBuf>) -> Self {
        match env::var_os("SGA_CACHE") {
            Some(chosen) => Self {
                folder: (!chosen.is_empty()).then(|| chosen.into()),
            },
            None => Self { folder },
        }
    }

    pub fn entry(&self, problem: &Problem) -> Entry<'_> {
        // An unoptimised generator skips work, so its results are others.
        let generator = (
            env!("CARGO_PKG_VERSION"),
            env!("SGA_SOURCES"),
            env!("SGA_OPT_LEVEL") == "0",
        );
        let key = hash((
            generator,
            sga_runtime::sources::FILES,
            problem.fingerprint(),
        ));
        Entry {
            folder: self.folder.as_deref(),
            key,
        }
    }
}

/// A design file, or else a refusal, since finding one can take longest of all.
pub struct Entry<'a> {
    folder: Option<&'a Path>,
    key: u64,
}

impl Entry<'_> {
    fn path(&self) -> Option<PathBuf> {
        Some(self.folder?.join(format!("{:016x}.{EXTENSION}", self.key)))
    }

    fn checksum(&self, refusal: &Refusal) -> u64 {
        hash((self.key, format!("{refusal:?}")))
    }

    pub fn read(&self, problem: &Problem) -> Option<Result<DesignFile, Refusal>> {
        let bytes = fs::read(self.path()?).ok()?;
        if let Ok((checksum, refusal)) = serde_json::from_slice::<(u64, Refusal)>(&bytes) {
            return (checksum == self.checksum(&refusal)).then_some(Err(refusal));
        }
        DesignFile::read(&bytes)
            .ok()
            .filter(|file| file.is_of(problem))
            .map(Ok)
    }

    /// A design comes as its file's text.
    pub fn write(&self, result: &Result<String, Refusal>) {
        let text = match result {
            Ok(text) => text,
            Err(refusal) => &json::pretty(&(self.checksum(refusal), refusal)),
        };
        if let (Some(folder), Some(path)) = (self.folder, self.path()) {
            let _ = atomic::write(&[(&path, text.as_bytes())]);
            trim(folder, MOST_BYTES);
        }
    }
}

/// Removes the oldest entries until the rest fit, and what a killed build has left. Files of other
/// names are not ours.
fn trim(folder: &Path, most_bytes: u64) {
    let describe = |file: std::io::Result<fs::DirEntry>| {
        let path = file.ok()?.path();
        if path.file_name()?.to_str()?.starts_with(atomic::TEMPORARY)
            && fs::metadata(&path)
                .ok()?
                .modified()
                .ok()?
                .elapsed()
                .ok()?
                .as_secs()
                > 60
        {
            let _ = fs::remove_file(&path);
        }
        let hashed = path
            .file_stem()?
            .to_str()
            .is_some_and(|stem| stem.len() == 16 && u64::from_str_radix(stem, 16).is_ok());
        let metadata = fs::metadata(&path)
            .ok()
            .filter(|_| hashed && path.extension() == Some(EXTENSION.as_ref()))?;
        Some((metadata.modified().ok()?, metadata.len(), path))
    };
    let mut entries: Vec<_> = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .filter_map(describe)
        .collect();
    entries.sort_unstable();
    let mut bytes = 0;
    for (_, size, path) in entries.into_iter().rev() {
        bytes += size;
        if bytes > most_bytes {
            let _ = fs::remove_file(path);
        }
    }
}

#[test]
fn only_the_oldest_entries_are_removed() {
    let folder = tempfile::tempdir().unwrap();
    let names = [
        "notes.sga",
        "000000000000000c.sga",
        "000000000000000a.sga",
        "000000000000000b.sga",
    ];
    for (age, name) in (0..).zip(names) {
        let file = fs::File::create(folder.path().join(name)).unwrap();
        file.set_len(100).unwrap();
        file.set_modified(std::time::UNIX_EPOCH + std::time::Duration::from_secs(age))
            .unwrap();
    }
    trim(folder.path(), 250);
    assert_eq!(
        names.map(|name| folder.path().join(name).exists()),
        [true, false, true, true]
    );
}
