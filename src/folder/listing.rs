//! The image files in a folder, and which series of them is the build's.

use std::collections::BTreeMap;
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::Rules;
use super::names::Series;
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
    /// A name that is not Unicode is only near this path's.
    pub path: PathBuf,
    /// Of all its files together.
    pub stamp: Stamp,
    /// The files of the scan's other detectors, and how many have not come.
    pub others: Vec<PathBuf>,
    pub absent: usize,
}

impl Listed {
    pub fn stamp_now(&self) -> Option<Stamp> {
        let with = |all: Stamp, other: &PathBuf| Some(all.with(Stamp::of(other)?));
        self.others.iter().try_fold(Stamp::of(&self.path)?, with)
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
            let (name, others, absent) = (file_name(&path), Vec::new(), 0);
            files.insert(
                name,
                Listed {
                    path,
                    stamp,
                    others,
                    absent,
                },
            );
        }
    }
    Ok(files)
}

pub(super) fn file_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().into_owned()
}

/// Why a file cannot be a frame of this build, if it cannot.
pub(super) fn try_file(path: &Path, rules: &Rules) -> Result<(), String> {
    let frame = image_file::pages(path).and_then(|pages| rules.read(&pages[0], &mut None));
    frame.map(drop).map_err(|error| format!("{error:#}"))
}

/// Whether a series has frames of this build, and is not of thumbnails, say. A few files are tried.
pub(super) fn try_series(
    series: &Series,
    mut try_file: impl FnMut(&str) -> Result<(), String>,
) -> Result<(), String> {
    const LAST_FILES: usize = 3;
    let mut names = series.members.iter().map(|&(_, name)| name);
    let first = names.next().map_or(Ok(()), &mut try_file);
    let mut last = names.rev().take(LAST_FILES);
    first.or_else(|why| last.find_map(|name| try_file(name).ok()).ok_or(why))
}

/// For the user, of the images that are not in the `chosen` series.
pub(super) fn others_remark(all: &[Series], chosen: &str) -> Option<String> {
    let others = all.iter().filter(|series| series.shape != chosen);
    let mut names = others.flat_map(|series| &series.members);
    let (_, first) = names.next()?;
    let files = match names.count() {
        0 => format!("{first} is"),
        more => format!("{first} and {more} more are"),
    };
    Some(format!(
        "{files} left out, as the build's images are named like {chosen}; --names can choose others"
    ))
}
