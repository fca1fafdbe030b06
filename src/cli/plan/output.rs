//! Where a plan goes: layer by layer into its files, and a summary.

use std::path::Path;

use anyhow::{Result, ensure};
use rayon::prelude::*;

use crate::cli::output::print_line;
use crate::cli::progress;
use crate::plan::{Job, LayerPath, Strategy, Totals};

/// The tip of any slope is too thin for a track. Up to this share of the volume gets no warning.
const NEGLIGIBLE_SHARE: f64 = 0.001;

/// The totals of a job's whole path, where no file is to be written.
pub fn sum_layers(job: &Job, strategy: &Strategy) -> Result<Totals> {
    job.require_feasible(strategy)?;
    let plan = |layer| job.path(layer, strategy);
    stream_layers(job.layer_count(), plan, |_| (), Ok)
}

/// Plans every layer, and sums their paths. `encode` runs in parallel, and `write` in layer order.
pub fn stream_layers<T: Send>(
    count: u32,
    plan: impl Fn(u32) -> Result<LayerPath> + Sync,
    encode: impl Fn(&LayerPath) -> T + Sync,
    mut write: impl FnMut(T) -> Result<()>,
) -> Result<Totals> {
    let bar = progress::bar("Planning", count.into());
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
    if totals.skipped_mm3 > NEGLIGIBLE_SHARE * totals.volume_mm3 {
        tracing::warn!(
            "{:.3} of {:.1} mm³ is in sections too thin for a track, and is left out",
            totals.skipped_mm3,
            totals.volume_mm3
        );
    }
    Ok(totals)
}

/// Makes layers 1 to `count` in parallel and hands them to `take` in order, holding only a few.
fn in_layer_order<T: Send>(
    count: u32,
    make: impl Fn(u32) -> Result<T> + Sync,
    mut take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let batch = 8 * rayon::current_num_threads().min(16);
    for first in (1..=count).step_by(batch) {
        let layers = first..(first + batch as u32).min(count + 1);
        let made: Result<Vec<T>> = layers.into_par_iter().map(&make).collect();
        made?.into_iter().try_for_each(&mut take)?;
    }
    Ok(())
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
