//! Tells the crate whether it is optimised, and fingerprints its sources for the cache.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    // A published crate has no rooms inside it, and their pinned versions stand for their sources.
    for room in [".", "ir", "syntax", "integrals", "model"] {
        let folder = Path::new(room).join("src");
        if folder.is_dir() {
            hash_folder(&folder, &mut hasher)?;
            println!("cargo::rerun-if-changed={}", folder.display());
        }
    }
    println!("cargo::rustc-env=SGA_SOURCES={:x}", hasher.finish());
    println!(
        "cargo::rustc-env=SGA_OPT_LEVEL={}",
        env::var("OPT_LEVEL").unwrap_or_default()
    );
    Ok(())
}

fn hash_folder(folder: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    let mut paths = fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    for path in paths {
        if path.is_dir() {
            hash_folder(&path, hasher)?
        } else {
            fs::read(&path)?.hash(hasher)
        }
    }
    Ok(())
}
