//! Measures how far the edges in a frame lie from the designed ones, by a search along each normal.
//!
//! A few thousand points of the outline give each part's mean. A distance transform would visit every pixel.

use super::{EdgeDeviation, Layer};
use crate::imaging::melt_share;
use crate::imaging::stats::median;
use crate::raster::EdgePoint;

/// An edge that is further off than this is not measured; it is a finding.
const REACH_MM: f64 = 2.0;
/// The share of the contrast at which an edge's blur has ended.
const RAMP_TOP: f32 = 0.88;
const LONGEST_RAMP_PX: usize = 24;
/// The ramp belongs to the beam, so it is measured at only one point in so many.
const RAMP_STRIDE: usize = 8;
/// That of a sharp image, for a frame in which no ramp can be measured.
const DEFAULT_RAMP_PX: f32 = 2.0;
/// A step from the outline that ends in the next pixel, along a diagonal too.
const NEXT_PIXEL_PX: f32 = 0.9;

pub struct Edges {
    /// By part.
    pub deviations: Vec<Option<EdgeDeviation>>,
    /// How far blur darkens the melt inside an edge.
    pub ramp_px: f64,
}

impl Layer<'_> {
    pub(super) fn measure_edges(&self) -> Edges {
        let pixel_mm = glam::DVec2::from(self.limits.grid.pixel_mm());
        let mut distances_mm = vec![Vec::new(); self.limits.part_count()];
        let mut ramps_px = Vec::new();
        for (index, point) in self.expected.outline.iter().enumerate() {
            let Some(beyond_px) = self.seen_edge_px(point) else {
                continue;
            };
            if let Some(part) = self.design.at(point.inner_px[0], point.inner_px[1]) {
                distances_mm[usize::from(part)]
                    .push(f64::from(beyond_px) * (point.outward.as_dvec2() * pixel_mm).length());
            }
            if index % RAMP_STRIDE == 0 {
                ramps_px.extend(self.ramp_px(point, beyond_px));
            }
        }
        let summarise = |distances: Vec<f64>| {
            let mean = |of: fn(f64) -> f64| {
                distances.iter().map(|&distance| of(distance)).sum::<f64>() / distances.len() as f64
            };
            let worst_mm = distances
                .iter()
                .map(|distance| distance.abs())
                .max_by(f64::total_cmp)?;
            Some(EdgeDeviation {
                mean_mm: mean(f64::abs),
                worst_mm,
                signed_mm: mean(|distance| distance),
            })
        };
        Edges {
            deviations: distances_mm.into_iter().map(summarise).collect(),
            ramp_px: f64::from(median(ramps_px).unwrap_or(DEFAULT_RAMP_PX)) + 1.0,
        }
    }

    /// How far outside a designed edge the seen one lies, if it can be told which one that is.
    fn seen_edge_px(&self, point: &EdgePoint) -> Option<f32> {
        let (observed, expected) = (self.observed, self.expected);
        let is_solid = |beyond_px: f32| {
            let place = point.beyond(beyond_px);
            observed
                .seen
                .nearest(place)?
                .then(|| observed.solid.nearest(place))?
        };
        // A support may be solid or not, so it shows no edge of the part.
        if expected.anything.nearest(point.beyond(NEXT_PIXEL_PX))?
            && !expected.parts.nearest(point.beyond(NEXT_PIXEL_PX))?
        {
            return None;
        }
        let is_oversize = is_solid(0.5)?;
        let (way, designed) = if is_oversize {
            (1.0, &expected.anything)
        } else {
            (-1.0, &expected.parts)
        };
        for step in 0..(REACH_MM / self.limits.grid.mean_pixel_mm()) as usize + 1 {
            let beyond_px = way * (step as f32 + 0.5);
            if is_solid(beyond_px)? != is_oversize {
                return Some(way * step as f32);
            }
            // The far side of the wall or the gap: there is no edge left to measure.
            if step > 0 && designed.nearest(point.beyond(beyond_px))? == is_oversize {
                return None;
            }
        }
        None
    }

    fn ramp_px(&self, point: &EdgePoint, edge_px: f32) -> Option<f32> {
        let depths = (0..LONGEST_RAMP_PX)
            .map(|depth| (depth as f32, point.beyond(edge_px - depth as f32 - 0.5)));
        let mut solid =
            depths.take_while(|&(_, place)| self.observed.solid.nearest(place) == Some(true));
        let (depth_px, _) = solid.find(|&(_, place)| {
            melt_share(self.observed.levelled[(place + 0.5).as_uvec2().into()][0]) >= RAMP_TOP
        })?;
        Some(depth_px)
    }
}
