//! A small build, and a logger that scans it.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use firmware_protocol::{Body, MAX_WIRE_BYTES, Packet};
use serde_json::Value;
use tempfile::TempDir;

use super::{Daemon, Pty};
use crate::support::{boxes_stl, ebmon, ebmon_command};

const FIELD_MM: f64 = 16.0;
/// Each `[x_min, y_min, x_max, y_max]`.
const PARTS: [(&str, [f64; 4]); 2] = [
    ("left", [1.0, 3.0, 7.0, 13.0]),
    ("right", [9.0, 4.0, 15.0, 10.0]),
];

/// A folder with `build.toml` and its two parts, `left` and `right`. The daemon's data goes to
/// `data` there, and its port is `port`.
pub struct Rig {
    pub folder: TempDir,
    side_px: usize,
}

impl Rig {
    pub fn new(layers: u32) -> Self {
        Self::with_size(layers, 128)
    }

    pub fn with_size(layers: u32, side_px: usize) -> Self {
        let rig = Self {
            folder: TempDir::new().unwrap(),
            side_px,
        };
        for (name, [x_min, y_min, x_max, y_max]) in PARTS {
            let stl = boxes_stl(&[[x_min, y_min, 0.0, x_max, y_max, f64::from(layers) * 0.05]]);
            fs::write(rig.path(&format!("{name}.stl")), stl).unwrap();
        }
        rig.configure("");
        rig
    }

    /// Writes the configuration, with the tables in `extra`.
    pub fn configure(&self, extra: &str) {
        let side = self.side_px;
        let config = format!(
            "[[build.parts]]\nfile = 'left.stl'\n[[build.parts]]\nfile = 'right.stl'\n\
             [imaging]\nfov_mm = [0, 0, {FIELD_MM}, {FIELD_MM}]\nsize_px = [{side}, {side}]\n{extra}"
        );
        fs::write(self.path("build.toml"), config).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn plug_in(&self) -> Pty {
        Pty::plug_in(&self.path("port"))
    }

    pub fn logger(&self) -> Logger {
        Logger {
            side_px: self.side_px,
            boot_id: 1,
            sequence: 0,
            frame: 0,
        }
    }

    pub const RUN: &str = "run --config build.toml --port port --data data --listen 127.0.0.1:0";

    pub fn command(&self) -> Command {
        let mut command = ebmon_command(self.folder.path());
        command.args(Self::RUN.split(' '));
        command
    }

    /// Starts `ebmon run`, whether or not the logger is plugged in.
    pub fn run(&self) -> Daemon {
        Daemon::spawn(self.command())
    }

    /// Asserts that replaying a build's recording gives just what the daemon stored.
    #[track_caller]
    pub fn expect_faithful_recording(&self, daemon: &Daemon, build: u32) {
        let replayed = self.replay(&format!("data/builds/{build}/capture.bin"));
        assert_eq!(
            replayed,
            daemon.list(&format!("layers?build={build}&limit=10000"))
        );
    }

    /// What `ebmon replay --json` gives for a capture in the folder.
    pub fn replay(&self, capture: &str) -> Vec<Value> {
        let args = ["replay", capture, "--config", "build.toml", "--json"];
        ebmon(self.folder.path(), args).json_lines()
    }
}

/// Makes a logger's bytes. It sends nothing itself.
pub struct Logger {
    side_px: usize,
    boot_id: u32,
    sequence: u16,
    frame: u32,
}

impl Logger {
    pub fn restart(&mut self) {
        (self.boot_id, self.sequence, self.frame) = (self.boot_id + 1, 0, 0);
    }

    pub fn hello(&mut self) -> Vec<u8> {
        self.packet(Body::Hello {
            boot_id: self.boot_id,
            timer_hz: 42_000_000,
            timer_divisor: 354,
            adc_bits: 12,
            name: "test",
        })
    }

    /// The next scan, of a layer that is as designed.
    pub fn good_scan(&mut self) -> Vec<u8> {
        self.scan(None)
    }

    /// The next scan, with a square hole of this side in the middle of `left`.
    pub fn holed_scan(&mut self, side_mm: f64) -> Vec<u8> {
        let half = side_mm / 2.0;
        self.scan(Some([4.0 - half, 8.0 - half, 4.0 + half, 8.0 + half]))
    }

    /// The next scan, with the rectangle `hole_mm` left unmelted.
    pub fn scan(&mut self, hole_mm: Option<[f64; 4]>) -> Vec<u8> {
        let next = Self {
            frame: self.frame + 1,
            ..*self
        };
        self.scan_of(&next.samples(hole_mm))
    }

    pub fn scan_of(&mut self, samples: &[[u8; 2]]) -> Vec<u8> {
        self.frame += 1;
        let frame = self.frame;
        let mut bytes = self.hello();
        bytes.extend(self.packet(Body::FrameStart { frame }));
        for (first_index, samples) in (0..).step_by(1000).zip(samples.chunks(1000)) {
            bytes.extend(self.packet(Body::Samples {
                frame,
                first_index,
                samples,
            }));
        }
        bytes.extend(self.packet(Body::FrameEnd {
            frame,
            sample_count: samples.len() as u32,
            dropped_samples: 0,
        }));
        bytes
    }

    pub fn samples(&self, hole_mm: Option<[f64; 4]>) -> Vec<[u8; 2]> {
        let mut rng = fastrand::Rng::with_seed(self.frame.into());
        let side = self.side_px;
        let place_mm = |px: usize| (px as f64 + 0.5) * FIELD_MM / side as f64;
        let sample = |index: usize| {
            let (x, y) = (place_mm(index % side), FIELD_MM - place_mm(index / side));
            let covers = |[x0, y0, x1, y1]: [f64; 4]| x0 < x && x < x1 && y0 < y && y < y1;
            let is_melt = PARTS.iter().any(|part| covers(part.1)) && !hole_mm.is_some_and(covers);
            (1200 + 1000 * u16::from(is_melt) + rng.u16(..100)).to_le_bytes()
        };
        (0..side * side).map(sample).collect()
    }

    fn packet(&mut self, body: Body) -> Vec<u8> {
        let sequence = self.sequence;
        self.sequence = sequence.wrapping_add(1);
        let mut wire = [0; MAX_WIRE_BYTES];
        let length = Packet { sequence, body }.encode(&mut wire).unwrap();
        wire[..length].to_vec()
    }
}
