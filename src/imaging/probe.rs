//! Short lines across the design's outline, along which a frame is read.

use glam::Vec2;

use super::Expected;
use crate::raster::{Bitmap, EdgePoint, numbered_regions};

const MOST_PROBES: usize = 600;
/// With fewer points on the parts' outline, the supports' outline is used too.
const FEW_POINTS: usize = 60;
/// How far to each side a straight edge stays within a pixel of its tangent.
const STRAIGHT_PX: f32 = 4.0;
/// Far enough from an edge for its blur and its roughness to have ended, within a range of pixels.
const REACH_MM: f64 = 0.35;
const REACHES_PX: [f64; 2] = [6.0, 40.0];
/// A probe with this share of its reach on both sides is clear of other edges.
const CLEAR_SHARE: f32 = 0.75;
/// The first step from an edge, which must end in the next pixel whichever way it rounds.
const FIRST_STEP_PX: f32 = 0.6;

#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub edge: EdgePoint,
    /// The number of the connected region that it is on.
    pub island: u32,
    /// How far inside the surest melt is: the middle of a wall, or the full reach.
    pub depth_px: f32,
    /// How far outside the surest powder is.
    pub gap_px: f32,
    /// Whether both have the full reach, so that blur takes nothing from the step between them.
    pub is_clear: bool,
    /// Whether the outline runs straight here. Blur and the median round off a corner.
    pub is_straight: bool,
}

impl Probe {
    pub fn inside(&self) -> Vec2 {
        self.edge.beyond(-self.depth_px)
    }

    pub fn outside(&self) -> Vec2 {
        self.edge.beyond(self.gap_px)
    }
}

pub fn probes(expected: &Expected, pixel_mm: f64) -> Vec<Probe> {
    let _stage = tracing::trace_span!("probes").entered();
    let reach_px = (REACH_MM / pixel_mm).clamp(REACHES_PX[0], REACHES_PX[1]) as f32;
    let with_supports;
    let (solid, outline) = if expected.outline.len() < FEW_POINTS {
        with_supports = expected.anything.outline(MOST_PROBES);
        (&expected.anything, &with_supports)
    } else {
        (&expected.parts, &expected.outline)
    };
    let islands = numbered_regions(&solid.to_mask());
    let stride = outline.len().div_ceil(MOST_PROBES).max(1);
    let probe_at = |edge: &EdgePoint| {
        let edge = EdgePoint {
            stands_for_px: edge.stands_for_px * stride as f32,
            ..*edge
        };
        let depth_px = half_stretch_px(solid, &edge, -reach_px)?;
        let gap_px = half_stretch_px(&expected.anything, &edge, reach_px)?;
        let is_on_line = |along_px: f32| {
            [-1.0, 1.0].map(|px| solid.nearest(edge.beyond(px) + edge.outward.perp() * along_px))
                == [Some(true), Some(false)]
        };
        Some(Probe {
            edge,
            island: islands.at(edge.inner_px[0], edge.inner_px[1])?,
            is_straight: is_on_line(-STRAIGHT_PX) && is_on_line(STRAIGHT_PX),
            depth_px,
            gap_px,
            is_clear: depth_px.min(gap_px) >= CLEAR_SHARE * reach_px,
        })
    };
    outline
        .iter()
        .step_by(stride)
        .filter_map(probe_at)
        .collect()
}

/// Half of the stretch of powder outside an edge, or of solid inside it for a negative reach.
fn half_stretch_px(solid: &Bitmap, edge: &EdgePoint, reach_px: f32) -> Option<f32> {
    let is_inward = reach_px < 0.0;
    let steps = (0..(2.0 * reach_px.abs()) as usize)
        .map(|step| (step as f32 + FIRST_STEP_PX).copysign(reach_px));
    let length_px = steps
        .take_while(|&distance_px| solid.nearest(edge.beyond(distance_px)) == Some(is_inward))
        .count();
    (length_px > 0).then_some(length_px as f32 / 2.0)
}
