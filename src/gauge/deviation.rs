//! The deviation image: what each pixel is, against what it should be.

use super::defects::Defect;
use super::{FindingKind, Layer};
use crate::raster::{Bitmap, Runs};

/// The state of a pixel. The number is its index in `deviation.png`; 0 is powder as designed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Deviation {
    Solid = 1,
    Missing = 2,
    Excess = 3,
    Tolerated = 4,
    NoData = 5,
}

/// A layer's deviation image. Its background is powder as designed.
pub type DeviationImage = Runs<Deviation>;

/// A deviation image that is not yet drawn: the pixels of each state, later ones on top.
pub struct DeviationMap(Vec<(Deviation, Bitmap)>);

impl DeviationMap {
    pub(super) fn new(layer: &Layer, defects: &[Defect]) -> Self {
        let (observed, expected) = (layer.observed, layer.expected);
        let found = |kind: FindingKind| {
            let mut pixels = Bitmap::empty(observed.solid.width(), observed.solid.height());
            defects
                .iter()
                .filter(|defect| defect.kind == kind)
                .for_each(|defect| defect.region.paint(&mut pixels));
            pixels
        };
        Self(vec![
            (
                Deviation::Tolerated,
                observed.solid.clone().or(&expected.parts),
            ),
            (
                Deviation::Solid,
                observed.solid.clone().and(&expected.anything),
            ),
            (Deviation::Missing, found(FindingKind::Missing)),
            (Deviation::Excess, found(FindingKind::Excess)),
            (Deviation::NoData, observed.seen.clone().inverted()),
        ])
    }

    /// The palette index of each pixel, row after row.
    pub fn indices(&self) -> Vec<u8> {
        let (_, any) = &self.0[0];
        let mut indices = vec![0; any.width() * any.height()];
        for (state, pixels) in &self.0 {
            for (row, run) in pixels.to_mask().iter() {
                indices[row * any.width()..][run.columns()].fill(*state as u8);
            }
        }
        indices
    }
}

impl Deviation {
    /// The colour of each index: greys for the normal, and Okabe and Ito's hues for the rest.
    pub const PALETTE: [[u8; 3]; 6] = [
        [32, 34, 38],
        [170, 174, 180],
        [213, 94, 0],
        [86, 180, 233],
        [110, 114, 122],
        [96, 64, 110],
    ];

    /// The state with this palette index; `None` for powder as designed.
    pub fn from_index(index: u8) -> Option<Self> {
        [
            Self::Solid,
            Self::Missing,
            Self::Excess,
            Self::Tolerated,
            Self::NoData,
        ]
        .into_iter()
        .find(|&state| state as u8 == index)
    }
}
