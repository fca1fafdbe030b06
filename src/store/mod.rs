//! A data folder: builds, results and the operator's log in SQLite, with images and recordings beside.
//!
//! ```text
//! ebmon.sqlite
//! builds/1/capture.bin, capture.bin.marks
//! builds/1/layers/00212/raw.png, ...
//! ```
//!
//! One daemon writes, and any number of programs may read meanwhile.

mod action;
mod alarm;
mod amendment;
mod build;
mod database;
mod deviation_png;
mod disk;
mod estimate;
mod format;
mod images;
mod out_folder;
mod paperwork;
mod read;
mod readonly;
mod recording;
mod settings;
mod summary;
mod tally;
mod write;

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use jiff::Timestamp;

pub use action::{Action, ActionKind, Decision, LogEntry};
pub use alarm::{Alarm, AlarmKind, AlarmState, Cause};
pub use amendment::Amendment;
pub use build::{Build, BuildId, BuildPart, ModelFile, Setup};
pub use deviation_png::read_deviation_png;
pub use disk::{Room, Shortfall, write_atomically};
pub use estimate::Estimate;
pub use images::Slot;
pub use out_folder::write_layer_images;
pub use read::StoredResult;
pub use recording::{Entry, Mark, Playback, Position, Recorder};
pub use settings::{Change, Settings, add_to_runs, changes};
pub use summary::{Figures, Summary};
pub use tally::{PartState, SIMULATOR_NAME, Tally, VerdictCounts};
pub use write::Transaction;

use database::Database;

/// The data folder when none is named, in the working directory.
pub const DEFAULT_FOLDER: &str = "ebmon-data";

const DATABASE_FILE: &str = "ebmon.sqlite";

/// Numbers the results of a data folder from 1, in the order that they were announced.
pub type EventId = u32;

pub struct Store {
    folder: PathBuf,
    database: Database,
    unwritten: images::Unwritten,
    /// The system frees this lock however the process ends.
    _lock: Option<File>,
}

impl Store {
    pub fn exists_in(folder: &Path) -> bool {
        folder.join(DATABASE_FILE).is_file()
    }

    /// Opens a folder to read it, whether or not a daemon is writing there.
    pub fn open(folder: &Path) -> anyhow::Result<Self> {
        let path = folder.join(DATABASE_FILE);
        ensure!(
            Self::exists_in(folder),
            "{} is not a data folder: it has no {DATABASE_FILE}",
            folder.display()
        );
        let database =
            Database::open(&path).with_context(|| format!("cannot open {}", path.display()))?;
        Ok(Self::new(folder, database, None))
    }

    /// Opens or makes a folder, as its only writer.
    pub fn claim(folder: &Path) -> anyhow::Result<Self> {
        let lock = fs::create_dir_all(folder)
            .and_then(|()| File::create(folder.join("lock")))
            .with_context(|| format!("cannot write in the data folder {}", folder.display()))?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => bail!(
                "the data folder {} is in use by another ebmon; stop it, or choose another folder with --data",
                folder.display()
            ),
            Err(TryLockError::Error(error)) => bail!("cannot lock {}: {error}", folder.display()),
        }
        let path = folder.join(DATABASE_FILE);
        let database =
            Database::create(&path).with_context(|| format!("cannot open {}", path.display()))?;
        Ok(Self::new(folder, database, Some(lock)))
    }

    fn new(folder: &Path, database: Database, lock: Option<File>) -> Self {
        Self {
            folder: folder.into(),
            database,
            unwritten: images::Unwritten::default(),
            _lock: lock,
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn is_writable(&self) -> bool {
        self.database.is_writable()
    }

    /// Where a build's serial stream is recorded.
    pub fn capture_path(&self, build: BuildId) -> PathBuf {
        self.build_folder(build).join("capture.bin")
    }

    fn build_folder(&self, build: BuildId) -> PathBuf {
        self.folder.join("builds").join(build.to_string())
    }
}

/// The time, to the millisecond.
pub fn now() -> Timestamp {
    let now = Timestamp::now();
    Timestamp::from_millisecond(now.as_millisecond()).unwrap_or(now)
}
