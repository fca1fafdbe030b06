//! How much brighter the powder is near the parts, so that their halo is not taken for shading.
//!
//! It is read along rays that leave the outline for open powder. Shading rises evenly along a ray
//! and a halo ends, so the halo is what is left of each rise when the usual one is taken away.

use glam::Affine2;

use crate::imaging::Expected;
use crate::imaging::pyramid::Pyramid;
use crate::imaging::stats::median;
use crate::raster::{Bitmap, EdgePoint};

/// Rays are read at these distances from the outline.
const FIRST_MM: f32 = 0.7;
const STEP_MM: f32 = 0.3;
const STEPS: usize = 10;
const MOST_RAYS: usize = 150;
const FEWEST_RAYS: usize = 20;
/// What falls by more, as a share of the step across the edges, is something solid.
const MOST_FALL: f32 = 0.4;
/// A fainter halo, as a share of the step across the edges, does no harm.
const LEAST_SHARE: f32 = 0.07;

/// The halo's level out to each distance in millimetres, furthest first; none if there is no halo.
/// `without_gaps` is the design with its narrow gaps filled in.
pub fn rings(
    pyramid: &Pyramid,
    expected: &Expected,
    without_gaps: &Bitmap,
    to_scan: &Affine2,
    pixel_mm: f32,
    edge_step: f32,
) -> Vec<(f32, f32)> {
    let distance_mm = |step: usize| FIRST_MM + STEP_MM * step as f32;
    let read = |edge: &EdgePoint, step: usize| {
        let distance_px = distance_mm(step) / pixel_mm;
        let place = to_scan.transform_point2(edge.beyond(distance_px));
        let cell = pyramid.in_cells(place);
        (expected.is_open_beyond(edge, distance_px) && pyramid.shows(place))
            .then(|| pyramid.cells.sample(cell.x, cell.y))
    };
    let mut falls = vec![Vec::new(); STEPS];
    // Most of a lattice's outline faces its own struts, or the aisles between them.
    let is_open = |edge: &&EdgePoint| {
        (0..STEPS / 2).all(|step| {
            without_gaps.nearest(edge.beyond(distance_mm(step) / pixel_mm)) != Some(true)
        })
    };
    let open = Vec::from_iter(expected.outline.iter().filter(is_open));
    for edge in open.iter().step_by(open.len().div_ceil(MOST_RAYS).max(1)) {
        let ray: Vec<f32> = (0..=STEPS).map_while(|step| read(edge, step)).collect();
        (falls.iter_mut().zip(ray.array_windows()))
            .for_each(|(falls, [near, far])| falls.push(near - far));
    }
    // Slanting rays leave the halo later than others, and a median would see none of them leave.
    let most = MOST_FALL * edge_step;
    let trusted = |falls: Vec<f32>| {
        let sum: f32 = falls.iter().map(|fall| fall.min(most).max(-most)).sum();
        (falls.len() >= FEWEST_RAYS).then(|| sum / falls.len() as f32)
    };
    let falls: Vec<f32> = falls.into_iter().map_while(trusted).collect();
    let of_shading = median(falls.iter().copied()).unwrap_or(0.0);
    let mut level = 0.0;
    let rings = falls.iter().enumerate().rev().map(|(step, fall)| {
        level += fall - of_shading;
        (distance_mm(step) + STEP_MM / 2.0, level)
    });
    let rings: Vec<_> = rings.collect();
    if level > LEAST_SHARE * edge_step {
        rings
    } else {
        Vec::new()
    }
}
