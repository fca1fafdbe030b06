//! A layer's images. They are encoded on demand, off the verdict's path.

use std::sync::Arc;

use image::GrayImage;

use crate::config::Equalise;
use crate::gauge::{Deviation, DeviationMap, SurfaceMap, SurfaceState};
use crate::height;
use crate::image_file::{Packing, Png};
use crate::imaging::{Observed, equalised};
use crate::raster::{Bitmap, Bounds, Frame, Grid, Inset, Plane};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageKind {
    Raw,
    Processed,
    Binary,
    Reference,
    Surface,
    Height,
    Deviation,
}

impl ImageKind {
    /// In the order of writing. `deviation.png` goes last, and so marks a whole set.
    pub const ALL: [Self; 7] = [
        Self::Raw,
        Self::Processed,
        Self::Binary,
        Self::Reference,
        Self::Surface,
        Self::Height,
        Self::Deviation,
    ];

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Raw => "raw.png",
            Self::Processed => "processed.png",
            Self::Binary => "binary.png",
            Self::Reference => "reference.png",
            Self::Surface => "surface.png",
            Self::Height => "height.png",
            Self::Deviation => "deviation.png",
        }
    }
}

pub struct LayerImages {
    reference: Bitmap,
    deviation: DeviationMap,
    of_frames: Option<OfFrames>,
    heights: Option<Plane>,
}

struct OfFrames {
    /// Those that arrived, each with its field.
    frames: Vec<(Grid, Arc<Frame>)>,
    plate: Grid,
    levelled: GrayImage,
    equalise: Equalise,
    solid: Bitmap,
    surface: SurfaceMap,
}

impl LayerImages {
    pub(super) fn new(reference: Bitmap, deviation: DeviationMap) -> Self {
        Self {
            reference,
            deviation,
            of_frames: None,
            heights: None,
        }
    }

    pub(super) fn with_heights(self, heights: Option<Plane>) -> Self {
        Self { heights, ..self }
    }

    pub(super) fn with_frames(
        self,
        frames: Vec<(Grid, Arc<Frame>)>,
        plate: Grid,
        observed: Observed,
        surface: SurfaceMap,
        equalise: Equalise,
    ) -> Self {
        Self {
            of_frames: Some(OfFrames {
                frames,
                plate,
                levelled: observed.levelled,
                equalise,
                solid: observed.solid,
                surface,
            }),
            ..self
        }
    }

    /// `None` for an image that needs a frame, if none arrived.
    pub fn png(&self, kind: ImageKind) -> Option<Vec<u8>> {
        let size_px = [self.reference.width(), self.reference.height()];
        let mask = |bitmap: &Bitmap| Png::grey(size_px, bitmap.to_image().into_raw());
        let of_frames = self.of_frames.as_ref();
        let (png, packing) = match kind {
            ImageKind::Raw => (raw(of_frames?), Packing::Noisy),
            ImageKind::Processed => {
                let processed = equalised(&of_frames?.levelled, of_frames?.equalise);
                (Png::grey(size_px, processed.into_raw()), Packing::Noisy)
            }
            ImageKind::Binary => (mask(&of_frames?.solid), Packing::Flat),
            ImageKind::Height => (height_png(self.heights.as_ref()?), Packing::Noisy),
            ImageKind::Reference => (mask(&self.reference), Packing::Flat),
            ImageKind::Surface => (
                Png::indexed(
                    size_px,
                    of_frames?.surface.indices(),
                    &SurfaceState::PALETTE,
                ),
                Packing::Flat,
            ),
            ImageKind::Deviation => (
                Png::indexed(size_px, self.deviation.indices(), &Deviation::PALETTE),
                Packing::Flat,
            ),
        };
        Some(png.encode(packing))
    }
}

/// Each scan's samples at its field's place. Where fields overlap, the first lies on top.
fn raw(OfFrames { frames, plate, .. }: &OfFrames) -> Png<'static> {
    let mut samples = vec![0; plate.width * plate.height];
    for (field, frame) in frames.iter().rev() {
        let inset = Inset::new(field, plate);
        let Bounds { columns, rows } = inset.bounds();
        rows.for_each(|row| {
            inset.copy_row(frame.samples.as_raw(), &mut samples, row, columns.clone())
        });
    }
    let full_scale = frames.iter().map(|(_, frame)| frame.full_scale).max();
    let size_px = [plate.width, plate.height];
    Png::samples(size_px, samples, full_scale.unwrap_or_default())
}

fn height_png(heights: &Plane) -> Png<'static> {
    let levels = Vec::from_iter(heights.values.iter().map(|&mm| height::level_of(mm)));
    Png::samples([heights.width, heights.height], levels, u16::MAX)
}
