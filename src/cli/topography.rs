//! `ebmon topography`: a height map from the images of three or more detectors.

use std::io::Cursor;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail, ensure};
use tiff::encoder::{TiffEncoder, colortype::Gray32Float};

use super::output::{print_line, write_file};
use super::{Outcome, values};
use crate::config::require_spread;
use crate::height::{self, Detectors, MAX_DEGREE};
use crate::image_file::{self, Page};
use crate::plan::picture::height_map;
use crate::raster::{Grid, Plane};

/// The solver holds about 70 bytes for each pixel.
const MAX_PIXELS: usize = 6000 * 6000;
const UM_PER_MM: f32 = height::UM_PER_MM as f32;

#[derive(clap::Args)]
pub struct Args {
    /// An image from each detector, or one TIFF with a page for each
    #[arg(required = true, value_name = "IMAGE")]
    images: Vec<PathBuf>,
    /// Where each detector lies, anticlockwise from the image's right
    #[arg(long, required = true, value_name = "A,B,C", value_delimiter = ',', allow_hyphen_values = true, value_parser = values::within(-720.0..=720.0))]
    azimuths_deg: Vec<f64>,
    /// The side of a pixel
    #[arg(long, value_name = "MM", value_parser = values::within(1e-9..=1e3), allow_negative_numbers = true)]
    pixel_mm: f64,
    /// The height map to write: a TIFF of 32-bit floats, in millimetres with up positive
    #[arg(long, value_name = "F.tif")]
    out: PathBuf,
    /// The coloured chart to write [default: the map's name, ending in .preview.png]
    #[arg(long, value_name = "F.png")]
    preview: Option<PathBuf>,
    /// The scale, as `calibrate --height` finds it: one number, or one for each detector. Without it, heights are relative
    #[arg(long, value_name = "S", value_delimiter = ',', value_parser = values::within(0.01..=100.0), allow_negative_numbers = true)]
    sensitivity: Vec<f64>,
    /// The highest degree of the shading that is taken out; 0 evens only the gains, and keeps a wide bowl
    #[arg(long, value_name = "N", default_value_t = MAX_DEGREE as u8, value_parser = clap::value_parser!(u8).range(0..=MAX_DEGREE as i64))]
    shading_degree: u8,
}

pub fn run(args: Args) -> Result<Outcome> {
    let pages: Result<Vec<_>> = args.images.iter().map(|it| image_file::pages(it)).collect();
    let pages = pages?.concat();
    let detectors = args.detectors(pages.len())?;
    let preview = (args.preview.clone()).unwrap_or(args.out.with_extension("preview.png"));
    ensure!(preview != args.out, "--out and --preview are one file");
    for output in [&args.out, &preview] {
        let output = output.canonicalize().ok();
        let is_output = |image: &&PathBuf| image.canonicalize().ok() == output;
        if let Some(image) = args.images.iter().find(is_output) {
            bail!("{} is an input, and is not written over", image.display());
        }
    }
    let signals = read_signals(&pages)?;
    let mut heights = height::topography(
        &signals,
        &detectors,
        args.pixel_mm,
        args.shading_degree.into(),
    )
    .context("the images have no signal in common")?;
    write_file(&args.out, as_tiff(&heights)?)?;

    heights.values.iter_mut().for_each(|mm| *mm *= UM_PER_MM);
    let ends = [f32::min, f32::max].map(|end| heights.values.iter().copied().fold(0.0, end));
    let (unit, remark) = match args.sensitivity.is_empty() {
        true => ("relative", " (relative: no --sensitivity was given)"),
        false => ("µm", ""),
    };
    // To four significant digits.
    let [lowest, highest] = ends.map(|um| format!("{:.3e}", um / UM_PER_MM).parse().unwrap_or(0.0));
    let range = format!("from {lowest} to {highest} mm");
    let size = [heights.width, heights.height];
    let [width_mm, height_mm] = size.map(|px| px as f64 * args.pixel_mm);
    let grid = Grid::new([0.0, 0.0, width_mm, height_mm], size)?;
    let titles = ["Height".into(), format!("from {} detectors", pages.len())];
    write_file(&preview, height_map(&heights, &grid, unit, titles).png())?;
    print_line(&format!("heights {range}{remark}"))?;
    Ok(Outcome::Done)
}

impl Args {
    fn detectors(&self, images: usize) -> Result<Detectors> {
        let (azimuths, scales) = (self.azimuths_deg.len(), self.sensitivity.len());
        ensure!(
            azimuths == images,
            "there are {images} images, and --azimuths-deg has {azimuths} directions"
        );
        ensure!(
            scales <= 1 || scales == images,
            "there are {images} images, and --sensitivity has {scales} numbers"
        );
        let sensitivity = Vec::from_iter(self.sensitivity.iter().copied().cycle().take(images));
        require_spread(&self.azimuths_deg).map_err(|cause| anyhow!("--azimuths-deg: {cause}"))?;
        Ok(Detectors::new(&self.azimuths_deg, &sensitivity))
    }
}

fn read_signals(pages: &[Page]) -> Result<Vec<Plane>> {
    let mut signals: Vec<Plane> = Vec::new();
    for page in pages {
        let picture = page.read()?;
        let [width, height] = picture.size_px();
        ensure!(
            width * height <= MAX_PIXELS,
            "{page} is {width} x {height} px, and the limit is {MAX_PIXELS} px"
        );
        if let Some(first) = signals.first() {
            ensure!(
                [width, height] == [first.width, first.height],
                "{page} is {width} x {height} px, but {} is {} x {} px",
                pages[0],
                first.width,
                first.height
            );
        }
        let signal = picture.into_signal();
        ensure!(
            signal.values.iter().any(|&value| value > 0.0),
            "{page} is black, so its detector is dead"
        );
        signals.push(signal);
    }
    Ok(signals)
}

fn as_tiff(heights: &Plane) -> Result<Vec<u8>> {
    let mut tiff = Cursor::new(Vec::new());
    let (width, height) = (heights.width as u32, heights.height as u32);
    TiffEncoder::new(&mut tiff)?.write_image::<Gray32Float>(width, height, &heights.values)?;
    Ok(tiff.into_inner())
}
