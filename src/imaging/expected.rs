//! A reference layer in the forms that imaging and the gauge work with.

use crate::config::Role;
use crate::raster::{Bitmap, EdgePoint};
use crate::reference::{PartInfo, ReferenceLayer};

/// Enough for a mean to a hundredth of a pixel, and few enough to cost next to nothing.
const OUTLINE_POINTS: usize = 3000;

pub struct Expected {
    /// What must be solid.
    pub parts: Bitmap,
    /// What may be solid: the parts and their supports.
    pub anything: Bitmap,
    /// A sample of the parts' outline.
    pub outline: Vec<EdgePoint>,
}

impl Expected {
    pub fn new(layer: &ReferenceLayer, parts: &[PartInfo]) -> Self {
        let _stage = tracing::trace_span!("outline").entered();
        let expected = Self::without_outline(layer, parts);
        Self {
            outline: expected.parts.outline(OUTLINE_POINTS),
            ..expected
        }
    }

    /// Enough for counting pixels.
    pub fn without_outline(layer: &ReferenceLayer, parts: &[PartInfo]) -> Self {
        let must_be_solid =
            Bitmap::of_runs(layer, |part| parts[usize::from(part)].role == Role::Part);
        let has_supports = parts.iter().any(|part| part.role == Role::Support);
        let anything = if has_supports {
            Bitmap::of_runs(layer, |_| true)
        } else {
            must_be_solid.clone()
        };
        Self {
            parts: must_be_solid,
            anything,
            outline: Vec::new(),
        }
    }
}
