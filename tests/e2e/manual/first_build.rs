//! Follows `docs/first-build.md` as a reader would.
//!
//! A `toml` block is saved as `build.toml`, and an `sh` block is run. A `text` block has lines that
//! the block before it must print.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use serde_json::json;

use super::in_project;
use crate::daemon::Daemon;

/// The page names a port, where the test takes a free one.
const LISTEN: &str = " --listen 127.0.0.1:8080";

/// Runs a block in `folder`, and gives what it printed.
fn run(script: &str, folder: &Path) -> String {
    let programs = Path::new(env!("CARGO_BIN_EXE_ebmon")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-ec", script]).env("PATH", path);
    let output = shell.current_dir(folder).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{script}: {errors}");
    String::from_utf8(output.stdout).unwrap()
}

/// Runs a command that serves the page, and does there what the operator is told to.
fn operate(command: &str, folder: &Path) -> String {
    let args = Vec::from_iter(command.split_whitespace().skip(1));
    let mut daemon = Daemon::start(folder, &args);
    daemon.wait_for_status(|status| status["finished"] == true);
    daemon.act(json!({"kind": "acknowledge", "by": "day shift"}));
    for (part, decision) in [("tile-1", "accept"), ("tile-2", "reject")] {
        daemon
            .act(json!({"kind": "decide", "part": part, "decision": decision, "by": "day shift"}));
    }
    daemon.terminate();
    daemon.stdout()
}

/// A line's words. Figures with decimals are left out, since any change to the gauge may move them.
fn words(line: &str) -> Vec<&str> {
    let is_figure = |word: &str| word.contains('.') && !word.contains(char::is_alphabetic);
    let words = line.split_whitespace();
    words.filter(|word| !is_figure(word)).collect()
}

#[test]
fn the_first_build_runs_as_written_and_ends_in_a_report_to_sign() {
    let checkout = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(in_project("deploy"), checkout.path().join("deploy")).unwrap();
    let mut folder = checkout.path().to_owned();
    let mut printed = String::new();
    let page = fs::read_to_string(in_project("docs/first-build.md")).unwrap();
    for block in page.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("toml", text) => fs::write(folder.join("build.toml"), text).unwrap(),
            ("sh", script) => {
                printed = match script.trim().strip_suffix(LISTEN) {
                    Some(command) => operate(command, &folder),
                    None => run(script, &folder),
                };
                folder.extend(script.lines().filter_map(|line| line.strip_prefix("cd ")));
            }
            ("text", lines) => {
                for line in lines.lines() {
                    let is_printed = printed.lines().any(|other| words(other) == words(line));
                    assert!(is_printed, "no {line:?} in:\n{printed}");
                }
            }
            (other, _) => panic!("a block of {other:?}"),
        }
    }

    let report = fs::read_to_string(folder.join("report.html")).unwrap();
    let hash = printed.split_whitespace().next().unwrap();
    assert!(hash.len() == 64 && report.contains(hash), "{printed}");
    let sign_off = report.rsplit_once("Sign-off").unwrap().1;
    for words in ["SN-002", "day shift", "Signature"] {
        assert!(sign_off.contains(words), "no {words:?} in: {sign_off}");
    }
}
