//! A picture as the design of a layer: which of its pixels are solid.

use super::picture::{Depth, Inversion, Picture};
use crate::raster::Mask;

/// Supports are drawn just under mid-grey, so that a written stack reads back as its parts alone.
pub const SUPPORT_GREY: u8 = 127;
/// Whole numbers up to this are labels, however thin their regions are.
const MAX_PLAIN_LABEL: f32 = 32.0;

/// What may be assumed of a mask.
#[derive(Clone, Copy, PartialEq)]
pub enum MaskUse {
    /// It is the whole design, so it shows a part.
    Alone,
    /// It is one layer of many, and may show only supports, or nothing.
    InStack,
}

impl Picture {
    /// For the user, if black may have been taken as solid.
    pub fn mask_warning(&self) -> Option<&'static str> {
        match self.inversion {
            Inversion::None => None,
            Inversion::OfDisplay => {
                Some("has an inverting table; its high values, which show black, are solid")
            }
            Inversion::Unexplained => Some(
                "is stored inverted, with white as zero; white is solid, unless its whole border is white",
            ),
        }
    }

    /// Labels above the background are solid. Where the edges are soft, solid is above half way.
    pub fn into_mask(mut self, usage: MaskUse) -> Mask {
        if self.inversion == Inversion::Unexplained && !self.has_border_of_zeros() {
            self = self.shown();
        }
        let level = self.solid_level(usage);
        let ([width, height], values) = (self.size_px(), self.values.as_raw());
        Mask::from_fn(width, height, |column, row| {
            (values[row * width + column] > level).then_some(())
        })
    }

    fn solid_level(&self, usage: MaskUse) -> f32 {
        let (low, high) = self.ends();
        // A transparent ground leaves no background among the values, unless that is black.
        if (low > 0.0 || low == high) && self.values.iter().any(|value| value.is_nan()) {
            return f32::MIN;
        }
        match usage {
            MaskUse::InStack if low == high && high != 1.0 => self.depth.white() / 2.0,
            _ if low == high => 0.0,
            _ if self.is_drawn_stack(high, usage) => self.depth.white() / 2.0,
            _ if self.is_lossy || !self.has_labels(low, high) => low.midpoint(high),
            _ => low,
        }
    }

    /// Whether it is as `ebmon slice` draws a layer with supports.
    fn is_drawn_stack(&self, high: f32, usage: MaskUse) -> bool {
        let levels = [0, SUPPORT_GREY, u8::MAX].map(f32::from);
        self.depth == Depth::Unsigned(8)
            && (usage == MaskUse::InStack || high == levels[2])
            && self.values.iter().all(|value| levels.contains(value))
    }

    /// Whether the values in the lower half are regions of their own, and not the ramps of edges.
    fn has_labels(&self, low: f32, high: f32) -> bool {
        let (values, [width, _]) = (self.values.as_raw(), self.size_px());
        let middle = low.midpoint(high);
        if high <= MAX_PLAIN_LABEL && !values.iter().any(|value| value.fract() > 0.0) {
            return true;
        }
        let (mut dim, mut flat) = (0, 0);
        for (index, value) in values.iter().enumerate() {
            if low < *value && *value <= middle {
                let is_same = |step| values.get(index + step) == Some(value);
                dim += 1;
                flat += usize::from([1, width, width + 1].into_iter().all(is_same));
            }
        }
        // In a wall 2 px thick, almost half of the pixels are the corner of a flat square.
        3 * flat >= dim
    }

    fn has_border_of_zeros(&self) -> bool {
        let (width, height) = self.values.dimensions();
        let rows = (0..width).flat_map(|x| [(x, 0), (x, height - 1)]);
        let columns = (0..height).flat_map(|y| [(0, y), (width - 1, y)]);
        rows.chain(columns).all(|at| self.values[at][0] == 0.0)
    }

    fn ends(&self) -> (f32, f32) {
        let widen = |(low, high): (f32, f32), &value| (low.min(value), high.max(value));
        self.values.iter().fold((f32::MAX, f32::MIN), widen)
    }
}
