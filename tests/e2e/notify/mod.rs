//! MQTT, the webhook and the metrics, from a daemon on a pseudo-terminal.
#![cfg(unix)]

mod check;
mod metrics;
mod mqtt;
mod receiver;
mod webhook;

use std::ops::RangeInclusive;

use crate::daemon::{Daemon, Pty, wait_for};
use crate::report::plate::{Plate, scans};
use crate::support::{Finished, ebmon_command};

/// A daemon that watches a plate.
pub struct Watch {
    pub daemon: Daemon,
    logger: Pty,
    plate: Plate,
}

impl Watch {
    pub fn start(plate: Plate) -> Self {
        let logger = Pty::plug_in(&plate.path().join("port"));
        let mut command = ebmon_command(plate.path());
        command.args("run --config build.toml --port ./port --listen 127.0.0.1:0".split(' '));
        command.env("NO_PROXY", "127.0.0.1");
        let daemon = Daemon::spawn(command);
        daemon.wait_for_status(|status| status["link"]["state"] == "connected");
        Self {
            daemon,
            logger,
            plate,
        }
    }

    /// Scans these layers, and waits for their verdicts.
    pub fn build(&self, layers: RangeInclusive<u32>) {
        self.logger.send(&scans(layers.clone()));
        self.daemon.wait_for_layer(*layers.end());
    }

    pub fn stop(mut self) -> Plate {
        assert!(self.daemon.terminate().success());
        self.plate
    }

    fn kill(self) -> Plate {
        self.plate
    }

    fn metrics(&self) -> String {
        self.daemon.get("/metrics").expect_ok().text()
    }

    fn wait_for_metric(&self, line: &str) {
        wait_for(line, || {
            self.metrics()
                .lines()
                .any(|other| other == line)
                .then_some(())
        });
    }

    /// Asserts that `secret` is in nothing that the daemon logs, serves or stores.
    fn expect_no_trace_of(&self, secret: &str) {
        let served = [
            "/api/v1/report.html",
            "/api/v1/builds/1",
            "/api/v1/status",
            "/metrics",
        ];
        let mut texts = served
            .map(|path| self.daemon.get(path).expect_ok().text())
            .to_vec();
        texts.extend([self.daemon.stdout(), self.daemon.stderr()]);
        let stored = std::fs::read_dir(self.plate.path().join("ebmon-data")).unwrap();
        let files = stored.filter_map(|entry| std::fs::read(entry.unwrap().path()).ok());
        texts.extend(files.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()));
        assert_eq!(texts.iter().position(|text| text.contains(secret)), None);
    }
}

/// Runs `check --notify` with only these variables set, while `serve` answers it.
fn check_notify(plate: &Plate, environment: &[(&str, &str)], serve: impl FnOnce()) -> Finished {
    let mut command = ebmon_command(plate.path());
    command.args(["check", "--config", "build.toml", "--notify"]);
    command.env_clear().envs(environment.iter().copied());
    let output = std::thread::scope(|scope| {
        let running = scope.spawn(|| command.output().unwrap());
        serve();
        running.join().unwrap()
    });
    Finished {
        status: output.status.code().unwrap(),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

#[test]
fn a_refused_secret_is_named_and_not_quoted() {
    let plate = Plate::new(
        "notify.machine = 'm'\nnotify.mqtt = {url = 'mqtt://127.0.0.1', username = 'me', password = 987654}",
    );
    let refusal = plate.ebmon("check --config build.toml");
    assert!(!refusal.stderr.contains("987654"), "{}", refusal.stderr);
    refusal.expect_error(&["notify.mqtt.password", "in quotes"]);
}
