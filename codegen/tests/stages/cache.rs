//! The cache is used, and is never trusted further than its checksum.

use std::fs;
use std::path::{Path, PathBuf};

use sga_codegen::api::Cache;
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
    let items = cached_items(&problem, &cache.map_or_else(Cache::default, Cache::at))
        .map_err(|errors| errors[0].to_string())?;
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
        let written = entries(folder.path());
        for path in &written {
            let entry = fs::File::options().write(true).open(path).unwrap();
            entry.set_modified(std::time::UNIX_EPOCH).unwrap();
        }

        assert_eq!(
            items(&format!("/* edited */ {rate}"), Some(folder.path())),
            first
        );
        assert!(!written.is_empty() && entries(folder.path()) == written);
        for path in &written {
            assert_eq!(
                fs::metadata(path).unwrap().modified().unwrap(),
                std::time::UNIX_EPOCH
            );
        }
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
    let paths = entries(folder.path());
    let read = || {
        paths
            .iter()
            .map(|path| fs::read(path).unwrap())
            .collect::<Vec<_>>()
    };
    let whole = read();
    let damages: [fn(&mut Vec<u8>); 3] = [
        Vec::clear,
        |bytes| bytes.truncate(100),
        |bytes| bytes[100] ^= 1,
    ];
    for damage in damages {
        for (path, mut bytes) in paths.iter().zip(whole.clone()) {
            damage(&mut bytes);
            fs::write(path, bytes).unwrap();
        }
        assert_eq!(items(rate, Some(folder.path())), expected);
        assert!(read() == whole);
    }
    assert_eq!(items(rate, Some(&paths[0].join("not a folder"))), expected);
}

#[test]
fn a_design_is_restored_whole_from_its_recipe() {
    let (folder, rate) = (tempfile::tempdir().unwrap(), "[x.sin() + u]");
    let expected = items(rate, Some(folder.path()));
    let holds_text = |path: &&PathBuf| {
        String::from_utf8_lossy(&fs::read(path).unwrap()).contains("sga_generated")
    };
    fs::remove_file(entries(folder.path()).iter().find(holds_text).unwrap()).unwrap();
    assert_eq!(items(rate, Some(folder.path())), expected);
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
    // The design, and its text.
    assert_eq!(entries(folder.path()).len(), 2);
}
