//! Help, the version, and streams that nobody reads.

use std::io;

use crate::{Folder, assert_says, paper};

#[test]
fn every_help_has_an_example() {
    let folder = Folder::empty();
    let overview = folder.run("--help");
    for command in ["new", "design", "simulate", "generate", "derive", "tables"] {
        assert_says(&overview, &[&format!("\n  {command} ")]);
        assert_says(
            &folder.run(&format!("{command} --help")),
            &["Example", &format!("\n  sga {command} "), "--problem"],
        );
    }
    assert_eq!(
        folder.run("--version"),
        format!("sga {}\n", env!("CARGO_PKG_VERSION"))
    );
    folder.refuses("", &["Usage"]);
    folder.refuses("desing p.rs", &["design"]);
}

#[test]
fn closed_pipes_change_neither_the_exit_code_nor_the_files() {
    let folder = Folder::with(paper(4));
    for (arguments, code) in [
        ("--help", 0),
        ("tables p.rs", 0),
        ("design p.rs --report out.html", 0),
        ("simulate p.rs --from 4", 0),
        ("design missing.rs", 1),
        ("design --nonsense", 2),
    ] {
        let [stdout, stderr] = [(); 2].map(|()| io::pipe().unwrap().1);
        let status = folder
            .command(arguments)
            .stdout(stdout)
            .stderr(stderr)
            .status()
            .unwrap();
        assert_eq!(status.code(), Some(code), "sga {arguments}");
    }
    assert_eq!(folder.names(), ["out.html", "p.rs"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let full = std::fs::File::options()
        .write(true)
        .open("/dev/full")
        .unwrap();
    let output = Folder::with(paper(4))
        .command("tables p.rs")
        .stdout(full)
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_says(
        &String::from_utf8_lossy(&output.stderr),
        &["cannot write to stdout"],
    );
}
