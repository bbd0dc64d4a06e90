//! Random modules, as the front end reads them and as rustc compiles them.

use std::fmt::Write;
use std::process::Command;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use sga_codegen::syntax::{Source, parse, plain_module};

use crate::generate::Generator;
use crate::second_rate;

const POINTS: usize = 8;

/// What `macro_rules!` hands to an attribute: each fragment in invisible brackets.
fn expand(tokens: TokenStream, fragments: [&str; 2]) -> TokenStream {
    let mut tokens = tokens.into_iter();
    let mut expanded = Vec::new();
    while let Some(token) = tokens.next() {
        expanded.push(match token {
            TokenTree::Punct(dollar) if dollar.as_char() == '$' => {
                let fragment = fragments[usize::from(tokens.next().unwrap().to_string() == "k")];
                Group::new(Delimiter::None, fragment.parse().unwrap()).into()
            }
            TokenTree::Group(group) => {
                Group::new(group.delimiter(), expand(group.stream(), fragments)).into()
            }
            token => token,
        });
    }
    expanded.into_iter().collect()
}

/// The lines that a program prints, with the real `interpolate` in reach.
fn compile_and_run(items: &str, main: &str) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let runtime = sga_runtime::sources::FILES;
    let (_, table) = runtime
        .iter()
        .find(|(name, _)| *name == "interpolate.rs")
        .unwrap();
    let program = format!(
        "#![allow(warnings)] extern crate self as sga_runtime;
        pub trait Float: Copy {{}} impl Float for f64 {{}}
        mod table {{ {table} }} pub use table::interpolate;
        {items} fn main() {{ {main} }}"
    );
    let source = folder.path().join("main.rs");
    let binary = folder.path().join("main");
    std::fs::write(&source, program).unwrap();
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    let built = rustc
        .args(["--edition=2024", "--error-format=short", "-o"])
        .args([&binary, &source])
        .output()
        .unwrap();
    assert!(
        built.status.success(),
        "{}",
        String::from_utf8_lossy(&built.stderr)
    );
    let printed = Command::new(binary).output().unwrap().stdout;
    String::from_utf8(printed)
        .unwrap()
        .lines()
        .map(String::from)
        .collect()
}

fn compare(seeds: std::ops::Range<u64>) {
    let mut items = String::new();
    let mut main = String::new();
    let mut expected = Vec::new();
    for seed in seeds {
        let mut generator = Generator::new(seed << 32);
        let [e, k] = generator.fragments();
        let mut text = generator.module();
        if seed % 2 == 0 {
            text = text
                .replace("$e", &format!("({e})"))
                .replace("$k", &format!("({k})"));
        }
        let module = expand(text.parse().unwrap(), [e, k]);
        // Printing drops invisible brackets, as the compiler does in an attribute's output.
        let emitted = plain_module(&module, TokenStream::new(), &|_| None);
        writeln!(items, "mod written{seed} {{ macro_rules! m {{ ($e:expr, $k:expr) => {{ {text} }} }} m!({e}, {k}); }}").unwrap();
        writeln!(items, "mod emitted{seed} {{ {emitted} }}").unwrap();
        let options = "region = [1, 1]".parse().unwrap();
        let problem = parse(&Source { options, module })
            .unwrap_or_else(|errors| panic!("{errors:?} in {text}"));
        let points =
            [(); POINTS].map(|()| [(); 3].map(|()| generator.number() + 1e-4 * generator.number()));
        writeln!(
            main,
            "show(written{seed}::plant::dynamics, emitted{seed}::plant::dynamics, &{points:?});"
        )
        .unwrap();
        expected.extend(
            points.map(|point| (second_rate(&problem, point), format!("{point:?} in {text}"))),
        );
    }
    items += "type Plant = fn([f64; 2], [f64; 1]) -> [f64; 2];
        fn show(written: Plant, emitted: Plant, points: &[[f64; 3]]) {
            for &[a, b, u] in points { println!(\"{} {}\", written([a, b], [u])[1], emitted([a, b], [u])[1]); }
        }";
    let lines = compile_and_run(&items, &main);
    assert_eq!(lines.len(), expected.len());
    for (line, (read, case)) in lines.iter().zip(expected) {
        let (written, emitted) = line.split_once(' ').unwrap();
        assert_eq!(written, emitted, "at {case}");
        let written: f64 = written.parse().unwrap();
        assert!(
            (written - read).abs() <= 1e-9 * (1.0 + written.abs()),
            "{read}, not {written}, at {case}"
        );
    }
}

#[test]
fn random_modules_agree_with_rustc() {
    compare(0..60);
}

#[test]
#[ignore = "takes minutes"]
fn thousands_of_random_modules_agree_with_rustc() {
    (1..=12).for_each(|batch| compare(250 * batch..250 * (batch + 1)));
}
