//! The image files in a folder, and what shows that one has changed.

use std::collections::BTreeMap;
use std::fs::{File, Metadata};
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::image_file;

/// What changes when a file is written.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Stamp {
    pub modified_ns: u64,
    bytes: u64,
    /// A copy can keep the time of modification, but not this one. It is 0 where there is none.
    changed_ns: i64,
}

pub(super) struct Listed {
    /// It cannot be made from the name, which loses whatever is not Unicode.
    pub path: PathBuf,
    /// Of all its files together.
    pub stamp: Stamp,
    /// The files of the scan's other detectors.
    pub others: Vec<PathBuf>,
    /// How many detectors' files have not come.
    pub absent: usize,
}

impl Listed {
    pub fn stamp_now(&self) -> Option<Stamp> {
        let with = |all: Stamp, other: &PathBuf| Some(all.with(Stamp::of(other)?));
        self.others.iter().try_fold(Stamp::of(&self.path)?, with)
    }

    /// Whether a detector's file is still to come, or one is still to be filled.
    pub fn seems_unfinished(&self) -> bool {
        let mut paths = self.others.iter().chain([&self.path]);
        self.absent > 0 || paths.any(|path| ends_in_zeros(path))
    }
}

impl Stamp {
    pub(super) fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok().filter(Metadata::is_file)?;
        let modified = metadata.modified().ok();
        let age = modified.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
        #[cfg(unix)]
        let changed_ns = {
            use std::os::unix::fs::MetadataExt;
            (metadata.ctime().wrapping_mul(1_000_000_000)).wrapping_add(metadata.ctime_nsec())
        };
        #[cfg(not(unix))]
        let changed_ns = 0;
        Some(Self {
            modified_ns: age.unwrap_or_default().as_nanos() as u64,
            bytes: metadata.len(),
            changed_ns,
        })
    }

    /// One that changes whenever either file does.
    pub(super) fn with(self, other: Self) -> Self {
        Self {
            modified_ns: self.modified_ns.max(other.modified_ns),
            bytes: self.bytes + other.bytes,
            changed_ns: self.changed_ns.wrapping_add(other.changed_ns),
        }
    }

    /// Whether it is the same file, though it may have been moved or given another owner.
    pub(super) fn is_like(self, other: Self) -> bool {
        (self.modified_ns, self.bytes) == (other.modified_ns, other.bytes)
    }
}

/// The files that are named as images, by name.
pub(super) fn list(folder: &Path) -> Result<BTreeMap<String, Listed>> {
    let context = || format!("cannot read the folder {}", folder.display());
    let mut files = BTreeMap::new();
    for entry in folder.read_dir().with_context(context)? {
        let path = entry.with_context(context)?.path();
        if image_file::format_by_name(&path).is_some()
            && let Some(stamp) = Stamp::of(&path)
        {
            let file = Listed {
                path,
                stamp,
                others: Vec::new(),
                absent: 0,
            };
            files.insert(file_name(&file.path), file);
        }
    }
    Ok(files)
}

pub(super) fn file_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}

/// A copy to a share often sets the file's size first, and then fills it.
fn ends_in_zeros(path: &Path) -> bool {
    let mut tail = [0; 256];
    let read = File::open(path).and_then(|mut file| {
        file.seek(SeekFrom::End(-(tail.len() as i64)))?;
        file.read_exact(&mut tail)
    });
    read.is_ok() && tail.iter().all(|&byte| byte == 0)
}
