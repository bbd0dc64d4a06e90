//! Writes that leave either the old file or the new one, whenever the process dies.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fs, io, process};

/// Creates any missing folders.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> io::Result<()> {
    static WRITES: AtomicUsize = AtomicUsize::new(0);
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let temporary = path.with_file_name(format!(
        ".sga-{}-{}.tmp",
        process::id(),
        WRITES.fetch_add(1, Ordering::Relaxed)
    ));
    let written = fs::write(&temporary, contents).and_then(|()| fs::rename(&temporary, path));
    if written.is_err() {
        let _ = fs::remove_file(&temporary);
    }
    written
}
