//! `replay` and `check`.

use std::fs;
use std::io::Write;
use std::process::Stdio;
use std::time::Instant;

use serde_json::json;

use super::client::wait_for;
use super::{Daemon, IMAGES, Rig, column};
use crate::support::{Finished, ebmon, ebmon_command};

const REPLAY: &str = "replay capture.bin --config build.toml";

/// A rig with a capture that has a hole of each of these sides.
fn captured(holes_mm: &[f64]) -> Rig {
    let rig = Rig::new(10);
    let mut logger = rig.logger();
    let scans = holes_mm.iter().flat_map(|&side| logger.holed_scan(side));
    fs::write(rig.path("capture.bin"), Vec::from_iter(scans)).unwrap();
    rig
}

fn run(rig: &Rig, line: &str) -> Finished {
    ebmon(rig.folder.path(), line.split(' '))
}

#[test]
fn replay_writes_nothing_unless_asked_and_exits_by_the_verdicts() {
    let rig = captured(&[0.0, 0.0]);
    let files = || rig.folder.path().read_dir().unwrap().count();
    let before = files();
    assert_eq!(run(&rig, REPLAY).expect_status(0).stdout.lines().count(), 2);
    assert_eq!(files(), before);

    let rig = captured(&[0.0, 2.0]);
    let replay = run(&rig, &format!("{REPLAY} --json --out out")).expect_status(1);
    assert_eq!(
        column(&replay.json_lines(), "verdict"),
        json!(["go", "no-go"])
    );
    for name in IMAGES {
        image::open(rig.path(&format!("out/layers/00002/{name}.png"))).unwrap();
    }
}

#[test]
fn replay_names_what_is_wrong_with_a_capture() {
    let rig = captured(&[0.0]);
    rig.configure("[logger]\nformat = 'raw-u16'");
    run(&rig, REPLAY).expect_error(&["capture.bin", "format = \"packets\""]);
    rig.configure("");
    run(&rig, &format!("{REPLAY} --speed -1")).expect_error(&["--speed", "above zero"]);
    run(&rig, &format!("{REPLAY} --out build.toml")).expect_error(&["build.toml"]);
    run(&rig, "replay absent.bin --config build.toml").expect_error(&["absent.bin"]);
    let samples = rig.logger().samples(None);
    fs::write(rig.path("capture.bin"), samples.as_flattened()).unwrap();
    for options in ["", " --listen 127.0.0.1:0"] {
        run(&rig, &format!("{REPLAY}{options}")).expect_error(&["no valid packet", "raw-u16"]);
    }
}

#[test]
fn replay_keeps_its_exit_status_when_nobody_reads_its_output() {
    let rig = captured(&[0.0, 2.0]);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = ebmon_command(rig.folder.path());
    command
        .args(REPLAY.split(' '))
        .stdout(writer)
        .stderr(Stdio::null());
    assert_eq!(command.status().unwrap().code(), Some(1));
}

#[test]
fn replay_of_a_pipe_gives_each_result_before_the_next_scan_comes() {
    let rig = captured(&[]);
    let mut replay = ebmon_command(rig.folder.path())
        .args(["replay", "/dev/stdin", "--config", "build.toml"])
        .stdin(Stdio::piped())
        .stdout(fs::File::create(rig.path("results")).unwrap())
        .spawn()
        .unwrap();
    let (mut pipe, mut logger) = (replay.stdin.take().unwrap(), rig.logger());
    for layer in 1..=3 {
        pipe.write_all(&logger.good_scan()).unwrap();
        wait_for("the layer's result", || {
            let results = fs::read_to_string(rig.path("results")).unwrap();
            (results.lines().count() == layer).then_some(())
        });
    }
    drop(pipe);
    assert!(replay.wait().unwrap().success());
}

#[test]
fn a_paced_replay_takes_at_least_the_loggers_time() {
    let rig = captured(&[0.0, 0.0]);
    let start = Instant::now();
    run(&rig, &format!("{REPLAY} --speed 0.5")).expect_status(0);
    let logger_s = 2.0 * 128.0 * 128.0 / 118_644.0;
    assert!(start.elapsed().as_secs_f64() > logger_s / 0.5);
}

#[test]
fn replay_serves_on_after_the_capture_ends() {
    let rig = captured(&[0.0, 2.0]);
    let args = format!("{REPLAY} --json");
    let mut daemon = Daemon::start(rig.folder.path(), &Vec::from_iter(args.split(' ')));
    let status = daemon.wait_for_status(|status| status["finished"] == true);
    assert_eq!(status["state"], "no-go");
    assert_eq!(status["why_not_watching"], "the capture has ended");
    assert_eq!(status["link"]["state"], "disconnected");
    assert_eq!(daemon.layers(), rig.replay("capture.bin"));
    daemon.image(2, "raw").expect_ok();
    let action = daemon.post("/api/v1/actions", &json!({"kind": "new-build"}));
    action.expect_error(409, "replay");
    assert_eq!(daemon.terminate().code(), Some(1));
    assert_eq!(daemon.stdout().lines().count(), 2);
}

#[test]
fn a_replay_can_be_stored_but_never_over_a_live_build() {
    let rig = captured(&[2.0]);
    let stored = format!("{REPLAY} --data data");
    run(&rig, &stored).expect_status(1);
    let daemon = rig.run();
    assert_eq!(daemon.status()["build"]["id"], 2);
    assert_eq!(daemon.list("layers?build=1"), rig.replay("capture.bin"));
    drop(daemon);
    run(&rig, &stored).expect_error(&["live build"]);
}

#[test]
fn check_describes_the_set_up_and_warns_of_what_looks_wrong() {
    let rig = Rig::new(10);
    rig.configure("[logger]\nport = '/nowhere/tty'");
    let report = run(&rig, "check --config build.toml")
        .expect_status(0)
        .stdout;
    for words in ["layers 1 to 10", "left, right", "MB needed", "/nowhere/tty"] {
        assert!(report.contains(words), "no {words:?} in: {report}");
    }
    assert!(!rig.path("ebmon-data").exists());
    fs::write(rig.path("left.stl"), "not a mesh").unwrap();
    run(&rig, "check --config build.toml").expect_error(&["left.stl"]);
}
