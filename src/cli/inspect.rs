//! `ebmon inspect`: the pipeline on image files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};

use super::output::print_result;
use super::{Outcome, values};
use crate::config::{Config, ImagingConfig, Polarity, Role};
use crate::gauge::Verdict;
use crate::imaging::read_frame;
use crate::inspector::{Inspector, Memory};
use crate::raster::{Frame, Grid};
use crate::reference::{Design, PartInfo, ReferenceLayer, Stack};

#[derive(clap::Args)]
pub struct Args {
    /// PNG, TIFF, JPEG or BMP files, one for each layer in order
    #[arg(required = true, value_name = "IMAGE")]
    images: Vec<PathBuf>,
    /// The build's configuration
    #[arg(
        long,
        value_name = "FILE",
        required_unless_present = "reference",
        conflicts_with = "reference"
    )]
    config: Option<PathBuf>,
    /// The layer that the first image shows
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    layer: u32,
    /// A mask to judge every image against, white where it should be solid
    #[arg(long, value_name = "MASK", requires = "pixel_mm")]
    reference: Option<PathBuf>,
    /// The side of the mask's pixels
    #[arg(long, value_name = "MM", requires = "reference", value_parser = values::positive, allow_negative_numbers = true)]
    pixel_mm: Option<f64>,
    /// How melt looks beside powder, in place of the configuration's word
    #[arg(long, ignore_case = true)]
    polarity: Option<Polarity>,
    /// Write each layer's images to DIR/layers/
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print each result as a line of JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let (mut config, design): (Config, Arc<dyn Design>) =
        match (&args.config, args.reference.as_deref().zip(args.pixel_mm)) {
            (Some(path), _) => {
                let config = Config::load(path)?;
                let stack = Stack::open(&config)?;
                (config, Arc::new(stack))
            }
            (None, Some((path, pixel_mm))) => {
                let (config, mask) = OneMask::read(path, pixel_mm)?;
                (config, Arc::new(mask))
            }
            (None, None) => unreachable!("clap requires one of the two"),
        };
    config.imaging.polarity = args.polarity.unwrap_or(config.imaging.polarity);
    let mut inspector = Inspector::new(&config, design, Memory::default());
    let mut outcome = Outcome::Done;
    for (layer, path) in (args.layer..).zip(&args.images) {
        let inspection = inspector.inspect(layer, read_scan(path, &config)?);
        if let Some(out) = &args.out {
            inspection.images.write(out, layer)?;
        }
        print_result(&inspection.result, args.json)?;
        if inspection.result.verdict != Verdict::Go {
            outcome = Outcome::NotAllGo;
        }
    }
    Ok(outcome)
}

fn read_scan(path: &Path, config: &Config) -> anyhow::Result<Frame> {
    const FULL_SCALE_OF_12_BITS: u16 = 4095;
    let mut frame = read_frame(path)?;
    let ((width, height), [reference_width, reference_height]) =
        (frame.samples.dimensions(), config.imaging.size_px);
    ensure!(
        [width as usize, height as usize] == config.imaging.size_px,
        "{} is {width} x {height} px, but its reference is {reference_width} x {reference_height} px",
        path.display()
    );
    // A 16-bit file such as `raw.png` holds the logger's 12 bits unscaled.
    if frame
        .samples
        .iter()
        .all(|&value| value <= FULL_SCALE_OF_12_BITS)
    {
        frame.full_scale = frame.full_scale.min(FULL_SCALE_OF_12_BITS);
    }
    Ok(frame)
}

/// A design whose every layer is one mask, as one part.
struct OneMask {
    parts: [PartInfo; 1],
    layer: Arc<ReferenceLayer>,
    layer_thickness_mm: f64,
}

impl OneMask {
    /// The mask, and the default configuration on its grid, whose origin is its lower left corner.
    fn read(path: &Path, pixel_mm: f64) -> anyhow::Result<(Config, Self)> {
        let samples = read_frame(path)?.samples;
        let (width, height) = (samples.width() as usize, samples.height() as usize);
        let grid = Grid::new(
            [0.0, 0.0, width as f64 * pixel_mm, height as f64 * pixel_mm],
            [width, height],
        )
        .context("--pixel-mm")?;
        // Masks come as 0 and 1, as 0 and 255, and blurred by JPEG.
        let level = samples.iter().max().map_or(0, |brightest| brightest / 2);
        let layer = ReferenceLayer::from_fn(width, height, |column, row| {
            (samples.as_raw()[row * width + column] > level).then_some(0)
        });
        let config = Config::with_imaging(ImagingConfig::on(grid));
        let name = path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let mask = Self {
            parts: [PartInfo {
                name,
                role: Role::Part,
            }],
            layer: Arc::new(layer),
            layer_thickness_mm: config.build.layer_thickness_mm,
        };
        Ok((config, mask))
    }
}

impl Design for OneMask {
    fn parts(&self) -> &[PartInfo] {
        &self.parts
    }

    fn layer_count(&self) -> u32 {
        u32::MAX
    }

    fn top_mm(&self, layer: u32) -> f64 {
        f64::from(layer) * self.layer_thickness_mm
    }

    fn layer(&self, _: u32) -> anyhow::Result<Arc<ReferenceLayer>> {
        Ok(Arc::clone(&self.layer))
    }
}
