//! A capture as the pipeline's input.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::anyhow;

use super::stream::{Bookmark, Provenance, READ_BYTES, Step, Stream};
use crate::acquire::{self, Cue, Settings, Unreadable};
use crate::config::{Config, Format};
use crate::raster::Frame;
use crate::store::{Entry, Mark, Playback, Position};

/// How much of a stream's beginning its format is guessed from.
pub(super) const HEAD_BYTES: usize = 64 << 10;
/// A paced replay reads about as much at a time as a port gives.
const PACED_READ_BYTES: usize = 4 << 10;
/// The pace of a capture that states none: that of Wong's scan.
const USUAL_RATE_HZ: f64 = 118_800.0;

pub struct Capture {
    playback: Playback,
    format: Format,
    head: Vec<u8>,
    /// A multiple of the logger's pace. `None` is as fast as it goes.
    speed: Option<f64>,
    started: Option<Instant>,
    has_ended: bool,
    /// Reading a pipe or a device may take any time.
    pub(super) may_block: bool,
}

impl Capture {
    pub fn open(path: &Path, config: &Config, speed: Option<f64>) -> anyhow::Result<Self> {
        Ok(Self {
            playback: Playback::open(path, Position::default())?,
            format: config.logger.format,
            head: Vec::new(),
            speed,
            started: None,
            has_ended: false,
            may_block: !path.is_file(),
        })
    }

    pub(super) fn path(&self) -> &Path {
        self.playback.path()
    }

    /// Whether it can be read at once, and read again.
    pub(super) fn can_read_ahead(&self) -> bool {
        !self.may_block && self.speed.is_none()
    }

    /// How long to wait before reading on, to keep the pace.
    pub(super) fn pause(&mut self, stream: &Stream) -> Duration {
        let Some(speed) = self.speed else {
            return Duration::ZERO;
        };
        let assembler = stream.assembler();
        let rate_hz = assembler.logger().and_then(|logger| logger.sample_rate_hz);
        let due_s = assembler.counters().samples as f64 / rate_hz.unwrap_or(USUAL_RATE_HZ) / speed;
        let due = Duration::try_from_secs_f64(due_s).unwrap_or(Duration::MAX);
        due.saturating_sub(self.started.get_or_insert_with(Instant::now).elapsed())
    }

    /// The steps in the next piece, or `None` after the last. An error if there was no layer at all.
    pub(super) fn read(&mut self, stream: &mut Stream) -> anyhow::Result<Option<Vec<Step>>> {
        if self.has_ended {
            acquire::diagnose(&self.head, stream.assembler()).map_err(|why| self.refusal(why))?;
            return Ok(None);
        }
        let max_bytes = self.speed.map_or(READ_BYTES, |_| PACED_READ_BYTES);
        let (entry, end) = self.playback.read(max_bytes)?.unwrap_or_else(|| {
            self.has_ended = true;
            (Entry::Mark(Mark::Cue(Cue::End)), Position::default())
        });
        let mut format = Ok(());
        if let Entry::Bytes(bytes) = entry
            && self.head.len() < HEAD_BYTES
        {
            self.head.extend(bytes.iter().take(HEAD_BYTES));
            format = acquire::check_format(&self.head, self.format);
        }
        let steps = stream.take(entry, end, Provenance::Capture);
        format.map_err(|why| self.refusal(why))?;
        Ok(Some(steps))
    }

    fn refusal(&self, why: Unreadable) -> anyhow::Error {
        anyhow!("{} {why}", self.path().display())
    }

    /// The first frame that makes a picture.
    pub fn first_frame(mut self, config: &Config) -> anyhow::Result<Frame> {
        let settings = Settings::new(config, crate::geometry::limits::LAYERS);
        let mut stream = Stream::resume(settings, Bookmark::default());
        while let Some(steps) = self.read(&mut stream)? {
            for step in steps {
                if let Step::Layer(layer) = step
                    && let Some(frame) = layer.scans.into_iter().flatten().next()
                {
                    return Ok(frame);
                }
            }
        }
        Err(anyhow!("{} has no whole scan", self.path().display()))
    }
}
