//! `ebmon calibrate --height`: fits `[height]` to a frame of a target of known shape.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::calibrate::{HeightCalibration, calibrate_height};
use crate::config::Config;
use crate::image_file::{self, Page};
use crate::monitor::Capture;
use crate::raster::{Frame, Mask};
use crate::reference::top_surface;

/// The table that `paths` give: an image from each detector, or one capture.
pub fn table(paths: &[PathBuf], config: &Config) -> Result<String> {
    let frame = match paths {
        [path] if image_file::format_by_name(path).is_none() => {
            Capture::open(path, config, None)?.first_frame(config)?
        }
        _ => read_images(paths, config.imaging.size_px)?,
    };
    let (top, grid) = (top_surface(config)?, config.imaging.grid());
    let HeightCalibration {
        azimuths_deg,
        sensitivity,
        bowl_per_mm,
        correlation,
        shift_mm: [x_mm, y_mm],
    } = calibrate_height(&frame, &top, &grid, &config.calibration)
        .with_context(|| format!("cannot calibrate height from {}", paths[0].display()))?;
    Ok(format!(
        "# Correlation with the target's slopes {correlation:.3}; it lay ({x_mm:.1}, {y_mm:.1}) mm from its place.\n\
         [height]\n\
         azimuths_deg = {azimuths_deg:.1?}\n\
         sensitivity = {sensitivity:.3?}\n\
         bowl_per_mm = {bowl_per_mm:.5}\n"
    ))
}

fn read_images(paths: &[PathBuf], [width, height]: [usize; 2]) -> Result<Frame> {
    let pages: Result<Vec<Vec<Page>>> = paths.iter().map(|it| image_file::pages(it)).collect();
    let (mut images, mut scale) = (Vec::new(), None);
    let (mut received, mut full_scale) = (Mask::full(width, height), 0);
    for page in pages?.concat() {
        let picture = page.read()?;
        let [own_width, own_height] = picture.size_px();
        ensure!(
            [own_width, own_height] == [width, height],
            "{page} is {own_width} x {own_height} px, but imaging.size_px is {width} x {height}"
        );
        let frame = picture.into_frame(&mut scale);
        (received, full_scale) = (
            received.within(&frame.received),
            frame.full_scale.max(full_scale),
        );
        images.push(Some(frame.samples));
    }
    Ok(Frame::of_detectors(images, full_scale, received))
}
