//! Finds the long, shallow grooves that part the swellings of an overheated surface.
//!
//! This is a steered valley filter with hysteresis, as in Canny's edge detector. A cell is in a
//! valley if the melt on both sides of it is brighter, which holds for neither a step nor a wide
//! band. A groove is a long valley that is deep somewhere.

use std::ops::Range;

use glam::DVec2;

use super::patch::Patch;
use crate::raster::{Bitmap, Plane, regions};

/// A groove is about 0.6 mm wide, so its banks are read this far to each side,
const BANK_MM: f64 = 0.5;
/// at three places this far apart along it. A lone pore shows at only one of them.
const ALONG_MM: f64 = 0.3;
const DIRECTIONS: u32 = 4;
/// Depths as shares of the contrast, each with the standard deviations of the noise that it must
/// also pass: all along a groove, and at its deepest.
const LEAST_DEPTH: [f32; 2] = [0.045, 1.9];
const PEAK_DEPTH: [f32; 2] = [0.09, 3.5];
const SHORTEST_MM: f64 = 2.0;
/// A valley whose floor is darker than this has not melted at all, and is a finding.
const LOWEST_FLOOR: f32 = 0.4;
/// Outside the interior a bank is too low and a floor too high, so neither makes a valley.
const BANK_AND_FLOOR_OUTSIDE: [f32; 2] = [-1.0, 3.0];

/// The cells along the grooves in `interior`.
pub fn find(patch: &Patch, interior: &Bitmap) -> Bitmap {
    let depths = valley_depths(patch, interior);
    let [least, peak] =
        [LEAST_DEPTH, PEAK_DEPTH].map(|[depth, sigmas]| depth.max(sigmas * patch.sensor_noise));
    let valleys = depths.select(interior, |depth| depth > least);
    let valleys = patch.select(&valleys, |value| value > LOWEST_FLOOR);
    let mut grooves = Bitmap::empty(interior.width(), interior.height());
    for valley in regions(&valleys.to_mask()) {
        if patch.length_mm(&valley) >= SHORTEST_MM
            && valley
                .pixels()
                .any(|(column, row)| depths.row(row)[column] > peak)
        {
            valley.paint(&mut grooves);
        }
    }
    grooves
}

/// How far each cell of `interior` lies below the lower of its banks, in the direction where that is most.
fn valley_depths(patch: &Patch, interior: &Bitmap) -> Plane {
    let (width, height) = (interior.width(), interior.height());
    let inside = interior.to_mask();
    let outside = inside.complement();
    let [banks, floors] = BANK_AND_FLOOR_OUTSIDE.map(|value| {
        let mut plane = patch.smooth.clone();
        plane.fill(&outside, value);
        plane.values
    });
    let mut depths = Plane::zeros(width, height);
    for direction in 0..DIRECTIONS {
        let across =
            DVec2::from_angle(std::f64::consts::PI * f64::from(direction) / f64::from(DIRECTIONS));
        let in_cells = |mm: DVec2| (mm / DVec2::from(patch.cell_mm)).round().as_ivec2();
        let (bank, along) = (
            in_cells(across * BANK_MM),
            in_cells(across.perp() * ALONG_MM),
        );
        let [margin_x, margin_y] = (bank.abs() + along.abs()).as_usizevec2().into();
        let [bank, along] =
            [bank, along].map(|cells| cells.y as isize * width as isize + cells.x as isize);
        for (row, run) in inside.iter() {
            let Range { start, end } = run.columns();
            let columns = start.max(margin_x)..end.min(width.saturating_sub(margin_x));
            if columns.is_empty() || row < margin_y || row + margin_y >= height {
                continue;
            }
            let (start, length) = (row * width + columns.start, columns.len());
            let cut = |place: isize| {
                let from = |offset: isize| start.wrapping_add_signed(place + offset);
                [
                    &banks[from(-bank)..],
                    &floors[from(0)..],
                    &banks[from(bank)..],
                ]
            };
            deepen(
                &mut depths.values[start..][..length],
                [cut(-along), cut(0), cut(along)],
            );
        }
    }
    depths
}

/// Raises each depth to the median of three cuts across a valley, each a bank, a floor and a bank.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn deepen(depths: &mut [f32], cuts: [[&[f32]; 3]; 3]) {
    let mut cuts = cuts;
    for values in cuts.as_flattened_mut() {
        *values = &values[..depths.len()];
    }
    for (at, depth) in depths.iter_mut().enumerate() {
        let of = |[left, floor, right]: [&[f32]; 3]| left[at].min(right[at]) - floor[at];
        let (a, b, c) = (of(cuts[0]), of(cuts[1]), of(cuts[2]));
        *depth = depth.max(a.min(b).max(a.max(b).min(c)));
    }
}
