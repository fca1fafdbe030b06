//! One layer's images, as they go to be judged.

use crate::gauge::LayerResult;
use crate::raster::Frame;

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

impl Shot {
    pub(super) const ABSENT: &str = "there is no image of this layer";

    pub(super) fn absent(layer: u32) -> Self {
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
