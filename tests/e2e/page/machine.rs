//! The machine, its logger and the daemon, as a browser scenario commands them.

use rustix::process::{Pid, Signal, kill_process};

use crate::daemon::{Daemon, Logger, Pty, Rig};
use crate::support::ebmon_command;

pub struct Machine {
    daemon: Option<Daemon>,
    /// Kept over a restart, since the page knows no other.
    address: String,
    port: Option<Pty>,
    logger: Logger,
    /// The second half of a scan that was begun.
    unsent: Vec<u8>,
    rig: Rig,
}

impl Machine {
    pub fn new(rig: Rig) -> Self {
        Self {
            daemon: None,
            address: "127.0.0.1:0".into(),
            port: Some(rig.plug_in()),
            logger: rig.logger(),
            unsent: Vec::new(),
            rig,
        }
    }

    /// Carries out an order, and answers with the page's address.
    pub fn obey(&mut self, order: &str) -> String {
        match order.split(' ').collect::<Vec<_>>()[..] {
            ["start"] => self.start(),
            ["kill"] => self.daemon = None,
            ["freeze"] => self.signal(Signal::STOP),
            ["unplug"] => self.port = None,
            ["scan", count] => {
                (0..count.parse().unwrap()).for_each(|_| self.send(Logger::good_scan));
            }
            ["scan-holed", side_mm] => {
                self.send(|logger| logger.holed_scan(side_mm.parse().unwrap()));
            }
            ["scan-hole", x_mm, y_mm, side_mm] => {
                let [x, y, side] = [x_mm, y_mm, side_mm].map(|mm| mm.parse::<f64>().unwrap());
                self.send(|logger| logger.scan(Some([x, y, x + side, y + side])));
            }
            ["configure", ref lines @ ..] => self.rig.configure(&lines.join("\n")),
            ["lose-scans", count] => {
                (0..count.parse().unwrap()).for_each(|_| drop(self.logger.good_scan()));
            }
            ["begin-scan"] => {
                let mut bytes = self.logger.good_scan();
                self.unsent = bytes.split_off(bytes.len() / 2);
                self.send(|_| bytes);
            }
            ["end-scan"] => {
                let bytes = std::mem::take(&mut self.unsent);
                self.send(|_| bytes);
            }
            _ => panic!("no such order: {order}"),
        }
        format!("http://{}/", self.address)
    }

    /// Says hello between scans, as a logger does, or the daemon would call it silent.
    pub fn idle(&mut self) {
        if self.port.is_some() && self.daemon.is_some() && self.unsent.is_empty() {
            self.send(Logger::hello);
        }
    }

    fn start(&mut self) {
        let mut command = ebmon_command(self.rig.folder.path());
        command.args(Rig::RUN.replace("127.0.0.1:0", &self.address).split(' '));
        let daemon = Daemon::spawn(command);
        self.address = daemon.url("").replace("http://", "");
        self.daemon = Some(daemon);
    }

    fn signal(&self, signal: Signal) {
        let pid = self.daemon.as_ref().unwrap().pid();
        kill_process(Pid::from_raw(pid as i32).unwrap(), signal).unwrap();
    }

    fn send(&mut self, bytes_of: impl FnOnce(&mut Logger) -> Vec<u8>) {
        let port = self.port.as_ref().unwrap();
        port.send(&bytes_of(&mut self.logger));
    }
}
