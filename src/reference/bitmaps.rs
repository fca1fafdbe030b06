//! A part that comes as ready bitmaps, one for each layer: a folder of them, or a TIFF stack.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use glam::{DAffine3, DVec2, DVec3};
use image::ImageFormat;

use crate::geometry::{Bounds, Edge, Placement, Schedule, Unit, limits, ring_edges};
use crate::image_file::{self, MaskUse, Page};
use crate::raster::Grid;

/// A bitmap is read when its layer is wanted.
#[derive(Clone)]
pub struct Bitmaps {
    /// One for each of `layers`, or one for them all.
    pages: Vec<Page>,
    layers: RangeInclusive<u32>,
    usage: MaskUse,
    pub bounds: Bounds,
    pub warning: Option<String>,
    /// What the bitmaps cover before they are placed.
    grid: Grid,
    schedule: Schedule,
    transform: DAffine3,
}

impl Bitmaps {
    pub fn open(
        path: &Path,
        fov_mm: [f64; 4],
        schedule: &Schedule,
        placement: &Placement,
    ) -> Result<Self> {
        let (first, pages) = match path.is_dir() {
            true => folder_pages(path)?,
            false => (1, image_file::pages(path)?),
        };
        let last = u64::from(first) + pages.len() as u64 - 1;
        limits::require_at_most(last, limits::LAYERS.into(), "layers")?;
        let layers = first..=last as u32;
        Self::new(pages, layers, MaskUse::InStack, fov_mm, schedule, placement)
    }

    pub fn new(
        pages: Vec<Page>,
        layers: RangeInclusive<u32>,
        usage: MaskUse,
        fov_mm: [f64; 4],
        schedule: &Schedule,
        placement: &Placement,
    ) -> Result<Self> {
        let picture = pages[0].read()?;
        let transform = placement.transform(Unit::Mm);
        let [x0, y0, x1, y1] = fov_mm;
        let corners = [[x0, y0], [x1, y0], [x1, y1], [x0, y1]].map(DVec2::from);
        let corners = [layers.start() - 1, *layers.end()]
            .map(|n| corners.map(|at| at.extend(schedule.top_mm(n))));
        let placed = (corners.as_flattened().iter()).map(|&at| transform.transform_point3(at));
        Ok(Self {
            bounds: Bounds::around(placed),
            grid: Grid::new(fov_mm, picture.size_px())?,
            warning: (picture.mask_warning()).map(|warning| format!("{} {warning}", pages[0])),
            pages,
            layers,
            usage,
            schedule: schedule.clone(),
            transform,
        })
    }

    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        let files = self.pages.chunk_by(|a, b| a.path == b.path);
        files.map(|pages| pages[0].path.clone())
    }

    pub fn translate(&mut self, by_mm: DVec3) {
        self.bounds = self.bounds.translated(by_mm);
        self.transform.translation += by_mm;
    }

    /// Gives the outline of each run of solid pixels, so that they are placed as any section is.
    pub fn cut(&self, z_mm: f64, mut emit: impl FnMut(Edge)) -> Result<()> {
        let own_z_mm = self.transform.inverse().transform_point3(DVec3::Z * z_mm).z;
        let layer = self.schedule.layer_at(own_z_mm);
        if own_z_mm <= 0.0 || !self.layers.contains(&layer) {
            return Ok(());
        }
        let page = &self.pages[(layer - self.layers.start()) as usize % self.pages.len()];
        let mask = page.read()?.into_mask(self.usage);
        let (size, first_size) = (
            (mask.width(), mask.height()),
            (self.grid.width, self.grid.height),
        );
        ensure!(
            size == first_size,
            "{page} is {size:?} px, and the first bitmap is {first_size:?} px"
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

/// The first layer, and the pages from it up. A stack is numbered by its first layer, or simply
/// as the file after the last.
fn folder_pages(folder: &Path) -> Result<(u32, Vec<Page>)> {
    let files = numbered_files(folder)?;
    let Some(&first) = files.keys().next() else {
        bail!("the folder holds no PNG, BMP or TIFF file with a layer number in its name");
    };
    let (mut pages, mut next_number) = (Vec::new(), first);
    for (number, path) in files {
        let layer = first.saturating_add(pages.len() as u32);
        if number != next_number {
            ensure!(number <= layer, "there is no bitmap for layer {layer}");
            let file = path.display();
            ensure!(
                number == layer,
                "{file} is numbered within the stack before it"
            );
        }
        pages.extend(image_file::pages(&path)?);
        next_number = number.saturating_add(1);
    }
    Ok((first, pages))
}

/// The last number in a name is the layer. If the numbers start at 0, that is layer 1.
fn numbered_files(folder: &Path) -> Result<BTreeMap<u32, PathBuf>> {
    let mut bitmaps = Vec::new();
    for entry in folder.read_dir()? {
        bitmaps.extend(Some(entry?.path()).filter(|path| is_bitmap(path)));
    }
    let mut files = BTreeMap::new();
    for path in &bitmaps {
        // A stack that is alone needs no number.
        if let Some(number) = layer_number(path).or((bitmaps.len() == 1).then_some(1))
            && let Some(other) = files.insert(number, path.clone())
        {
            bail!("{} and {} have one number", other.display(), path.display());
        }
    }
    let shift = u32::from(files.contains_key(&0));
    let shifted = |(number, path): (u32, _)| (number.saturating_add(shift), path);
    Ok(files.into_iter().map(shifted).collect())
}

/// By its name. A JPEG among bitmaps is a preview.
pub fn is_bitmap(path: &Path) -> bool {
    image_file::format_by_name(path).is_some_and(|format| format != ImageFormat::Jpeg)
}

fn layer_number(path: &Path) -> Option<u32> {
    let stem = path.file_stem()?.to_string_lossy();
    let mut numbers = stem.split(|c: char| !c.is_ascii_digit());
    numbers.rfind(|digits| !digits.is_empty())?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_number_in_a_bitmaps_name_is_its_layer() {
        let names = ["job7_layer012.PNG", "3.tif", "._3.tif", "4.txt", "top.png"];
        let numbers = names
            .map(Path::new)
            .map(|path| layer_number(path).filter(|_| is_bitmap(path)));
        assert_eq!(numbers, [Some(12), Some(3), None, None, None]);
    }
}
