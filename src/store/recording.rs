//! The recording of a build's serial stream.
//!
//! The capture holds the bytes and nothing else. What else shaped the results (a time-out, a
//! correction) is in a file of marks beside it, so that a replay can do just as the live run did.

use std::collections::VecDeque;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde::{Deserialize, Serialize};

use super::{BuildId, Store, disk};
use crate::acquire::Cue;

/// An input to the pipeline that is not in the byte stream.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mark {
    Cue(Cue),
    Judge { part: String, judged: bool },
}

/// A line of the file of marks.
#[derive(Deserialize, Serialize)]
struct PlacedMark {
    after_bytes: u64,
    #[serde(flatten)]
    mark: Mark,
}

/// A place in a recording, as how much of each file lies before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
pub struct Position {
    pub bytes: u64,
    pub marks: usize,
}

pub struct Recorder {
    capture: File,
    marks: File,
    end: Position,
}

impl Store {
    /// Opens a build's recording, to add to it.
    pub fn recorder(&self, build: BuildId) -> anyhow::Result<Recorder> {
        let path = self.capture_path(build);
        let open = |path: &Path| OpenOptions::new().create(true).append(true).open(path);
        let context = || format!("cannot record to {}", path.display());
        fs::create_dir_all(self.build_folder(build)).with_context(context)?;
        let capture = open(&path).with_context(context)?;
        let marks = open(&marks_path(&path)).with_context(context)?;
        let lines = whole_lines(&marks_path(&path))?;
        marks.set_len(lines.len() as u64).with_context(context)?;
        let end = Position {
            bytes: capture.metadata().with_context(context)?.len(),
            marks: lines.lines().count(),
        };
        Ok(Recorder {
            capture,
            marks,
            end,
        })
    }

    /// Makes what has been recorded so far safe from a power cut.
    pub fn sync_recording(&self, build: BuildId) -> io::Result<()> {
        let path = self.capture_path(build);
        OpenOptions::new().append(true).open(path)?.sync_data()
    }

    /// Where a build from a watched folder lists its files, in place of a capture.
    pub fn journal_path(&self, build: BuildId) -> PathBuf {
        self.build_folder(build).join("images.jsonl")
    }

    pub fn has_recording(&self, build: BuildId) -> bool {
        self.capture_path(build).exists() || self.journal_path(build).exists()
    }

    pub fn delete_recording(&self, build: BuildId) -> anyhow::Result<()> {
        let path = self.capture_path(build);
        disk::remove_if_there(&self.journal_path(build))?;
        disk::remove_if_there(&path)?;
        disk::remove_if_there(&marks_path(&path))
    }
}

impl Recorder {
    pub fn end(&self) -> Position {
        self.end
    }

    /// Adds all of `bytes`, or none.
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        append_whole(&mut self.capture, self.end.bytes, bytes)?;
        self.end.bytes += bytes.len() as u64;
        Ok(())
    }

    pub fn mark(&mut self, mark: Mark) -> io::Result<()> {
        let after_bytes = self.end.bytes;
        let line = serde_json::to_string(&PlacedMark { after_bytes, mark })? + "\n";
        let length = self.marks.metadata()?.len();
        append_whole(&mut self.marks, length, line.as_bytes())?;
        self.end.marks += 1;
        self.marks.sync_data()
    }
}

fn append_whole(file: &mut File, length: u64, bytes: &[u8]) -> io::Result<()> {
    let written = file.write_all(bytes);
    written.inspect_err(|_| drop(file.set_len(length)))
}

pub enum Entry<'a> {
    Bytes(&'a [u8]),
    Mark(Mark),
}

/// Reads a capture, with its marks if it has any.
pub struct Playback {
    path: PathBuf,
    capture: File,
    marks: VecDeque<PlacedMark>,
    position: Position,
    buffer: Vec<u8>,
}

impl Playback {
    pub fn open(path: &Path, from: Position) -> anyhow::Result<Self> {
        let context = || format!("cannot read {}", path.display());
        let mut capture = File::open(path).with_context(context)?;
        // A pipe can be read from its start, but cannot seek there.
        if from.bytes > 0 {
            let start = SeekFrom::Start(from.bytes);
            capture.seek(start).with_context(context)?;
        }
        let marks = read_marks(&marks_path(path))?;
        Ok(Self {
            path: path.into(),
            capture,
            marks: marks.into_iter().skip(from.marks).collect(),
            position: from,
            buffer: Vec::new(),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The next entry, and the position after it.
    pub fn read(&mut self, max_bytes: usize) -> anyhow::Result<Option<(Entry<'_>, Position)>> {
        let next_mark_at = self.marks.front().map_or(u64::MAX, |next| next.after_bytes);
        let wanted = next_mark_at.saturating_sub(self.position.bytes);
        self.buffer.resize(max_bytes, 0);
        let buffer = &mut self.buffer[..wanted.min(max_bytes as u64) as usize];
        let count = (self.capture.read(buffer))
            .with_context(|| format!("cannot read {}", self.path.display()))?;
        if count > 0 {
            self.position.bytes += count as u64;
            return Ok(Some((Entry::Bytes(&self.buffer[..count]), self.position)));
        }
        Ok(self.marks.pop_front().map(|placed| {
            self.position.marks += 1;
            (Entry::Mark(placed.mark), self.position)
        }))
    }
}

fn marks_path(capture: &Path) -> PathBuf {
    capture.with_added_extension("marks")
}

fn read_marks(path: &Path) -> anyhow::Result<Vec<PlacedMark>> {
    (whole_lines(path)?.lines().zip(1..))
        .map(|(line, number)| {
            serde_json::from_str(line)
                .with_context(|| format!("{}: line {number} is not a mark", path.display()))
        })
        .collect()
}

/// A file's text, less a last line that a power cut left unfinished. Empty if there is no file.
fn whole_lines(path: &Path) -> anyhow::Result<String> {
    if !path.exists() {
        return Ok(String::new());
    }
    let context = || format!("cannot read {}", path.display());
    let mut bytes = fs::read(path).with_context(context)?;
    bytes.truncate(memchr::memrchr(b'\n', &bytes).map_or(0, |last| last + 1));
    String::from_utf8(bytes).with_context(context)
}
