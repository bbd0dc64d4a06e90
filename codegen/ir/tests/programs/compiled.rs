//! Builds and runs the printed programs.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use sga_ir::print::{self, C, Language, Rust};

use crate::generate::{ENTRY, LENGTH};
use crate::{CELLS, Case};

fn run(folder: &Path, line: &str) -> String {
    let mut words = line.split(' ');
    let program = words
        .next()
        .unwrap()
        .replace("./", &format!("{}/", folder.display()));
    let output = Command::new(program)
        .args(words)
        .current_dir(folder)
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{line}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// Each number comes as the bits of an `f64`.
fn numbers(output: &str) -> Vec<f64> {
    output
        .lines()
        .map(|bits| f64::from_bits(bits.parse().unwrap()))
        .collect()
}

fn points(language: impl Language, case: &Case) -> String {
    language.lines(&case.points.concat()).join("\n")
}

/// The results of all cases at all their points, in one list.
pub fn in_rust(cases: &[Case]) -> Vec<f64> {
    let mut code = "#![allow(warnings)]
        trait Float { fn sqrt(self) -> Self; }
        impl Float for f32 { fn sqrt(self) -> f32 { f32::sqrt(self) } }
        impl Float for f64 { fn sqrt(self) -> f64 { f64::sqrt(self) } }\n"
        .to_owned();
    let mut main = String::new();
    for (at, case) in cases.iter().enumerate() {
        let rust = Rust {
            float: case.program.float,
            bare_tapes: false,
        };
        let source = print::source(rust, &case.program, &[ENTRY], &[]);
        let memory = if source.code.contains("fn entry_with(memory") {
            "&mut memory,"
        } else {
            ""
        };
        writeln!(
            code,
            "mod case{at} {{
                use super::Float;
                pub struct Memory {{ {} }}
                {}
                pub fn main() {{
                    let points: &[{}] = &[{}];
                    for &[gains, x, kept] in points.as_chunks::<{LENGTH}>().0.as_chunks::<3>().0 {{
                        let (mut memory, mut y) = (Memory {{ kept }}, [0.0; {LENGTH}]);
                        let result = {ENTRY}({memory} &gains, &x, &mut y);
                        for value in y.into_iter().chain([result]).chain(memory.kept) {{
                            println!(\"{{}}\", f64::from(value).to_bits());
                        }}
                    }}
                }}
            }}",
            source.memory.join(", "),
            source.code,
            rust.float.name(),
            points(rust, case),
        )
        .unwrap();
        write!(main, "case{at}::main();").unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("main.rs"),
        format!("{code} fn main() {{ {main} }}"),
    )
    .unwrap();
    run(folder.path(), "rustc --edition 2024 main.rs");
    numbers(&run(folder.path(), "./main"))
}

pub fn in_c(cases: &[Case]) -> Vec<f64> {
    let folder = tempfile::tempdir().unwrap();
    let [mut declarations, mut calls, mut files] = [const { String::new() }; 3];
    for (at, case) in cases.iter().enumerate() {
        let c = C(case.program.float);
        let source = print::source(c, &case.program, &[ENTRY], &[]);
        let uses_memory =
            ["entry_with(Memory", "entry_with(const Memory"].map(|head| source.code.contains(head));
        let memory = if uses_memory.contains(&true) {
            "&memory,"
        } else {
            ""
        };
        let real = c.type_name(false);
        let code = format!(
            "#include <math.h>
            #include <stdint.h>
            #include <string.h>
            typedef struct {{ {}; }} Memory;
            {}{}
            void show(double value);
            void case{at}(void) {{
                const {real} points[] = {{ {} }};
                for (const {real} *point = points; point < points + {}; point += {CELLS}) {{
                    Memory memory;
                    {real} y[{LENGTH}];
                    memcpy(memory.kept, point + 2 * {LENGTH}, sizeof memory.kept);
                    const {real} result = {ENTRY}({memory} point, point + {LENGTH}, y);
                    for (int i = 0; i < {LENGTH}; i++) show((double)y[i]);
                    show((double)result);
                    for (int i = 0; i < {LENGTH}; i++) show((double)memory.kept[i]);
                }}
            }}\n",
            source.memory.join("; "),
            C::preamble(&source.code),
            source.code,
            points(c, case),
            case.points.len() * CELLS,
        );
        std::fs::write(folder.path().join(format!("case{at}.c")), code).unwrap();
        write!(declarations, "void case{at}(void);").unwrap();
        write!(calls, "case{at}();").unwrap();
        write!(files, " case{at}.c").unwrap();
    }
    let main = format!(
        "#include <stdio.h>
        #include <string.h>
        {declarations}
        void show(double value) {{ unsigned long long bits; memcpy(&bits, &value, 8); printf(\"%llu\\n\", bits); }}
        int main(void) {{ {calls} }}\n"
    );
    std::fs::write(folder.path().join("main.c"), main).unwrap();
    let flags = "-std=c99 -O1 -Wdouble-promotion -Wunused-function -pedantic -Werror";
    run(
        folder.path(),
        &format!("cc {flags} main.c{files} -lm -o main"),
    );
    numbers(&run(folder.path(), "./main"))
}
