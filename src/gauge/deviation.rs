//! The deviation image: what each pixel is, against what it should be.

use crate::raster::Runs;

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
