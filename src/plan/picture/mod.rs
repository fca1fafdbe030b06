//! Pictures of a layer's path and exposure: charts to look at, and overlays for the operator's page.

mod canvas;
mod chart;
mod figure;
mod heat_map;
mod plate;
mod preview;

pub use figure::{Figure, hex};
pub use heat_map::{exposure_overlay, heat_colour, heat_map, heat_scale_j_mm2};
pub use plate::plate;
pub use preview::{OVERLAY_LEGEND, path_overlay, preview};

use glam::DVec2;

use super::path::LayerPath;
use super::region::{Bounds, Segment};

fn title(subject: &str, path: &LayerPath) -> String {
    format!("{subject} of layer {}, Z = {} mm", path.layer, path.top_mm)
}

/// An area of the bed, and the pixels that show it.
#[derive(Clone, Copy)]
struct View {
    mm: Bounds,
    px: Bounds,
}

impl View {
    fn px_of(&self, place_mm: DVec2) -> DVec2 {
        let share = (place_mm - self.mm.min) / self.mm.size();
        self.px.min + DVec2::new(share.x, 1.0 - share.y) * self.px.size()
    }

    fn mm_of(&self, place_px: DVec2) -> DVec2 {
        let share = (place_px - self.px.min) / self.px.size();
        self.mm.min + DVec2::new(share.x, 1.0 - share.y) * self.mm.size()
    }

    fn px_per_mm(&self) -> f64 {
        (self.px.size() / self.mm.size()).min_element()
    }

    /// The segments that may be in view, in pixels.
    fn project(&self, segments_mm: impl IntoIterator<Item = Segment>) -> Vec<Segment> {
        let in_view = |segment: &Segment| Bounds::of(*segment).meets(&self.mm);
        let segments = segments_mm.into_iter().filter(in_view);
        segments.map(|s| s.map(|end| self.px_of(end))).collect()
    }
}
