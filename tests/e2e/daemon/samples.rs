//! The recorded captures, through a port into `run`. `verdicts::captures` holds their replays to the truth.

use std::fs;

use tempfile::TempDir;

use super::{Daemon, Pty};
use crate::support::{ebmon, shared_data};

#[test]
#[ignore = "needs ../shared"]
fn the_daemon_judges_each_capture_as_its_replay_does() {
    for (folder, config, exit_status) in [
        ("elo", "design.toml", 0),
        ("elo", "unslotted.toml", 1),
        ("captures/aligned", "build.toml", 1),
        ("captures/drifted", "build.toml", 1),
    ] {
        let work = TempDir::new().unwrap();
        let [capture, config] = ["capture.bin", config].map(|name| shared_data(folder).join(name));
        let (capture, config) = (capture.to_str().unwrap(), config.to_str().unwrap());
        let replay = ebmon(
            work.path(),
            ["replay", capture, "--config", config, "--json"],
        );
        let replayed = replay.expect_status(exit_status).json_lines();

        let port = Pty::plug_in(&work.path().join("port"));
        let daemon = Daemon::start(work.path(), &["run", "--config", config, "--port", "port"]);
        port.send(&fs::read(capture).unwrap());
        daemon.wait_for_event(replayed.len() as u32);
        assert_eq!(daemon.layers(), replayed, "{config}");
    }
}
