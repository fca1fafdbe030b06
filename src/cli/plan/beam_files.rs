//! Open Beam Path files on disk. The format knows no layers, so each has a file of its own.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::input::Input;
use super::output::stream_layers;
use crate::cli::output::write_file;
use crate::plan::output::obp_layer;
use crate::plan::{Job, LayerPath, Settings, Totals};

/// Writes `out` for one layer.
pub fn write_one(input: &Input, out: &Path, path: &LayerPath, settings: &Settings) -> Result<()> {
    write(input, out, &obp_layer(path, &settings.beam)?)
}

/// Writes `cup-00001.obp` onwards for an `out` of `cup.obp`.
pub fn write_all(input: &Input, out: &Path, job: &Job, settings: &Settings) -> Result<Totals> {
    job.require_feasible(&settings.strategy)?;
    let count = job.layer_count();
    let stale = numbered(out, count + 1);
    ensure!(
        !stale.exists(),
        "{} is left from a taller plan, and would pass for a layer of this one; remove those files first",
        stale.display()
    );
    let totals = stream_layers(
        count,
        |layer| job.path(layer, &settings.strategy),
        |path| (path.layer, obp_layer(path, &settings.beam)),
        |(layer, bytes)| write(input, &numbered(out, layer), &bytes?),
    )?;
    let [first, last] = [1, count].map(|layer| numbered(out, layer));
    tracing::info!(
        "wrote a file for each layer, {} to {}",
        first.display(),
        last.display()
    );
    Ok(totals)
}

fn write(input: &Input, path: &Path, bytes: &[u8]) -> Result<()> {
    input.require_other_than(path)?;
    write_file(path, bytes)
}

fn numbered(out: &Path, layer: u32) -> PathBuf {
    let mut name = out.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{layer:05}.obp"));
    out.with_file_name(name)
}
