//! One scan of the bed.

use super::Mask;

/// A grey image with up to 16 bits a pixel.
pub type Gray16 = image::ImageBuffer<image::Luma<u16>, Vec<u16>>;

/// One scan of the bed, top row first, with every row running left to right.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    /// Unscaled sensor values; 0 where nothing arrived.
    pub samples: Gray16,
    /// The highest value that the sensor can give, such as 4,095 for 12 bits.
    pub full_scale: u16,
    /// The pixels that arrived.
    pub received: Mask,
    /// Where there are several detectors, each one's own image, or `None` if it is dead.
    pub detectors: Vec<Option<Gray16>>,
}

impl Frame {
    /// A frame with nothing lost.
    pub fn whole(samples: Gray16, full_scale: u16) -> Self {
        let received = Mask::full(samples.width() as usize, samples.height() as usize);
        Self {
            samples,
            full_scale,
            received,
            detectors: Vec::new(),
        }
    }

    /// The share of the frame that arrived, from 0 to 1.
    pub fn coverage(&self) -> f64 {
        self.received.area_px() as f64 / self.samples.len() as f64
    }
}
