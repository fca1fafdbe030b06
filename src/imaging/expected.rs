//! A reference layer in the forms that imaging and the gauge work with.

use std::sync::Arc;

use glam::Vec2;

use crate::config::Role;
use crate::raster::{Bitmap, EdgePoint, Rough};
use crate::reference::{PartInfo, ReferenceLayer};

/// Enough for a mean to a hundredth of a pixel, and few enough to cost next to nothing.
const OUTLINE_POINTS: usize = 3000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Powder,
    Melt,
}

pub struct Expected {
    pub design: Arc<ReferenceLayer>,
    /// What must be solid.
    pub parts: Bitmap,
    /// What may be solid: the parts and their supports.
    pub anything: Bitmap,
    /// The regions of the bed that are not judged.
    pub ignored: Bitmap,
    /// A sample of the parts' outline, outside those regions.
    pub outline: Vec<EdgePoint>,
}

impl Expected {
    pub fn new(design: Arc<ReferenceLayer>, parts: &[PartInfo], ignored: Bitmap) -> Self {
        let _stage = tracing::trace_span!("outline").entered();
        let expected = Self::without_outline(design, parts);
        let mut outline = expected.parts.outline(OUTLINE_POINTS);
        outline.retain(|edge| !ignored.get(edge.inner_px[0], edge.inner_px[1]));
        Self {
            outline,
            ignored,
            ..expected
        }
    }

    /// Enough for counting pixels.
    pub fn without_outline(design: Arc<ReferenceLayer>, parts: &[PartInfo]) -> Self {
        let must_be_solid =
            Bitmap::of_runs(&design, |part| parts[usize::from(part)].role == Role::Part);
        let has_supports = parts.iter().any(|part| part.role == Role::Support);
        let anything = if has_supports {
            Bitmap::of_runs(&design, |_| true)
        } else {
            must_be_solid.clone()
        };
        Self {
            parts: must_be_solid,
            anything,
            ignored: Bitmap::empty(design.width(), design.height()),
            outline: Vec::new(),
            design,
        }
    }

    /// Whether the powder at a distance outside an edge is no nearer to the far side of a gap.
    pub(super) fn is_open_beyond(&self, edge: &EdgePoint, distance_px: f32) -> bool {
        (2..=4).all(|halves| {
            let place = edge.beyond(halves as f32 * distance_px / 2.0);
            self.anything.nearest(place) != Some(true)
        })
    }

    /// The places that are `margin_px` from any edge, and in melt at least `depth_px`.
    pub(super) fn pure(&self, margin_px: f64, depth_px: f64) -> Pure {
        let (melt, impure) = rayon::join(
            || {
                (self.parts.clone().without(&self.ignored))
                    .roughly_eroded([margin_px.max(depth_px); 2])
            },
            || (self.anything.clone().or(&self.ignored)).roughly_dilated([margin_px; 2]),
        );
        Pure { melt, impure }
    }
}

/// Where a frame should show nothing but powder, or nothing but melt.
pub(super) struct Pure {
    melt: Rough,
    impure: Rough,
}

impl Pure {
    #[inline]
    pub fn class_at(&self, place: Vec2) -> Option<Class> {
        match self.impure.nearest(place)? {
            false => Some(Class::Powder),
            true => self.melt.nearest(place)?.then_some(Class::Melt),
        }
    }
}
