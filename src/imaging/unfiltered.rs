//! A frame before the median, which erases the thinnest walls and hides a saturated sensor.

use std::sync::Arc;

use glam::{Affine2, Vec2};

use super::levels::Shading;
use crate::config::Polarity;
use crate::raster::Frame;

/// A spark or a dropout counts for no more than one contrast beyond melt or powder.
const SHARES: [f32; 2] = [-1.0, 2.0];

/// A frame as it was before the median, read on the reference's grid.
pub struct Unfiltered {
    pub frame: Arc<Frame>,
    pub polarity: Polarity,
    pub to_scan: Affine2,
    pub shading: Shading,
}

impl Unfiltered {
    /// How far a pixel is from powder (0) to melt (1).
    pub fn melt_share(&self, at: Vec2) -> f32 {
        self.shading
            .melt_share(at, self.value_at(at).into())
            .clamp(SHARES[0], SHARES[1])
    }

    /// Whether a sample of that place arrived.
    pub fn reaches(&self, at: Vec2) -> bool {
        let (place, received) = (
            self.to_scan.transform_point2(at) + 0.5,
            &self.frame.received,
        );
        let [column, row] = place.to_array().map(|px| px as usize);
        place.min_element() >= 0.0
            && row < received.height()
            && column < received.width()
            && received.at(column, row).is_some()
    }

    /// The nearest sample, with melt the brighter.
    pub fn value_at(&self, at: Vec2) -> u16 {
        let samples = &self.frame.samples;
        let in_scan = (self.to_scan.transform_point2(at) + 0.5).as_uvec2();
        let value = samples[(
            in_scan.x.min(samples.width() - 1),
            in_scan.y.min(samples.height() - 1),
        )][0];
        self.polarity.as_bright(value, self.frame.full_scale)
    }
}
