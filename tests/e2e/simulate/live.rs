//! Playing to a pseudo-terminal, and the demo.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Stdio};

use super::Bench;
use crate::support::ebmon_command;

/// Ends the process even if the test fails.
struct Running(Child);

impl Running {
    fn start(bench: &Bench, command: &str) -> Self {
        let mut ebmon = ebmon_command(bench.0.path());
        ebmon
            .args(command.split_whitespace())
            .env("TMPDIR", bench.0.path());
        Self(
            ebmon
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        )
    }

    fn lines(&mut self) -> impl Iterator<Item = String> + '_ {
        BufReader::new(self.0.stdout.as_mut().unwrap())
            .lines()
            .map(Result::unwrap)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[cfg(unix)]
#[test]
fn a_pseudo_terminal_gets_the_bytes_of_the_capture() {
    let bench = Bench::new("");
    bench.simulate("--layers 1-2").expect_status(0);
    let mut player = Running::start(
        &bench,
        "simulate --config build.toml --layers 1-2 --pty --speed 100",
    );
    let port = player.lines().next().unwrap();
    let capture = bench.read("test.cap");
    let mut played = vec![0; capture.len()];
    std::fs::File::open(port)
        .unwrap()
        .read_exact(&mut played)
        .unwrap();
    assert!(played == capture);
    assert!(player.0.wait().unwrap().success());
}

#[test]
fn the_demo_shows_go_and_no_go_layers_with_no_files() {
    let bench = Bench::new("");
    let mut demo = Running::start(&bench, "demo --listen 127.0.0.1:0 --speed 40");
    let lines: Vec<_> = demo
        .lines()
        .take(4)
        .map(|line| line.to_lowercase())
        .collect();
    assert!(lines[0].contains("http://127.0.0.1:"), "{lines:?}");
    assert!(lines[1].contains(" go"), "{lines:?}");
    assert!(lines[3].contains("no-go"), "{lines:?}");
}
