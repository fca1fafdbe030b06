//! The machine's own log: its height, and the events that may have marked a layer.

mod plg;
mod tail;

use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub use plg::{Event, EventKind};

use crate::config::MachineConfig;
use plg::Reader;
use tail::Tail;

/// A log that is read as it grows.
pub struct Log<'a> {
    config: &'a MachineConfig,
    /// A file, or a folder of them.
    pub path: &'a Path,
    tail: Tail,
    reader: Reader<'a>,
}

/// What one look at the log found.
pub struct LogUpdate {
    pub file: PathBuf,
    pub modified: SystemTime,
    pub has_grown: bool,
    /// Whether the file was read from its start.
    pub is_from_start: bool,
    pub events: Vec<Event>,
}

impl<'a> Log<'a> {
    /// `None` if no log is configured. Nothing is read yet.
    pub fn new(config: &'a MachineConfig) -> Option<Self> {
        Some(Self {
            path: config.log.as_deref()?,
            tail: Tail::default(),
            reader: Reader::new(config),
            config,
        })
    }

    /// The height of the layer in hand, as last logged.
    pub fn height_mm(&self) -> Option<f64> {
        self.reader.height_mm
    }

    /// Whether the log last said of the process that it is done, has crashed or was stopped.
    pub fn has_ended(&self) -> bool {
        self.reader.has_ended
    }

    /// Reads what has been added since the last call. Another file is read from its start.
    pub fn read(&mut self) -> io::Result<LogUpdate> {
        let path = newest_log(self.path)?;
        let mut file = std::fs::File::open(&path)?;
        let is_from_start = !self.tail.goes_on_in(&mut file)?;
        if is_from_start {
            (self.tail, self.reader) = (Tail::default(), Reader::new(self.config));
        }
        let modified = file.metadata()?.modified()?;
        let mut events = Vec::new();
        let has_grown =
            (self.tail).read_lines(&mut file, |line| events.extend(self.reader.take(line)))?;
        // One file may hold several builds, of which the last is the one in hand.
        let is_kind = |kind| move |event: &Event| event.event == kind;
        if is_from_start
            && let Some(start) = events.iter().rposition(is_kind(EventKind::Start))
            && let Some(done) = events[..start].iter().rposition(is_kind(EventKind::Done))
        {
            events.drain(..=done);
        }
        Ok(LogUpdate {
            file: path,
            modified,
            has_grown,
            is_from_start,
            events,
        })
    }
}

fn newest_log(path: &Path) -> io::Result<PathBuf> {
    if !path.is_dir() {
        // Opening a pipe would wait for ever.
        return match path.metadata()?.is_file() {
            true => Ok(path.into()),
            false => Err(io::Error::other("it is neither a file nor a folder")),
        };
    }
    let files = path.read_dir()?.filter_map(|entry| {
        let path = entry.ok()?.path();
        let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
        (path.extension()?.eq_ignore_ascii_case("plg")).then_some((metadata.modified().ok()?, path))
    });
    let (_, newest) = files
        .max()
        .ok_or(io::Error::other("the folder holds no .plg file"))?;
    Ok(newest)
}
