//! Where a plan goes: layer by layer into its files, and a summary.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::input::Input;
use crate::cli::output::{OutputFile, print_line};
use crate::cli::progress;
use crate::plan::{LayerPath, Totals, in_layer_order};

impl Input {
    /// A file to write to, which must not be one that the plan is made from.
    pub fn output(&self, path: &Path) -> Result<OutputFile> {
        self.require_other_than(path)?;
        OutputFile::create(path)
    }

    pub fn output_if(&self, path: &Option<PathBuf>) -> Result<Option<OutputFile>> {
        path.as_deref().map(|path| self.output(path)).transpose()
    }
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
        print_line(&summary)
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
