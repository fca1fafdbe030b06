//! The surface image: the state of each pixel of each part.

use std::sync::Arc;

use super::Surfaces;
use crate::gauge::Layer;
use crate::raster::Bitmap;
use crate::reference::ReferenceLayer;

/// The number is the index in `surface.png`; 0 is where there is no part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum SurfaceState {
    Sound = 1,
    Porous = 2,
    Bulging = 3,
    Dull = 4,
    Bright = 5,
    /// Too thin, unmelted, or unknown.
    NotAssessed = 6,
}

impl SurfaceState {
    /// The colour of each index: greys for the normal, and Okabe and Ito's hues for the rest.
    pub const PALETTE: [[u8; 3]; 7] = [
        [32, 34, 38],
        [170, 174, 180],
        [213, 94, 0],
        [240, 228, 66],
        [0, 114, 178],
        [204, 121, 167],
        [110, 114, 122],
    ];
}

/// A surface image that is not yet drawn.
pub struct SurfaceMap {
    design: Arc<ReferenceLayer>,
    parts: Bitmap,
    surfaces: Surfaces,
}

impl SurfaceMap {
    pub(in crate::gauge) fn new(layer: &Layer, surfaces: Surfaces) -> Self {
        Self {
            design: layer.expected.design.clone(),
            parts: layer.expected.parts.clone(),
            surfaces,
        }
    }

    /// The palette index of each pixel, row after row.
    pub fn indices(&self) -> Vec<u8> {
        let width = self.design.width();
        let mut indices = self
            .parts
            .to_mask()
            .to_bytes(|()| SurfaceState::NotAssessed as u8);
        for (row, run) in self
            .design
            .within(&self.surfaces.assessable.to_mask())
            .iter()
        {
            let Some(surface) = self.surfaces.of(run.label) else {
                continue;
            };
            for column in run.columns() {
                if let Some(state) = surface.blocks.at_px(column, row) {
                    indices[row * width + column] = state as u8;
                }
            }
        }
        indices
    }
}
