//! `ebmon calibrate`: fits `[calibration]` to a frame of a known target.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;

use super::Outcome;
use super::output::print_line;
use crate::calibrate::{self, Calibration};
use crate::config::{CalibrationConfig, Config};
use crate::image_file;
use crate::reference::{Design, Stack};

#[derive(clap::Args)]
pub struct Args {
    /// A frame of the target as scanned, such as a layer's raw.png; with --height, an image from each detector, or a capture
    #[arg(required_unless_present = "write_target")]
    image: Vec<PathBuf>,
    /// Fit [height], the detectors' directions and the scale, to the target's top surface
    #[arg(long, conflicts_with = "layer")]
    height: bool,
    /// The build whose parts are the target; any [calibration] in it counts only with --height
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// The layer that the frame shows [default: build.first_layer]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    layer: Option<u32>,
    /// Write the table to this new file, and not to standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Instead, write a model of a good target for the configuration's field of view
    #[arg(long, value_name = "STL", conflicts_with_all = ["image", "layer", "out"])]
    write_target: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let config = Config::load(&args.config)?;
    anyhow::ensure!(
        config.imaging.field_count() == 1,
        "a calibration is fitted on one field, and holds for all; set imaging.fov_mm to one of imaging.fields_mm"
    );
    if let Some(path) = &args.write_target {
        let target = match args.height {
            true => calibrate::height_target(&config.imaging.grid()),
            false => calibrate::target(&config.imaging.grid()),
        };
        write_new(path, &target.to_stl())?;
    }
    if let [image, others @ ..] = &args.image[..] {
        let layer = args.layer.unwrap_or(config.build.first_layer);
        let table = match (args.height, others) {
            (true, _) => super::calibrate_height::table(&args.image, &config)?,
            (false, []) => as_toml(&fit(image, &config, layer)?),
            (false, _) => anyhow::bail!("give one image, or --height with one from each detector"),
        };
        match &args.out {
            Some(path) => write_new(path, table.as_bytes())?,
            None => print_line(table.trim_end())?,
        }
    }
    Ok(Outcome::Done)
}

fn fit(image: &Path, config: &Config, layer: u32) -> anyhow::Result<Calibration> {
    let frame = image_file::read_frame(image)?;
    let target = Stack::open(config)?.layer(layer)?.mask();
    let grid = config.imaging.grid();
    let limit_mm = (config.gauge.edge_tolerance_mm / 2.0).max(grid.mean_pixel_mm());
    let calibration = calibrate::calibrate(&frame, &target, &grid, limit_mm)
        .with_context(|| format!("cannot calibrate from {} as layer {layer}", image.display()))?;
    if !calibration.has_distortion {
        tracing::warn!(
            "the target covers too little of the field to fit distortion; only the affine map is fitted"
        );
    }
    Ok(calibration)
}

/// Written by hand, to keep each number to the digits that mean something.
fn as_toml(calibration: &Calibration) -> String {
    let Calibration {
        config,
        correlation,
        misfit_mm,
        ..
    } = calibration;
    let CalibrationConfig {
        flip_x,
        flip_y,
        quarter_turns,
        matrix,
        offset_mm,
        radial,
        keystone,
        bow,
    } = config;
    format!(
        "# Correlation with the target {correlation:.3}; worst misfit {misfit_mm:.3} mm.\n\
         [calibration]\n\
         flip_x = {flip_x}\n\
         flip_y = {flip_y}\n\
         quarter_turns = {quarter_turns}\n\
         matrix = {matrix:.5?}\n\
         offset_mm = {offset_mm:.3?}\n\
         radial = {radial:.5}\n\
         keystone = {keystone:.5?}\n\
         bow = {bow:.5?}\n"
    )
}

/// Never overwrites, since the path may well be a configuration or a model.
fn write_new(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    let file = std::fs::File::create_new(path);
    file.and_then(|mut file| file.write_all(bytes))
        .with_context(|| format!("cannot create {}", path.display()))
}
