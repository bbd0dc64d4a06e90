//! Small crates with known faults, which show that the checks can fail.

use std::fs;
use std::path::Path;

use crate::imports::{Imports, named_modules};
use crate::modules::{self, Modules};

fn krate(files: &[(&str, &str)]) -> Modules {
    let src = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = src.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    modules::read(&src.path().join("lib.rs"))
}

/// `a.rs` uses `b/inner.rs` through a re-export, and `b/inner.rs` also holds `text`.
fn with_inner(text: &str) -> Modules {
    krate(&[
        ("lib.rs", "mod a; mod b; pub use a::A as Renamed;"),
        ("a.rs", "use crate::b::B; pub struct A(B);"),
        ("b/mod.rs", "mod inner; pub use inner::*;"),
        ("b/inner.rs", &format!("pub struct B; {text}")),
    ])
}

#[test]
fn a_circle_is_found_however_it_is_spelled() {
    for text in [
        "use crate::a::A;",
        "use super::super::{Renamed as Again};",
        "use crate::a::{self}; fn f(_: a::A) {}",
        "use crate::a::*; fn f(_: A) {}",
        "fn f() { use crate::Renamed; }",
        "fn f() { dbg!(crate::a::A::new()); }",
    ] {
        let circles = Imports::new(&with_inner(text)).circles(|file| file.starts_with("b"));
        let expected = ["a.rs -> b/inner.rs", "b/inner.rs -> a.rs"];
        assert_eq!(circles, expected, "{text}");
    }
}

#[test]
fn generated_code_tests_and_other_crates_make_no_circle() {
    for text in [
        "fn f() { quote!(crate::a::A); }",
        "#[cfg(test)] mod tests { use crate::a::A; }",
        "use other::a::A;",
    ] {
        let circles = Imports::new(&with_inner(text)).circles(|_| false);
        assert!(circles.is_empty(), "{text}: {circles:?}");
    }
}

#[test]
fn a_parent_and_its_child_can_make_a_circle() {
    let modules = krate(&[
        ("lib.rs", "mod child; struct Parent(child::Child);"),
        ("child.rs", "pub struct Child; impl super::Parent {}"),
    ]);
    let imports = Imports::new(&modules);
    let expected = ["child.rs -> lib.rs", "lib.rs -> child.rs"];
    assert_eq!(imports.circles(|_| false), expected);
    assert!(imports.circles(|_| true).is_empty());
}

#[test]
fn an_upward_import_is_found_behind_a_file_in_no_layer() {
    let modules = krate(&[
        ("lib.rs", "mod low; mod loose; mod high;"),
        ("low/mod.rs", "use crate::loose::Loose;"),
        ("loose.rs", "pub struct Loose(crate::high::High);"),
        ("high.rs", "pub struct High;"),
    ]);
    let imports = Imports::new(&modules);
    assert_eq!(imports.upwards(&["low", "high"]), ["low/mod.rs -> high.rs"]);
    assert!(imports.upwards(&["high", "low"]).is_empty());
}

#[test]
fn a_hidden_module_is_found_in_a_client() {
    let codegen = krate(&[("lib.rs", "pub mod inside {} pub struct Generator;")]);
    let client = krate(&[("lib.rs", "use sga_codegen::{Generator, inside::Thing};")]);
    let expected = [(Path::new("lib.rs"), "inside")];
    assert_eq!(named_modules(&client, &codegen), expected);
}
