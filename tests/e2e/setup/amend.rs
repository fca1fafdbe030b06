//! `check --data` and `run --amend`

use std::fs;

use serde_json::json;

use crate::daemon::{Daemon, Logger, Pty, Rig, column};
use crate::support::ebmon;

/// Puts `line` in the table of the part `right`, and `tables` at the end.
fn configure(rig: &Rig, line: &str, tables: &str) {
    rig.configure(tables);
    let text = fs::read_to_string(rig.path("build.toml")).unwrap();
    let text = text.replace("'right.stl'", &format!("'right.stl'\n{line}"));
    fs::write(rig.path("build.toml"), text).unwrap();
}

/// Runs three layers, of which the second has a hole, and is then killed.
fn three_layers(rig: &Rig) -> (Pty, Logger) {
    let (port, mut logger, daemon) = (rig.plug_in(), rig.logger(), rig.run());
    port.send(
        &[
            logger.good_scan(),
            logger.holed_scan(2.0),
            logger.good_scan(),
        ]
        .concat(),
    );
    daemon.wait_for_event(3);
    (port, logger)
}

fn amend(rig: &Rig) -> Daemon {
    let mut command = rig.command();
    command.arg("--amend");
    Daemon::spawn(command)
}

fn start_line(rig: &Rig) -> String {
    let args = "check --config build.toml --data data".split(' ');
    let stdout = ebmon(rig.folder.path(), args).expect_status(0).stdout;
    let line = stdout.lines().find_map(|line| line.strip_prefix("Start"));
    line.unwrap().trim().into()
}

#[test]
fn check_says_what_a_start_would_do() {
    let rig = Rig::new(10);
    assert_eq!(start_line(&rig), "begins build 1 at layer 1");
    three_layers(&rig);
    assert_eq!(start_line(&rig), "resumes build 1 after layer 3");

    rig.configure("[calibration]\nflip_x = true");
    let line = start_line(&rig);
    assert!(
        line.starts_with("resumes") && line.contains("flip_x") && line.contains("--amend"),
        "{line}"
    );

    configure(&rig, "translate_mm = [0, 4, 0]", "");
    let line = start_line(&rig);
    for words in [
        "NEW build 2 at layer 1",
        "translate_mm` went from",
        "(right)",
        "--amend",
    ] {
        assert!(line.contains(words), "{line}");
    }
    let daemon = rig.run();
    assert_eq!(daemon.status()["build"]["id"], 2);
    assert!(daemon.stderr().contains("build 1 ends at layer 3 of 10"));
}

#[test]
fn an_amended_build_ends_with_the_results_of_one_that_was_right_from_the_start() {
    let mistakes = [
        ("translate_mm = [0, 4, 0]", ""),
        ("", "[calibration]\nflip_y = true"),
        ("", "[build]\nfirst_layer = 9"),
    ];
    for (line, tables) in mistakes {
        let rig = Rig::new(10);
        configure(&rig, line, tables);
        let (port, mut logger) = three_layers(&rig);
        rig.configure("");
        let daemon = amend(&rig);
        port.send(&logger.good_scan());
        let status = daemon.wait_for_event(7);
        assert_eq!(status["build"]["id"], 1);
        assert_eq!(
            status["verdicts"],
            json!({"go": 3, "no_go": 1, "unknown": 0})
        );
        assert_eq!(
            column(&daemon.layers(), "verdict"),
            json!(["go", "no-go", "go", "go"])
        );
        rig.expect_faithful_recording(&daemon, 1);
        assert_eq!(
            column(status["alarms"].as_array().unwrap(), "first_layer"),
            json!([2])
        );
        assert_eq!(column(&daemon.list("tracks"), "first_layer"), json!([2]));
    }
}

#[test]
fn the_old_results_stay_and_the_report_says_so_and_amending_twice_does_no_more() {
    let rig = Rig::new(10);
    configure(&rig, "translate_mm = [0, 4, 0]", "");
    let (port, mut logger) = three_layers(&rig);
    rig.configure("");
    // It is killed in the middle of judging again, or just after.
    drop(amend(&rig));
    let daemon = amend(&rig);
    port.send(&logger.good_scan());
    daemon.wait_for_layer(4);
    let history = daemon.json("/api/v1/layers/1/history");
    let takes = history["history"].as_array().unwrap().iter();
    assert!(
        takes
            .map(|take| &take["result"]["verdict"])
            .eq(["no-go", "go"]),
        "{history}"
    );

    let report = ebmon(rig.folder.path(), ["report", "--data", "data"]).stdout;
    assert!(report.contains("The set-up was amended") && report.contains("translate_mm"));
}

#[test]
fn a_mistake_that_was_mended_by_a_plain_restart_can_still_be_amended() {
    let rig = Rig::new(10);
    rig.configure("[calibration]\nflip_y = true");
    three_layers(&rig);
    rig.configure("");
    drop(rig.run());
    assert_eq!(amend(&rig).wait_for_event(6)["verdicts"]["go"], 2);
}

#[test]
fn there_must_be_a_build_to_amend() {
    let rig = Rig::new(10);
    let command = format!("{} --amend", Rig::RUN);
    ebmon(rig.folder.path(), command.split(' ')).expect_error(&["no live build to amend"]);
}
