//! Playing to a pseudo-terminal, and the demo.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use super::Bench;
use crate::daemon::Daemon;
use crate::support::ebmon_command;

#[test]
fn a_pseudo_terminal_gets_the_bytes_of_the_capture() {
    let bench = Bench::new("");
    bench.simulate("--layers 1-2").expect_status(0);
    let capture = bench.read("test.cap");
    let mut command = ebmon_command(bench.0.path());
    command.args("simulate --config build.toml --layers 1-2 --pty --speed 100".split(' '));
    let mut player = command
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let port = BufReader::new(player.stdout.take().unwrap())
        .lines()
        .next()
        .unwrap()
        .unwrap();
    let mut played = vec![0; capture.len()];
    std::fs::File::open(port)
        .unwrap()
        .read_exact(&mut played)
        .unwrap();
    assert!(player.wait().unwrap().success());
    assert!(played == capture);
}

#[test]
fn the_demo_serves_go_and_no_go_layers_and_leaves_no_files() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = ebmon_command(folder.path());
    command
        .args(["demo", "--listen", "127.0.0.1:0"])
        .env("TMPDIR", folder.path());
    let mut demo = Daemon::spawn(command);
    assert_eq!(demo.wait_for_layer(1)["verdict"], "go");
    assert_eq!(demo.wait_for_layer(3)["verdict"], "no-go");
    demo.get("/api/v1/layers/3/path.png").expect_ok();
    assert!(demo.terminate().success());
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}
