//! The cache is used, and is never trusted further than its checksum.

use std::cell::Cell;
use std::fs;
use std::path::{Path, PathBuf};

use sga_codegen::api::{self, Cache, DesignFile};

use crate::{read, text};

/// One that gets a controller, and one that is refused by the search.
const RATES: [&str; 2] = ["[x.sin() + u]", "[x * x * x + u.max(-0.1).min(0.1)]"];

/// The design file or the refusal, and whether it had to be designed.
fn design(rate: &str, cache: Option<&Path>) -> (Result<String, String>, bool) {
    let problem = read(&text(
        "region = [1.0], degree = 4",
        "x",
        "u",
        rate,
        "x * x + u * u",
    ));
    let worked = Cell::new(false);
    let cache = cache.map_or_else(Cache::default, Cache::at);
    let file = api::design(&problem, &cache, &|_| worked.set(true));
    (
        file.map(|file| file.text())
            .map_err(|errors| errors[0].to_string()),
        worked.get(),
    )
}

fn only_entry(folder: &Path) -> PathBuf {
    let mut entries = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let only = entries.next().unwrap();
    assert_eq!(entries.next(), None);
    only
}

#[test]
fn an_unchanged_problem_is_not_designed_again() {
    for (rate, passes) in RATES.into_iter().zip([true, false]) {
        let folder = tempfile::tempdir().unwrap();
        let cache = Some(folder.path());
        let (first, worked) = design(rate, cache);
        assert!(worked && first.is_ok() == passes, "{first:?}");
        assert!(design(&format!("/* edited */ {rate}"), cache) == (first, false));
        assert!(design(&rate.replace("+ u", "+ 1.000001 * u"), cache).1);
    }
}

#[test]
fn an_entry_is_a_design_file() {
    let folder = tempfile::tempdir().unwrap();
    let expected = design(RATES[0], Some(folder.path())).0.unwrap();
    let entry = fs::read(only_entry(folder.path())).unwrap();
    assert!(DesignFile::read(&entry).unwrap().text() == expected);
}

#[test]
fn a_damaged_or_unusable_cache_is_designed_past() {
    for rate in RATES {
        let folder = tempfile::tempdir().unwrap();
        let expected = design(rate, None);
        assert!(design(rate, Some(folder.path())) == expected);
        let path = only_entry(folder.path());
        let whole = fs::read_to_string(&path).unwrap();
        for damaged in ["", &whole[..100], &whole.replacen("start", "stars", 1)] {
            fs::write(&path, damaged).unwrap();
            assert!(design(rate, Some(folder.path())) == expected);
            assert!(fs::read_to_string(&path).unwrap() == whole);
        }
        assert!(design(rate, Some(&path.join("not a folder"))) == expected);
    }
}

#[test]
fn builds_at_the_same_time_agree() {
    let folder = tempfile::tempdir().unwrap();
    let results = std::thread::scope(|scope| {
        [(); 4]
            .map(|()| scope.spawn(|| design(RATES[0], Some(folder.path())).0.unwrap()))
            .map(|thread| thread.join().unwrap())
    });
    assert!(results.iter().all(|result| *result == results[0]));
    only_entry(folder.path());
}
