//! Sends a simulated build at the logger's pace.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use super::SimulatedLayer;

const CHUNK_BYTES: usize = 4096;
/// After a longer stall the pace starts afresh, and does not make up for it with a burst.
const MAX_LAG: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// A multiple of the logger's real rate.
    pub speed: f64,
    /// The silence after each scan.
    pub pause: Duration,
}

pub struct Player<W> {
    port: W,
    pace: Pace,
    due: Instant,
}

impl<W: Write> Player<W> {
    pub fn new(port: W, pace: Pace) -> Self {
        Self {
            port,
            pace,
            due: Instant::now(),
        }
    }

    pub fn play(&mut self, layer: &SimulatedLayer) -> io::Result<()> {
        let byte_s = layer.scan_s / self.pace.speed / layer.bytes.len() as f64;
        for chunk in layer.bytes.chunks(CHUNK_BYTES) {
            self.send(chunk, Duration::from_secs_f64(byte_s * chunk.len() as f64))?;
        }
        self.due = Instant::now();
        self.send(&[], self.pace.pause)
    }

    /// Writes the bytes, and returns when they have taken `duration`.
    pub fn send(&mut self, bytes: &[u8], duration: Duration) -> io::Result<()> {
        self.port.write_all(bytes)?;
        let now = Instant::now();
        if now > self.due + MAX_LAG {
            self.due = now;
        }
        self.due += duration;
        std::thread::sleep(self.due.saturating_duration_since(now));
        Ok(())
    }

    /// Returns when the host has read everything.
    pub fn finish(mut self) -> io::Result<()> {
        self.port.flush()
    }
}
