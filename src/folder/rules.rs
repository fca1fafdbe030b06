//! Lists and reads image files as one build needs them.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, ensure};

use super::detectors::Marks;
use super::listing::{self, Listed};
use super::names::{self, Series};
use super::pattern::Pattern;
use crate::config::{Config, HeightConfig};
use crate::image_file::{self, Page, SampleScale};
use crate::raster::Frame;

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
    pub(super) marks: Marks,
}

impl Rules {
    pub fn new(config: &Config, layer_count: u32, pattern: Option<Pattern>) -> Self {
        Self {
            size_px: config.imaging.size_px,
            fields: config.imaging.field_count(),
            first_layer: config.build.first_layer,
            layer_count,
            pattern,
            marks: Marks::new(config.height.iter().flat_map(HeightConfig::marks).collect()),
        }
    }

    /// The layer of a series' lowest number, with a warning if that is not the number itself.
    pub(super) fn first_layer_of(&self, name: &str, lowest: u32) -> (u32, Option<String>) {
        let (layer, cause) = match lowest {
            0 => (1, "the numbers start at 0"),
            _ if lowest > self.layer_count => (self.first_layer, "the design has no such layer"),
            _ => return (lowest, None),
        };
        let warning = format!("{name} is taken as layer {layer}, since {cause}");
        (layer, Some(warning))
    }

    /// The folder's scans, each under one name.
    pub(super) fn list(&self, folder: &Path) -> Result<BTreeMap<String, Listed>> {
        Ok(self.marks.gather(listing::list(folder)?))
    }

    /// The largest series first.
    pub(super) fn series<'a>(&self, names: impl Iterator<Item = &'a str>) -> Vec<Series<'a>> {
        names::series(names, self.pattern.as_ref(), self.first_layer)
    }

    /// Why a file cannot be a frame of this build, if it cannot.
    pub(super) fn try_file(&self, path: &Path) -> Result<(), String> {
        let frame = image_file::pages(path).and_then(|pages| self.read(&pages[0], &mut None));
        frame.map(drop).map_err(|error| format!("{error:#}"))
    }

    pub(super) fn read(&self, page: &Page, scale: &mut Option<SampleScale>) -> Result<Frame> {
        self.marks.read(page, |page| self.read_one(page, scale))
    }

    fn read_one(&self, page: &Page, scale: &mut Option<SampleScale>) -> Result<Frame> {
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
