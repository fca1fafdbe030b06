//! Image files as the source of a build's frames.
//!
//! A [`Batch`] is files that are all there already. A [`Watcher`] follows a folder while it fills.
//! Both give [`Shot`]s, and take the layers from the files' names.

mod batch;
mod detectors;
mod history;
mod listing;
mod names;
mod pattern;
#[cfg(test)]
mod tests;
mod watcher;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, ensure};

pub use batch::Batch;
pub use history::Entry;
pub use pattern::Pattern;
pub use watcher::{News, Watcher};

use crate::config::{Config, HeightConfig};
use crate::gauge::LayerResult;
use crate::image_file::{Page, Scale};
use crate::raster::Frame;
use detectors::Marks;

/// What the files show of one layer.
pub struct Shot {
    pub layer: u32,
    pub origin: Origin,
    /// For each field, its picture or why there is none.
    pub scans: Vec<Result<Frame, String>>,
}

/// Where a layer's picture came from, for its result.
#[derive(Default)]
pub struct Origin {
    pub file: Option<String>,
    pub note: Option<String>,
}

/// What a build asks of its images.
#[derive(Clone)]
pub struct Rules {
    pub size_px: [usize; 2],
    /// The images of each layer.
    pub fields: u32,
    pub first_layer: u32,
    /// The number of the design's last layer.
    pub layer_count: u32,
    /// Which files are the build's, if the user has said.
    pub pattern: Option<Pattern>,
    marks: Marks,
}

impl Shot {
    const ABSENT: &str = "there is no image of this layer";

    fn absent(layer: u32) -> Self {
        Self {
            layer,
            origin: Origin::default(),
            scans: vec![Err(Self::ABSENT.into())],
        }
    }
}

impl Origin {
    pub fn mark(self, result: &mut LayerResult) {
        result.file = self.file;
        result.notes.extend(self.note);
    }
}

impl Rules {
    pub fn new(config: &Config, layer_count: u32, pattern: Option<Pattern>) -> Self {
        Self {
            size_px: config.imaging.size_px,
            fields: config.imaging.field_count(),
            first_layer: config.build.first_layer,
            layer_count,
            pattern,
            marks: Marks(config.height.iter().flat_map(HeightConfig::marks).collect()),
        }
    }

    /// The layer of a series' lowest number, with a warning if that is not the number itself.
    fn first_layer_of(&self, name: &str, lowest: u32) -> (u32, Option<String>) {
        let (layer, cause) = match lowest {
            0 => (1, "the numbers start at 0"),
            _ if lowest > self.layer_count => (self.first_layer, "the design has no such layer"),
            _ => return (lowest, None),
        };
        let warning = format!("{name} is taken as layer {layer}, since {cause}");
        (layer, Some(warning))
    }

    /// The folder's scans, each under one name.
    fn list(&self, folder: &Path) -> Result<BTreeMap<String, listing::Listed>> {
        Ok(self.marks.gather(listing::list(folder)?))
    }

    fn read(&self, page: &Page, scale: &mut Option<Scale>) -> Result<Frame> {
        self.marks.read(page, |page| self.read_one(page, scale))
    }

    fn read_one(&self, page: &Page, scale: &mut Option<Scale>) -> Result<Frame> {
        const FULL_SCALE_OF_12_BITS: u16 = 4095;
        let picture = page.read()?;
        let ([width, height], [wanted_width, wanted_height]) = (picture.size_px(), self.size_px);
        ensure!(
            picture.size_px() == self.size_px,
            "{page} is {width} x {height} px, but its reference is {wanted_width} x {wanted_height} px \
             (imaging.size_px, or the size of the mask)"
        );
        let mut frame = picture.into_frame(scale);
        // A 16-bit file such as `raw.png` holds the logger's 12 bits unscaled.
        if (frame.samples.iter()).all(|&value| value <= FULL_SCALE_OF_12_BITS) {
            frame.full_scale = frame.full_scale.min(FULL_SCALE_OF_12_BITS);
        }
        Ok(frame)
    }
}
