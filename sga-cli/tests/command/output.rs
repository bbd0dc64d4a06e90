//! What `sga generate` writes: its names, its C, and its care for the files that are there.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use crate::{Folder, assert_says, paper, problem};

fn named(name: &str) -> Folder {
    Folder::with(paper(4).replace("mod plant", &format!("mod {name}")))
}

fn shell(folder: &Folder, line: &str) -> std::process::Output {
    let mut command = Command::new("sh");
    command.args(["-c", line]).current_dir(&folder.0);
    command
        .env("SGA", env!("CARGO_BIN_EXE_sga"))
        .env("SGA_CACHE", "")
        .output()
        .unwrap()
}

#[test]
fn a_module_name_works_in_c_or_is_refused() {
    for name in [
        "polynomial",
        "log",
        "runtime",
        "law",
        "near",
        "int",
        "r#type",
        "Memory",
        "FLASH",
        "_x",
    ] {
        let folder = named(name);
        folder.run("generate p.rs --lang library --out .");
        let built = shell(
            &folder,
            "cc -Wall -Werror -Isrc src/*.c examples/host.c -lm && ./a.out 1",
        );
        assert!(built.stdout.starts_with(b"-2.09139"), "{name}: {built:?}");
    }
    for name in ["math", "float", "stdlib", "String", "features"] {
        for language in ["c", "library"] {
            named(name).refuses(
                &format!("generate p.rs --lang {language} --out ."),
                &["would hide a system header", "rename it"],
            );
        }
    }
    for name in ["runtime", "core", "sga_runtime"] {
        named(name).refuses(
            "generate p.rs --lang rust --out .",
            &["has", "already", "rename it"],
        );
    }
}

#[test]
fn the_c_has_the_users_names_and_no_constant_left_to_fold() {
    let folder = Folder::with(problem(
        "region = [5.0, 2.0], input_limits = [-1.0..=1.0], sample_time = 0.1, float = f32",
        "place, speed",
        "force",
        "speed, force",
        "place * place + 0.1 * speed * speed + 0.01 * force * force",
    ));
    folder.run("generate p.rs --lang c --out .");
    let source = folder.read("plant.c");
    assert_says(
        &source,
        &[
            "a fitted network",
            "const float speed = ",
            "const float force = clamp(",
        ],
    );
    for ugly in [
        "+ 0.0f)",
        "+ 0.0f;",
        "+ 0.0f,",
        "+ -",
        "- -",
        "0.0f <= 1.0f",
        " 1.0f * ",
        "gains",
    ] {
        assert!(!source.contains(ugly), "`{ugly}` in {source}");
    }
}

#[test]
fn is_inside_is_false_beyond_a_state_limit() {
    let folder = Folder::with(problem(
        "region = [0.6], state_limits = [-0.6..=0.6], float = f32",
        "x",
        "u",
        "u",
        "x * x + u * u",
    ));
    folder.run("generate p.rs --lang c --out .");
    let tests = "plant_is_inside(&(float){-0.599f}) && !plant_is_inside(&(float){0.601f}) && !plant_is_inside(&(float){-0.601f})";
    folder.write(
        "main.c",
        format!("#include \"plant.h\"\nint main(void) {{ return !({tests}); }}"),
    );
    assert!(
        shell(&folder, "cc main.c plant.c -lm && ./a.out")
            .status
            .success()
    );
}

#[test]
fn a_parameter_that_nothing_reads_is_warned_of() {
    let params = "pub struct Params { #[param(default = 1.0, range = 0.5..=2.0)] pub mass: f64 }\npub fn cost";
    let folder = Folder::with(paper(4).replace("pub fn cost", params));
    let [summary, warnings] = folder.streams("design p.rs");
    assert_says(&warnings, &["warning: nothing reads the parameter `mass`"]);
    assert!(
        summary.contains("Nothing reads") && !summary.contains("Retuning"),
        "{summary}"
    );
}

#[test]
fn a_failed_write_changes_no_file() {
    let folder = named("plant");
    folder.run("generate p.rs --lang c --out .");
    let before = ["plant.h", "plant.c"].map(|file| folder.read(file));
    folder.write("p.rs", paper(8));
    // There is room for the header, but not for the source.
    let blocks = before[0].len() / 512 + 2;
    let failed = shell(
        &folder,
        &format!("trap '' XFSZ; ulimit -f {blocks}; $SGA generate p.rs --lang c --out ."),
    );
    assert_says(
        &String::from_utf8_lossy(&failed.stderr),
        &["cannot write", "plant.c"],
    );
    assert_eq!(["plant.h", "plant.c"].map(|file| folder.read(file)), before);
    assert_eq!(folder.names(), ["p.rs", "plant.c", "plant.h"]);
}

#[test]
fn a_signal_during_the_writes_leaves_no_temporary_file() {
    let folder = named("plant");
    let temporaries = || {
        folder
            .names()
            .iter()
            .filter(|name| name.starts_with(".sga-"))
            .count()
    };
    // A shell that is ready sends the signal in time more often than a new process would.
    for _ in 0..8 {
        let _ = fs::remove_file(folder.0.path().join("Cargo.toml"));
        let _ = fs::remove_dir_all(folder.0.path().join("runtime"));
        let mut run = folder
            .command("generate p.rs --lang rust --out .")
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        let watch = format!(
            "while kill -0 {0}; do for f in .sga-* Cargo.toml; do [ -e $f ] && kill -TERM {0} && exit; done; done",
            run.id()
        );
        let mut watcher = Command::new("sh")
            .args(["-c", &watch])
            .current_dir(&folder.0)
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let status = run.wait().unwrap();
        watcher.wait().unwrap();
        assert!(status.success() || status.signal() == Some(15), "{status}");
        assert_eq!(temporaries(), 0);
        folder.run("generate p.rs --lang rust --out . --check");
    }
}

#[test]
fn a_symbolic_link_is_followed_and_a_mode_is_kept() {
    let folder = named("plant");
    let path = |name: &str| folder.0.path().join(name);
    fs::create_dir(path("out")).unwrap();
    symlink("../real.c", path("out/plant.c")).unwrap();
    folder.run("generate p.rs --lang c --out out");
    let mode = |name: &str| fs::metadata(path(name)).unwrap().permissions().mode() & 0o777;
    assert_eq!(mode("real.c"), mode("p.rs"));
    fs::set_permissions(path("real.c"), fs::Permissions::from_mode(0o640)).unwrap();
    folder.write("p.rs", paper(6));
    folder.run("generate p.rs --lang c --out out");
    assert!(path("out/plant.c").is_symlink() && mode("real.c") == 0o640);
    assert_says(&folder.read("real.c"), &["degree 6"]);
}

#[test]
fn a_second_problem_does_not_replace_the_first() {
    for (language, file) in [("rust", "src/lib.rs"), ("library", "CMakeLists.txt")] {
        let (folder, generate) = (
            named("first"),
            format!("generate p.rs --lang {language} --out ."),
        );
        folder.run(&generate);
        let before = folder.read(file);
        folder.write("p.rs", paper(4));
        folder.refuses(
            &generate,
            &["belongs to another problem", "a folder of its own"],
        );
        assert_eq!(folder.read(file), before);
    }
}
