//! A design that is one image file, to judge images against with no configuration.

use std::path::Path;

use anyhow::{Context, Result};

use crate::image_file::{self, Page};
use crate::raster::Grid;

pub struct Masks {
    pub(super) pages: Vec<Page>,
    grid: Grid,
}

impl Masks {
    /// The origin is the image's lower left corner.
    pub fn open(path: &Path, pixel_mm: f64) -> Result<Self> {
        let pages = image_file::pages(path)?;
        let size_px = pages[0].read()?.size_px();
        let [width_mm, height_mm] = size_px.map(|px| px as f64 * pixel_mm);
        let grid = Grid::new([0.0, 0.0, width_mm, height_mm], size_px).context("--pixel-mm")?;
        Ok(Self { pages, grid })
    }

    pub fn grid(&self) -> Grid {
        self.grid
    }
}
