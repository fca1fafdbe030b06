//! The machine, its logger and the daemon, as a browser scenario commands them.

use std::fs::{self, File};
use std::io::Write;

use image::{ImageBuffer, Luma};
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
            ["start"] => self.start(Rig::RUN),
            ["start", ref words @ ..] => self.start(&(words.join(" ") + " --listen 127.0.0.1:0")),
            ["save-image", name, pitted_share] => {
                self.save_image(name, pitted_share.parse().unwrap())
            }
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
            ["log", item, value] => {
                let mut log = File::options()
                    .append(true)
                    .create(true)
                    .open(self.rig.path("build.plg"))
                    .unwrap();
                writeln!(log, "2024-03-01 08:15:00.250|{item}|User|77|{value}").unwrap();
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

    /// Puts the next scan in the folder `in`, with dark pits over about this share of `left`.
    fn save_image(&mut self, name: &str, pitted_share: f64) {
        const PIT_PX: u32 = 5;
        self.logger.good_scan();
        let samples = self
            .logger
            .samples(None)
            .into_iter()
            .map(u16::from_le_bytes);
        let samples = Vec::from_iter(samples);
        let side = samples.len().isqrt() as u32;
        let mut image = ImageBuffer::<Luma<u16>, _>::from_raw(side, side, samples).unwrap();
        for (x, y, Luma([sample])) in image.enumerate_pixels_mut() {
            let mut cell = fastrand::Rng::with_seed((y / PIT_PX * side + x / PIT_PX).into());
            if x < side / 2 && *sample > 2000 && cell.f64() < pitted_share {
                *sample -= 400;
            }
        }
        fs::create_dir_all(self.rig.path("in")).unwrap();
        image.save(self.rig.path("in").join(name)).unwrap();
    }

    fn start(&mut self, arguments: &str) {
        let mut command = ebmon_command(self.rig.folder.path());
        command.args(arguments.replace("127.0.0.1:0", &self.address).split(' '));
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
