//! `ebmon process`: the papers' chain alone, pixel for pixel as FIJI runs it.

use std::path::PathBuf;

use anyhow::ensure;

use super::Outcome;
use super::output::{print_line, write_file};
use crate::config::{Equalise, ImagingConfig, Threshold};
use crate::image_file::{Packing, Png, read_frame};
use crate::imaging::Chain;

#[derive(clap::Args)]
pub struct Args {
    /// A PNG, TIFF, JPEG or BMP file, of 8 or 16 bits
    image: PathBuf,
    /// The folder for median.png, equalised.png and binary.png
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// How contrast is enhanced
    #[arg(long, default_value = "sqrt", ignore_case = true)]
    equalise: Equalise,
    /// default, otsu, or the highest equalised value that is powder
    #[arg(long, default_value = "default", value_name = "METHOD|LEVEL")]
    threshold: Threshold,
    /// The median's radius in pixels; 0 for no median
    #[arg(
        long,
        default_value_t = 2.0,
        value_name = "PX",
        allow_negative_numbers = true
    )]
    radius: f64,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let max_radius_px = ImagingConfig::MAX_MEDIAN_RADIUS_PX;
    ensure!(
        (0.0..=max_radius_px).contains(&args.radius),
        "--radius {} is not from 0 to {max_radius_px}",
        args.radius
    );
    ensure!(
        args.threshold != Threshold::Guided,
        "--threshold guided needs a reference: use `ebmon inspect`"
    );
    let frame = read_frame(&args.image)?;
    let max = frame.full_scale;
    if let Threshold::Level(level) = args.threshold {
        ensure!(
            level <= max,
            "--threshold {level} is above {max}, the highest value that {} can hold",
            args.image.display()
        );
    }
    let chain = Chain::run(
        &frame.samples,
        max,
        args.radius,
        args.equalise,
        args.threshold,
    );
    let solid_percent = 100.0 * chain.binary.iter().filter(|&&value| value > 0).count() as f64
        / chain.binary.len() as f64;
    let size_px = [chain.binary.width(), chain.binary.height()].map(|side| side as usize);
    for (name, png) in [
        ("median.png", Png::samples(size_px, &*chain.median, max)),
        (
            "equalised.png",
            Png::samples(size_px, &*chain.equalised, max),
        ),
        ("binary.png", Png::grey(size_px, chain.binary.as_raw())),
    ] {
        write_file(&args.out.join(name), png.encode(Packing::Noisy))?;
    }
    print_line(&format!(
        "solid above {}: {solid_percent:.1}% of the image",
        chain.level
    ))?;
    Ok(Outcome::Done)
}
