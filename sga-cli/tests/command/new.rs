//! `sga new`

use crate::{Folder, assert_says};

#[test]
fn the_commands_that_it_suggests_work() {
    let folder = Folder::empty();
    for command in folder
        .run("new robot_arm")
        .lines()
        .filter_map(|line| line.strip_prefix("  sga "))
    {
        folder.run(command);
    }
    assert_eq!(
        folder.names(),
        [
            "robot_arm",
            "robot_arm.html",
            "robot_arm.rs",
            "robot_arm.svg"
        ]
    );
    assert_says(
        &folder.read("robot_arm/src/lib.rs"),
        &["pub mod robot_arm", "pub length"],
    );
}

#[test]
fn the_options_in_its_comments_work() {
    let folder = Folder::empty();
    folder.run("new p.rs --problem arm");
    let uncomment =
        |text: String, option| text.replace(&format!("// {option} ="), &format!("{option} ="));
    folder.write(
        "p.rs",
        ["setpoint", "sample_time", "state_limits", "wrap", "float"]
            .into_iter()
            .fold(folder.read("p.rs"), uncomment),
    );
    assert_says(
        &folder.run("design p.rs --problem arm"),
        &["about [0.3, 0]", "held for 0.01 s", "in f32"],
    );
}

#[test]
fn it_never_overwrites() {
    let folder = Folder::with("mine");
    folder.refuses("new p", &["p.rs already exists"]);
    assert_eq!(folder.read("p.rs"), "mine");
}

#[test]
fn a_name_that_would_not_compile_is_refused() {
    let folder = Folder::empty();
    for name in [
        "my-arm",
        "2arm",
        "../arm",
        "Arm",
        "θ",
        "_",
        ".rs",
        &"a".repeat(300),
    ] {
        folder.refuses(&format!("new {name}"), &["cannot name a problem"]);
    }
    for name in ["fn", "self", "crate", "async", "gen", "core"] {
        folder.refuses(&format!("new {name}"), &["reserved"]);
    }
    assert!(folder.names().is_empty());
}
