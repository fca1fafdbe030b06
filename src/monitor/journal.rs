//! The list of the files that a build has taken from a watched folder: `builds/N/images.jsonl`.
//!
//! A line is added before its layer is judged, and each result's checkpoint says how far the list
//! had come. So after a crash, the lines past that point are the layers to take again.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};

use anyhow::Context;

use crate::folder::Entry;
use crate::store::{BuildId, Store};

pub(super) struct Journal(File);

impl Journal {
    /// A line that a power cut or a full disk left unfinished is skipped.
    pub fn read(store: &Store, build: BuildId) -> anyhow::Result<impl Iterator<Item = Entry>> {
        let path = store.journal_path(build);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            read => read.with_context(|| format!("cannot read {}", path.display()))?,
        };
        let lines = bytes.split(|&byte| byte == b'\n');
        let entries = lines.filter_map(|line| serde_json::from_slice(line).ok());
        Ok(Vec::from_iter(entries).into_iter())
    }

    /// Opens the list to add to it, and gives the entries that stand when `judged` layers have results.
    pub fn resume(
        store: &Store,
        build: BuildId,
        judged: u32,
    ) -> anyhow::Result<(Self, Vec<Entry>)> {
        let mut entries = Vec::new();
        for entry in Self::read(store, build)? {
            // A serial that comes again means that all from it on were taken again.
            if let Entry::Taken(taken) = &entry {
                forget_after(&mut entries, taken.serial.saturating_sub(1));
            }
            entries.push(entry);
        }
        forget_after(&mut entries, judged);
        let path = store.journal_path(build);
        let file = (path.parent().map_or(Ok(()), fs::create_dir_all))
            .and_then(|()| OpenOptions::new().create(true).append(true).open(&path))
            .with_context(|| format!("cannot record to {}", path.display()))?;
        Ok((Self(file), entries))
    }

    pub fn append(&mut self, entry: &Entry) -> io::Result<()> {
        // The line break goes first, to end any line that was left unfinished.
        let line = format!("\n{}", serde_json::to_string(entry)?);
        self.0.write_all(line.as_bytes())?;
        self.0.sync_data()
    }
}

/// Drops the layers past `serial`. What the operator did stays.
fn forget_after(entries: &mut Vec<Entry>, serial: u32) {
    let is_later = |entry: &Entry| matches!(entry, Entry::Taken(taken) if taken.serial > serial);
    let last_layer = entries.iter().rfind(|it| matches!(it, Entry::Taken(_)));
    if last_layer.is_some_and(is_later) {
        entries.retain(|entry| !is_later(entry));
    }
}
