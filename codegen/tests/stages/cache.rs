//! The cache is used, and is never trusted further than its checksum.

use std::fs;
use std::path::{Path, PathBuf};

use sga_codegen::expand::cached_items;

use crate::{read, text};

fn items(rate: &str, cache: Option<&Path>) -> Result<String, String> {
    let problem = read(&text(
        "region = [1.0], degree = 4",
        "x",
        "u",
        rate,
        "x * x + u * u",
    ));
    let items = cached_items(&problem, cache).map_err(|errors| errors[0].to_string())?;
    Ok(items.to_string().split_whitespace().collect())
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect()
}

#[test]
fn an_unchanged_problem_is_not_solved_again() {
    for rate in ["[x.sin() + u]", "[x + 0.0 * u]"] {
        let folder = tempfile::tempdir().unwrap();
        let first = items(rate, Some(folder.path()));
        let entry = fs::File::options()
            .write(true)
            .open(&entries(folder.path())[0])
            .unwrap();
        entry.set_modified(std::time::UNIX_EPOCH).unwrap();

        assert_eq!(
            items(&format!("/* edited */ {rate}"), Some(folder.path())),
            first
        );
        let [path] = &entries(folder.path())[..] else {
            panic!("a second entry")
        };
        assert_eq!(
            fs::metadata(path).unwrap().modified().unwrap(),
            std::time::UNIX_EPOCH
        );
        assert_ne!(
            items("[x.sin() + 1.000001 * u]", Some(folder.path())),
            first
        );
    }
}

#[test]
fn a_damaged_or_unusable_cache_changes_nothing() {
    let (folder, rate) = (tempfile::tempdir().unwrap(), "[x.sin() + u]");
    let expected = items(rate, None);
    assert_eq!(items(rate, Some(folder.path())), expected);
    let path = &entries(folder.path())[0];
    let whole = fs::read_to_string(path).unwrap();
    for damaged in ["", &whole[..whole.len() / 2], &whole.replace('7', "8")] {
        fs::write(path, damaged).unwrap();
        assert_eq!(items(rate, Some(folder.path())), expected);
        assert_eq!(fs::read_to_string(path).unwrap(), whole);
    }
    assert_eq!(items(rate, Some(&path.join("not a folder"))), expected);
}

#[test]
fn builds_at_the_same_time_agree() {
    let folder = tempfile::tempdir().unwrap();
    let results = std::thread::scope(|scope| {
        [(); 4]
            .map(|()| scope.spawn(|| items("[x.sin() + u]", Some(folder.path())).unwrap()))
            .map(|thread| thread.join().unwrap())
    });
    assert!(results.iter().all(|result| *result == results[0]));
    assert_eq!(entries(folder.path()).len(), 1);
}
