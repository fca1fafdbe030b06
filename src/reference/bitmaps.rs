//! A part that comes as a folder of ready bitmaps, one for each layer.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use glam::{DAffine3, DVec2, DVec3};
use image::{ImageFormat, ImageReader, Limits};

use crate::geometry::{Bounds, Edge, Placement, Schedule, Unit, limits, ring_edges};
use crate::raster::{Grid, Mask};

/// Supports are drawn just under mid-grey, so that a written stack reads back as its parts alone.
pub const SUPPORT_GREY: u8 = 127;

/// A bitmap is read when its layer is wanted.
pub struct Bitmaps {
    pub files: BTreeMap<u32, PathBuf>,
    pub bounds: Bounds,
    /// What the bitmaps cover before they are placed.
    grid: Grid,
    schedule: Schedule,
    transform: DAffine3,
}

impl Bitmaps {
    pub fn open(
        folder: &Path,
        fov_mm: [f64; 4],
        schedule: &Schedule,
        placement: &Placement,
    ) -> Result<Self> {
        let files = numbered_files(folder)?;
        let (Some((&first, path)), Some(&last)) = (files.iter().next(), files.keys().last()) else {
            bail!("the folder holds no PNG, BMP or TIFF file with a layer number in its name");
        };
        limits::require_at_most(last.into(), limits::LAYERS.into(), "layers")?;
        if let Some(lacking) = (first..last).find(|layer| !files.contains_key(layer)) {
            bail!("there is no bitmap for layer {lacking}");
        }
        let image = read_mask(path)?;
        let transform = placement.transform(Unit::Mm);
        let [x0, y0, x1, y1] = fov_mm;
        let corners = [[x0, y0], [x1, y0], [x1, y1], [x0, y1]].map(DVec2::from);
        let corners = [first - 1, last].map(|n| corners.map(|at| at.extend(schedule.top_mm(n))));
        let placed = (corners.as_flattened().iter()).map(|&at| transform.transform_point3(at));
        Ok(Self {
            bounds: Bounds::around(placed),
            grid: Grid::new(fov_mm, [image.width(), image.height()])?,
            files,
            schedule: schedule.clone(),
            transform,
        })
    }

    /// Gives the outline of each run of solid pixels, so that they are placed as any section is.
    pub fn cut(&self, z_mm: f64, mut emit: impl FnMut(Edge)) -> Result<()> {
        let own_z_mm = self.transform.inverse().transform_point3(DVec3::Z * z_mm).z;
        let layer = self.schedule.layer_at(own_z_mm);
        let Some(path) = self.files.get(&layer).filter(|_| own_z_mm > 0.0) else {
            return Ok(());
        };
        let mask = read_mask(path)?;
        let (size, first_size) = (
            (mask.width(), mask.height()),
            (self.grid.width, self.grid.height),
        );
        ensure!(
            size == first_size,
            "{} is {size:?} px, and the first bitmap is {first_size:?} px",
            path.display()
        );
        for (row, run) in mask.iter() {
            let (left, right) = (run.columns().start, run.columns().end);
            let corners = [[left, row + 1], [right, row + 1], [right, row], [left, row]];
            let corners = corners.map(|corner| {
                let at = DVec2::from(self.grid.mm_of(corner.map(|px| px as f64 - 0.5)));
                self.transform.transform_point3(at.extend(0.0)).truncate()
            });
            ring_edges(&corners).for_each(&mut emit);
        }
        Ok(())
    }
}

/// The last number in a name is the layer. If the numbers start at 0, that is layer 1.
fn numbered_files(folder: &Path) -> Result<BTreeMap<u32, PathBuf>> {
    let mut files = BTreeMap::new();
    for entry in folder.read_dir()? {
        let path = entry?.path();
        if let Some(number) = layer_number(&path)
            && let Some(other) = files.insert(number, path.clone())
        {
            bail!("{} and {} have one number", other.display(), path.display());
        }
    }
    let shift = u32::from(files.contains_key(&0));
    let shifted = |(number, path): (u32, _)| (number.saturating_add(shift), path);
    Ok(files.into_iter().map(shifted).collect())
}

fn layer_number(path: &Path) -> Option<u32> {
    use ImageFormat::{Bmp, Png, Tiff};
    let stem = path.file_stem()?.to_string_lossy();
    // Hidden files include the `._` twins that macOS leaves on shared drives.
    if stem.starts_with('.') || !matches!(ImageFormat::from_path(path), Ok(Png | Bmp | Tiff)) {
        return None;
    }
    let mut numbers = stem.split(|c: char| !c.is_ascii_digit());
    numbers.rfind(|digits| !digits.is_empty())?.parse().ok()
}

fn read_mask(path: &Path) -> Result<Mask> {
    let read = || {
        let mut reader = ImageReader::open(path)?.with_guessed_format()?;
        let mut limits = Limits::no_limits();
        limits.max_image_width = Some(Grid::MAX_SIDE_PX as u32);
        limits.max_image_height = limits.max_image_width;
        reader.limits(limits);
        anyhow::Ok(reader.decode()?.into_luma16())
    };
    let image = read().with_context(|| format!("cannot read {}", path.display()))?;
    let level = solid_level(&image);
    let (width, samples) = (image.width() as usize, image.as_raw());
    Ok(Mask::from_fn(width, image.height() as usize, |x, y| {
        (samples[y * width + x] > level).then_some(())
    }))
}

/// Solid is above mid-grey. A dim mask, such as one of 0 and 1, is split in the middle of its range.
fn solid_level(samples: &[u16]) -> u16 {
    let support = u16::from_ne_bytes([SUPPORT_GREY; 2]);
    match (samples.iter().min(), samples.iter().max()) {
        (Some(&darkest), Some(&brightest)) if brightest < support => darkest.midpoint(brightest),
        _ => u16::MAX / 2,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dim_masks_are_solid_but_supports_and_a_dark_background_are_not() {
        for (samples, is_solid) in [([0, 1], true), ([0, 127 * 257], false), ([900, 900], false)] {
            assert_eq!(samples[1] > solid_level(&samples), is_solid, "{samples:?}");
        }
    }

    #[test]
    fn the_last_number_in_a_bitmaps_name_is_its_layer() {
        let names = ["job7_layer012.PNG", "3.tif", "._3.tif", "4.txt", "top.png"];
        let numbers = names.map(|name| layer_number(Path::new(name)));
        assert_eq!(numbers, [Some(12), Some(3), None, None, None]);
    }
}
