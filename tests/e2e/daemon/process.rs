//! A running `ebmon` that serves HTTP.

use std::fs::{self, File};
use std::ops::Deref;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use super::client::{Client, wait_for};
use crate::support::ebmon_command;

/// It is also a [`Client`] of itself. Dropping it is `kill -9`.
pub struct Daemon {
    child: Child,
    client: Client,
    output: TempDir,
}

impl Daemon {
    /// Starts `ebmon ARGS --listen 127.0.0.1:0` in `folder`, and waits until it listens.
    pub fn start(folder: &Path, args: &[&str]) -> Self {
        let mut command = ebmon_command(folder);
        command.args(args).args(["--listen", "127.0.0.1:0"]);
        Self::spawn(command)
    }

    /// Starts any command that prints the address that it listens on.
    pub fn spawn(mut command: Command) -> Self {
        let output = TempDir::new().unwrap();
        let file = |name| File::create(output.path().join(name)).unwrap();
        command.stdin(Stdio::null());
        command.stdout(file("stdout")).stderr(file("stderr"));
        let mut daemon = Self {
            child: command.spawn().unwrap(),
            client: Client::new(""),
            output,
        };
        daemon.client = wait_for("the address", || {
            let text = daemon.stdout() + &daemon.stderr();
            assert!(daemon.child.try_wait().unwrap().is_none(), "it exited");
            let (address, _) = text.split_once(" on http://")?.1.split_once('/')?;
            Some(Client::new(address))
        });
        daemon
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn stdout(&self) -> String {
        self.read("stdout")
    }

    pub fn stderr(&self) -> String {
        self.read("stderr")
    }

    /// Sends SIGTERM, and waits for the exit.
    pub fn terminate(&mut self) -> ExitStatus {
        kill_process(Pid::from_child(&self.child), Signal::TERM).unwrap();
        wait_for("the exit", || self.child.try_wait().unwrap())
    }

    fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.output.path().join(name)).unwrap()).into()
    }
}

impl Deref for Daemon {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("the daemon's log:\n{}", self.stderr());
        }
    }
}
