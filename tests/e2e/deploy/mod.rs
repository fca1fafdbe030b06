//! What the package is made of. `.ci/run` installs the package itself.

use std::fs;

use tempfile::TempDir;

use crate::support::ebmon;

const DEPLOY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/deploy");

#[test]
fn each_command_has_a_man_page() {
    let folder = TempDir::new().unwrap();
    ebmon(folder.path(), ["generate", "man", "--out", "man1"]).expect_status(0);
    for (page, words) in [
        ("ebmon", r"ebmon\-run(1)"),
        ("ebmon-run", r"\-\-config"),
        ("ebmon-plan-gcode", r"\-\-hatch\-mm"),
    ] {
        let text = fs::read_to_string(folder.path().join(format!("man1/{page}.1"))).unwrap();
        assert!(text.contains(words), "{page}: {text}");
    }
}

#[test]
fn each_shell_has_completions() {
    for shell in ["bash", "zsh", "fish"] {
        let script = ebmon(DEPLOY.as_ref(), ["generate", "completions", shell])
            .expect_status(0)
            .stdout;
        assert!(
            script.contains("replay") && script.contains("z-step-mm"),
            "{shell}"
        );
    }
}

#[test]
fn the_example_configuration_is_valid_with_its_comments_taken_up_too() {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("models")).unwrap();
    fs::copy(
        format!("{DEPLOY}/models/cube.stl"),
        folder.path().join("models/cube.stl"),
    )
    .unwrap();
    let example = fs::read_to_string(format!("{DEPLOY}/ebmon.toml")).unwrap();
    let take_up = |line: &str| {
        format!(
            "{}\n",
            if line.contains(" = ") {
                line.trim_start_matches("# ")
            } else {
                line
            }
        )
    };
    for text in [example.clone(), example.lines().map(take_up).collect()] {
        fs::write(folder.path().join("ebmon.toml"), text).unwrap();
        ebmon(folder.path(), ["check", "--config", "ebmon.toml"]).expect_status(0);
    }
}
