//! `ebmon slice`: models to reference bitmaps.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ArgGroup;
use rayon::prelude::*;
use serde::Serialize;

use super::output::{log_warnings, to_stdout, write_file};
use super::{Outcome, progress, values};
use crate::config::{BuildConfig, Config, PartConfig, Role};
use crate::geometry::{Unit, limits};
use crate::image_file::{Packing, Png};
use crate::raster::Grid;
use crate::reference::{Design, PartId, SUPPORT_GREY, Stack};

#[derive(clap::Args)]
#[command(group = ArgGroup::new("heights"))]
#[command(group = ArgGroup::new("layering").args(["z", "layer_mm", "schedule", "config"]).multiple(true).required(true))]
pub struct Args {
    /// STL, 3MF or Common Layer Interface files, or folders of bitmaps
    #[arg(required_unless_present = "config", value_name = "MODEL")]
    models: Vec<PathBuf>,
    /// Slice this configuration's parts as placed. It gives what other options do not
    #[arg(long, value_name = "FILE", conflicts_with_all = ["models", "units"])]
    config: Option<PathBuf>,
    /// The field of view in millimetres
    #[arg(long, required_unless_present = "config", value_name = "X0,Y0,X1,Y1", allow_hyphen_values = true, value_parser = values::list::<f64, 4>)]
    fov: Option<[f64; 4]>,
    /// The size of a bitmap in pixels
    #[arg(long, required_unless_present = "config", value_name = "WxH", value_parser = size_px)]
    size: Option<[usize; 2]>,
    /// Make one bitmap, at this height in millimetres
    #[arg(long, group = "heights", requires = "out", allow_hyphen_values = true, value_parser = height_mm)]
    z: Option<f64>,
    /// Make the whole stack, with layers of this thickness
    #[arg(long, group = "heights", value_name = "T", allow_negative_numbers = true, value_parser = values::positive)]
    layer_mm: Option<f64>,
    /// Make the whole stack, with the layer heights in this file
    #[arg(long, group = "heights", value_name = "FILE")]
    schedule: Option<PathBuf>,
    /// The PNG file for one bitmap, or the folder for a stack
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
    /// Print a line of JSON for each bitmap
    #[arg(long)]
    json: bool,
    /// The unit of the models' numbers, if not the one that they state or millimetres
    #[arg(long, ignore_case = true)]
    units: Option<Unit>,
    /// Draw supports in grey; they are otherwise left out
    #[arg(long)]
    supports: bool,
}

#[derive(Serialize)]
struct Summary {
    layer: u32,
    z_mm: f64,
    solid_px: usize,
}

pub fn run(args: Args) -> Result<Outcome> {
    let stack = args.stack()?;
    log_warnings(stack.warnings());
    let summaries = match args.z {
        Some(z_mm) => vec![Summary {
            layer: 1,
            z_mm,
            solid_px: draw(&stack, z_mm, args.out.as_deref(), args.supports)?,
        }],
        None => draw_all(&stack, &args)?,
    };
    to_stdout(|out| print(&summaries, args.json, out))?;
    Ok(Outcome::Done)
}

impl Args {
    fn stack(&self) -> Result<Stack> {
        let config = self.config.as_deref().map(Config::load).transpose()?;
        let scanned = config.as_ref().map(|config| config.imaging.grid());
        let fov_mm = self.fov.or(scanned.map(|grid| grid.fov_mm));
        let size_px = self.size.or(scanned.map(|grid| [grid.width, grid.height]));
        let (fov_mm, size_px) = fov_mm.zip(size_px).context("give --fov and --size")?;
        let mut build = config.map_or_else(|| self.build_of_models(), |config| config.build);
        if self.layer_mm.is_some() || self.schedule.is_some() {
            build.layer_thickness_mm = self.layer_mm.unwrap_or(build.layer_thickness_mm);
            build.layer_heights_mm = None;
            build.schedule.clone_from(&self.schedule);
        }
        Stack::new(&build, Grid::new(fov_mm, size_px)?)
    }

    fn build_of_models(&self) -> BuildConfig {
        let part = |file: &PathBuf| PartConfig {
            file: file.clone(),
            name: file.display().to_string(),
            units: self.units,
            ..PartConfig::default()
        };
        BuildConfig {
            parts: self.models.iter().map(part).collect(),
            ..BuildConfig::default()
        }
    }
}

fn draw_all(stack: &Stack, args: &Args) -> Result<Vec<Summary>> {
    let count = stack.layer_count();
    ensure!(count > 0, "nothing reaches the first layer above Z = 0");
    let bar = progress::bar("Slicing", count.into());
    let draw_layer = |layer| {
        let path = (args.out.as_ref()).map(|folder| folder.join(format!("{layer:05}.png")));
        let z_mm = stack.schedule().plane_mm(layer);
        let solid_px = draw(stack, z_mm, path.as_deref(), args.supports)?;
        bar.inc(1);
        Ok(Summary {
            layer,
            z_mm: stack.top_mm(layer),
            solid_px,
        })
    };
    let summaries = (1..=count).into_par_iter().map(draw_layer).collect();
    bar.finish_and_clear();
    summaries
}

/// Returns the number of pixels that are in a part.
fn draw(stack: &Stack, z_mm: f64, out: Option<&Path>, with_supports: bool) -> Result<usize> {
    let image = stack.slice(z_mm)?;
    let is_part = |id: PartId| stack.parts()[usize::from(id)].role == Role::Part;
    if let Some(path) = out {
        let support_grey = if with_supports { SUPPORT_GREY } else { 0 };
        let pixels = image.to_bytes(|id| if is_part(id) { 255 } else { support_grey });
        let Grid { width, height, .. } = stack.grid();
        write_file(
            path,
            Png::grey([width, height], &pixels).encode(Packing::Flat),
        )?;
    }
    let solid = image.iter().filter(|(_, run)| is_part(run.label));
    Ok(solid.map(|(_, run)| run.length_px()).sum())
}

fn print(summaries: &[Summary], as_json: bool, out: &mut dyn Write) -> Result<()> {
    for summary in summaries {
        let Summary {
            layer,
            z_mm,
            solid_px,
        } = summary;
        if as_json {
            writeln!(out, "{}", serde_json::to_string(summary)?)?;
        } else {
            writeln!(out, "layer {layer} at {z_mm} mm: {solid_px} px solid")?;
        }
    }
    Ok(())
}

fn size_px(text: &str) -> Result<[usize; 2], String> {
    values::list(&text.replace(['x', 'X', '×'], ","))
        .map_err(|_| "expected a width and a height in pixels, such as 1800x1800".into())
}

fn height_mm(text: &str) -> Result<f64, String> {
    match text.trim().parse::<f64>() {
        Ok(z_mm) if z_mm.abs() <= limits::REACH_MM => Ok(z_mm),
        _ => Err("expected a height in millimetres".into()),
    }
}
