//! What a scan shows beyond its own field, since it lies a little askew on the bed.
//!
//! Where fields abut, the strip that one scan has moved away from is in its neighbour's fringe.

use glam::{IVec2, Vec2};

use super::levelled_value;
use super::unfiltered::Unfiltered;
use crate::raster::{Bitmap, Gray16, Mask};

/// Blur carries what lies this far beyond a scan's border into it. That closes the slits which the
/// errors of two registrations leave along a seam.
const GLIMPSED_PX: f32 = 1.5;

/// The amplifier's lag carries the end of a line into the start of the next, which would draw a dark
/// line along a seam. So this many pixels at each end are glimpsed, and not read.
const RIM_PX: usize = 2;

pub struct FringePixel {
    /// On the field's grid, which it may lie outside.
    pub at: IVec2,
    /// Its levelled value and whether that is solid; `None` in a hole.
    pub reading: Option<(u8, bool)>,
    pub is_glimpsed: bool,
}

/// The pixels of a scan that belong to its fringe.
pub fn rim(width: usize, height: usize) -> Mask {
    Mask::from_rows(width, height, |_, out| {
        out.push(0..RIM_PX, ());
        out.push(width.saturating_sub(RIM_PX)..width, ());
    })
}

/// The pixels that the filtered scan `image` reaches, other than those `in_scan`.
pub fn fringe(
    image: &Gray16,
    holes: &Mask,
    Unfiltered {
        to_scan, shading, ..
    }: &Unfiltered,
    in_scan: &Bitmap,
    threshold: u8,
) -> Vec<FringePixel> {
    let last = Vec2::new(image.width() as f32, image.height() as f32) - 1.0;
    let rim_px = Vec2::new((RIM_PX as f32).min(last.x / 2.0), 0.0);
    let read = |at: IVec2| {
        let place = to_scan.transform_point2(at.as_vec2());
        let beyond_px = |inside: Vec2| (place - inside).abs().max_element() - 0.5;
        let inside = place.clamp(rim_px, last - rim_px);
        (beyond_px(place.clamp(Vec2::ZERO, last)) <= GLIMPSED_PX).then(|| {
            let [column, row] = (inside + 0.5).as_uvec2().to_array();
            let share = shading.melt_share(
                at.as_vec2().clamp(Vec2::ZERO, last),
                image[(column, row)][0].into(),
            );
            let (value, hole) = (
                levelled_value(share),
                holes.at(column as usize, row as usize),
            );
            FringePixel {
                at,
                reading: hole.is_none().then_some((value, value > threshold)),
                is_glimpsed: beyond_px(inside) > 0.0,
            }
        })
    };
    let corners = [Vec2::ZERO, last.with_x(0.0), last.with_y(0.0), last];
    let corners = corners.map(|corner| to_scan.inverse().transform_point2(corner));
    let low = (corners.into_iter().fold(Vec2::MAX, Vec2::min) - 2.0 * GLIMPSED_PX).as_ivec2();
    let high = (corners.into_iter().fold(Vec2::MIN, Vec2::max) + 2.0 * GLIMPSED_PX).as_ivec2();
    let mut pixels = Vec::new();
    for row in low.y..=high.y {
        let own = usize::try_from(row)
            .ok()
            .filter(|&row| row < in_scan.height());
        let own = own.and_then(|row| in_scan.runs_in(row, 0..in_scan.width()).next());
        let own = own.map_or(0..0, |columns| columns.start as i32..columns.end as i32);
        let columns = (low.x..own.start).chain(own.end..=high.x);
        pixels.extend(columns.filter_map(|column| read(IVec2::new(column, row))));
    }
    pixels
}
