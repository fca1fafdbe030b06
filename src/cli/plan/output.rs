//! Where results go: files that appear whole or not at all, and a summary.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::TempPath;

use super::input::Input;
use crate::cli::progress;
use crate::plan::{LayerPath, Totals, in_layer_order};

/// A file that takes its name only when finished. If it is dropped first, an earlier file stays.
pub struct OutputFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// The unfinished file and the one that it will replace; `None` for a pipe or a device.
    rename: Option<(TempPath, PathBuf)>,
}

impl OutputFile {
    pub fn create(path: &Path, input: &Input) -> Result<Self> {
        input.require_other_than(path)?;
        let (file, rename) = open(path).with_context(|| cannot_write(path))?;
        Ok(Self {
            path: path.into(),
            writer: BufWriter::with_capacity(1 << 18, file),
            rename,
        })
    }

    pub fn create_if(path: &Option<PathBuf>, input: &Input) -> Result<Option<Self>> {
        path.as_ref()
            .map(|path| Self::create(path, input))
            .transpose()
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        let written = self.writer.write_all(bytes.as_ref());
        written.with_context(|| cannot_write(&self.path))
    }

    pub fn finish(mut self) -> Result<()> {
        let finished = self.writer.flush().and_then(|()| match self.rename {
            Some((unfinished, target)) => unfinished.persist(target).map_err(io::Error::from),
            None => Ok(()),
        });
        finished.with_context(|| cannot_write(&self.path))
    }
}

fn open(path: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
    let earlier = fs::metadata(path).ok();
    if earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
        return Ok((File::create(path)?, None));
    }
    // Through a link, it is the file that is replaced and not the link.
    let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let folder = target.parent().unwrap_or(&target);
    fs::create_dir_all(folder)?;
    // Opened in the ordinary way, it is not private to its owner as a temporary file would be.
    let mut builder = tempfile::Builder::new();
    let unfinished = builder
        .prefix(".ebmon-")
        .make_in(folder, |path| File::create_new(path));
    let (file, unfinished) = unfinished?.into_parts();
    if let Some(earlier) = earlier {
        file.set_permissions(earlier.permissions())?;
    }
    Ok((file, Some((unfinished, target))))
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// Plans every layer, and sums their paths. `encode` runs in parallel, and `write` in layer order.
pub fn stream_layers<T: Send>(
    count: u32,
    plan: impl Fn(u32) -> Result<LayerPath> + Sync,
    encode: impl Fn(&LayerPath) -> T + Sync,
    mut write: impl FnMut(T) -> Result<()>,
) -> Result<Totals> {
    let bar = progress::bar("planning", count.into());
    let mut totals = Totals::default();
    let make = |layer| plan(layer).map(|path| (path.totals(), encode(&path)));
    let streamed = in_layer_order(count, make, |(layer_totals, encoded)| {
        totals += layer_totals;
        bar.inc(1);
        write(encoded)
    });
    bar.finish_and_clear();
    streamed?;
    ensure!(
        totals.vectors > 0,
        "the path is empty: the models are too thin for these settings; check their units"
    );
    // The tip of any slope is too thin for a track, and is not worth a word.
    if totals.skipped_mm3 > 0.001 * totals.volume_mm3 {
        tracing::warn!(
            "{:.3} of {:.1} mm³ is in sections too thin for a track, and is left out",
            totals.skipped_mm3,
            totals.volume_mm3
        );
    }
    Ok(totals)
}

#[derive(clap::Args)]
pub struct SummaryArgs {
    /// Print the summary as one JSON object
    #[arg(long)]
    json: bool,
}

impl SummaryArgs {
    pub fn print(&self, json: impl serde::Serialize, text: String) -> Result<()> {
        let summary = match self.json {
            true => serde_json::to_string(&json)?,
            false => text,
        };
        match writeln!(io::stdout(), "{summary}") {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }
}

/// A duration as people say it.
pub fn duration(seconds: f64) -> String {
    let minutes = (seconds / 60.0).round() as u64;
    match seconds {
        ..10.0 => format!("{seconds:.3} s"),
        ..600.0 => format!("{seconds:.1} s"),
        _ if minutes < 60 => format!("{minutes} min"),
        _ => format!("{} h {:02} min", minutes / 60, minutes % 60),
    }
}

/// A file name's extension, in lower case.
pub fn extension(path: &Path) -> String {
    let extension = path.extension().unwrap_or_default();
    extension.to_string_lossy().to_lowercase()
}
