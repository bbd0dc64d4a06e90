//! Writes that leave either the old files or the new ones.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, io};

use tempfile::{Builder, TempPath};

/// What the names of temporary files start with.
pub const TEMPORARY: &str = ".sga-";

/// Waits for any write under way, and lets no other begin. A process that takes this before it dies
/// leaves no temporary file.
pub fn pause_writes() -> MutexGuard<'static, ()> {
    static WRITING: Mutex<()> = Mutex::new(());
    WRITING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// No file is replaced until all have been written beside their places. Creates any missing folders.
pub fn write<'a>(files: &[(&'a Path, &[u8])]) -> Result<(), (&'a Path, io::Error)> {
    let _writing = pause_writes();
    let staged = files
        .iter()
        .map(|&(path, contents)| stage(path, contents).map_err(|error| (path, error)));
    let staged: Vec<_> = staged.collect::<Result<_, _>>()?;
    for ((temporary, target), &(path, _)) in staged.into_iter().zip(files) {
        temporary
            .persist(target)
            .map_err(|failure| (path, failure.error))?;
    }
    Ok(())
}

fn stage(path: &Path, contents: &[u8]) -> io::Result<(TempPath, PathBuf)> {
    let target = followed(path)?;
    let folder = target
        .parent()
        .filter(|folder| *folder != Path::new(""))
        .unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    // The crate's own files would be private to the user.
    let mut file = Builder::new()
        .prefix(TEMPORARY)
        .make_in(folder, |path| fs::File::create_new(path))?;
    file.write_all(contents)?;
    if let Ok(old) = fs::metadata(&target) {
        file.as_file().set_permissions(old.permissions())?;
    }
    Ok((file.into_temp_path(), target))
}

/// Where symbolic links lead, whether or not a file is there yet.
fn followed(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..40 {
        let Ok(target) = fs::read_link(&path) else {
            return Ok(path);
        };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("its symbolic links run in a circle"))
}
