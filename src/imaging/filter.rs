//! From a conditioned scan to a median-filtered image of the bed, with melt the brighter.

use std::sync::Arc;

use glam::{Affine2, Vec2};

use super::Expected;
use super::condition::Conditioned;
use super::detectors::TextureFilter;
use super::median::median_band;
use super::pyramid::Pyramid;
use super::rectify::Rectifier;
use crate::config::{Config, DetectorsConfig, Polarity};
use crate::raster::{Bitmap, Frame, Gray16, Grid, Mask};

pub struct Filter {
    grid: Grid,
    radius_px: f64,
    polarity: Polarity,
    rectifier: Option<Rectifier>,
    /// The pixels of a rectified frame that no scan reaches.
    pub off_scan: Mask,
    detectors: DetectorsConfig,
    /// The last filtered image. Clearing a new one would take a fifth as long as the median.
    spare: Option<Gray16>,
}

pub struct Filtered {
    pub pyramid: Pyramid,
    /// The pixels that hold no real reading.
    pub holes: Mask,
    /// What went into the median, and how melt looks there.
    pub source: Arc<Frame>,
    pub polarity: Polarity,
}

impl Filtered {
    /// The value of no signal: 0, or the full scale where values were inverted.
    pub fn black(&self) -> f32 {
        match self.polarity {
            Polarity::Bright => 0.0,
            Polarity::Dark => self.source.full_scale.into(),
        }
    }
}

/// What the texture filter is trained on, and where it is kept once it is.
pub struct Training<'a> {
    pub expected: &'a Expected,
    pub to_scan: Affine2,
    pub filter: &'a mut Option<TextureFilter>,
}

impl Filter {
    pub fn new(config: &Config) -> Self {
        let grid = config.imaging.grid();
        let rectifier = Rectifier::new(&config.calibration, &grid);
        let whole_scan = || Frame::whole(Gray16::new(grid.width as u32, grid.height as u32), 1);
        let off_scan = rectifier.as_ref().map_or_else(
            || Mask::empty(grid.width, grid.height),
            |rectifier| rectifier.apply(&whole_scan()).received.complement(),
        );
        Self {
            grid,
            radius_px: config.imaging.median_radius_px,
            polarity: config.imaging.polarity,
            rectifier,
            off_scan,
            detectors: config.detectors.clone(),
            spare: None,
        }
    }

    pub fn apply(
        &mut self,
        scan: &Arc<Frame>,
        conditioned: &Conditioned,
        training: Training,
    ) -> Filtered {
        if self.rectifier.is_none() && !self.detectors.texture && !conditioned.has_levelled_rows() {
            return self.median(scan, &conditioned.usable, self.polarity, |row, out| {
                conditioned.read_row(row, out)
            });
        }
        let mut frame = Frame {
            samples: conditioned.to_image(),
            full_scale: scan.full_scale,
            received: conditioned.usable.clone(),
            detectors: Vec::new(),
        };
        let mut polarity = self.polarity;
        if let Some(rectifier) = &self.rectifier {
            frame = rectifier.apply(&frame);
        }
        if self.detectors.texture
            && let Some(filter) = training.filter_for(&frame)
        {
            (frame, polarity) = (
                filter.apply(&frame, &self.detectors, &self.grid),
                Polarity::Bright,
            );
        }
        let (frame, width) = (Arc::new(frame), self.grid.width);
        self.median(&frame, &frame.received, polarity, |row, out| {
            out.copy_from_slice(&frame.samples.as_raw()[row * width..][..width])
        })
    }

    /// Where a pixel of the scan lies in the filtered image.
    pub fn place_of(&self, scan_px: Vec2) -> Vec2 {
        (self.rectifier.as_ref()).map_or(scan_px, |rectifier| rectifier.place_of(scan_px))
    }

    /// Takes back an image that is done with, for its memory.
    pub fn recycle(&mut self, pyramid: Pyramid) {
        self.spare = Some(pyramid.image);
    }

    pub fn is_of_texture(&self) -> bool {
        self.detectors.texture
    }

    /// Closes the gaps that a texture leaves in its mask.
    pub fn tidy(&self, solid: Bitmap) -> Bitmap {
        if self.detectors.texture {
            Bitmap::of_mask(&super::detectors::close(
                &solid.to_mask(),
                &self.detectors,
                &self.grid,
            ))
        } else {
            solid
        }
    }

    fn median(
        &mut self,
        source: &Arc<Frame>,
        usable: &Mask,
        polarity: Polarity,
        read_row: impl Fn(usize, &mut [u16]) + Sync,
    ) -> Filtered {
        let _stage = tracing::trace_span!("median").entered();
        let (width, height) = source.samples.dimensions();
        let image = self
            .spare
            .take()
            .unwrap_or_else(|| Gray16::new(width, height));
        let read_bright = |row, out: &mut [u16]| {
            read_row(row, out);
            if polarity == Polarity::Dark {
                out.iter_mut()
                    .for_each(|value| *value = polarity.as_bright(*value, source.full_scale));
            }
        };
        Filtered {
            pyramid: Pyramid::new(image, Bitmap::of_mask(usable), |top, out| {
                median_band(&read_bright, &source.samples, self.radius_px, top, out)
            }),
            holes: usable.complement(),
            source: Arc::clone(source),
            polarity,
        }
    }
}

impl<'a> Training<'a> {
    /// Each frame trains its own filter, since the hatch turns. The last one serves where none can be.
    fn filter_for(self, frame: &Frame) -> Option<&'a TextureFilter> {
        let to_reference = self.to_scan.inverse();
        let sample = |design: &Bitmap, is_in_design: bool| {
            Mask::from_fn(design.width(), design.height(), |column, row| {
                let place = to_reference.transform_point2(Vec2::new(column as f32, row as f32));
                (design.nearest(place) == Some(is_in_design)).then_some(())
            })
        };
        let trained = TextureFilter::train(
            frame,
            &sample(&self.expected.parts, true),
            &sample(&self.expected.anything, false),
        );
        *self.filter = trained.or(self.filter.take());
        self.filter.as_ref()
    }
}
