//! Flat-field correction, with a nearest-neighbour warp onto the reference's grid in the same pass.
//!
//! The frame is turned by a degree or two at most, so long stretches of a row come from one row of
//! the scan. Taking the nearest pixel makes each stretch a copy; it keeps areas, and errs by less
//! than half a pixel with no bias. imageproc's warp maps every pixel by itself, and in a pass of its own.

use std::ops::Range;

use glam::{Affine2, DVec2, Vec2};
use image::GrayImage;
use rayon::prelude::*;

use super::levels::Shading;
use super::observed::{MELT, POWDER};
use crate::raster::{Bitmap, Gray16, Mask, Plane, mix};

/// Some columns of a reference row, and where they start in the scan.
struct Stretch {
    columns: Range<usize>,
    scan_column: usize,
    scan_row: usize,
}

/// The stretches of a row that lie in the scan, which has the reference's size.
fn stretches(
    to_scan: &Affine2,
    row: usize,
    [width, height]: [usize; 2],
) -> impl Iterator<Item = Stretch> {
    /// Places are in fixed point, where rounding down is a shift.
    const ONE: i64 = 1 << 32;
    let fixed = |point: DVec2| (point * ONE as f64).as_i64vec2();
    // How far the scan's pixel has drifted from the same column, and from row 0.
    let start = fixed(
        to_scan
            .transform_point2(Vec2::new(0.0, row as f32))
            .as_dvec2()
            + 0.5,
    );
    let per_column = fixed((to_scan.x_axis - Vec2::X).as_dvec2());
    let columns_per_unit = per_column.abs().as_dvec2().max(DVec2::ONE).recip();
    let columns_until_whole = move |axis: usize, place: i64| {
        let past = place & (ONE - 1);
        let to_go = if per_column[axis] >= 0 {
            ONE - 1 - past
        } else {
            past
        };
        (to_go as f64 * columns_per_unit[axis]) as isize + 1
    };
    let mut column = 0;
    let all = std::iter::from_fn(move || {
        let (first, drift) = (column, start + per_column * column as i64);
        column = (first
            + columns_until_whole(0, drift.x)
                .min(columns_until_whole(1, drift.y))
                .min(width as isize))
        .min(width as isize);
        (first < column).then(|| {
            (
                first..column,
                drift.x.div_euclid(ONE) as isize,
                drift.y.div_euclid(ONE) as isize,
            )
        })
    });
    all.filter_map(move |(columns, across, scan_row)| {
        let (first, end) = (
            columns.start.max(-across),
            columns.end.min(width as isize - across),
        );
        let is_inside = first < end && (0..height as isize).contains(&scan_row);
        is_inside.then(|| Stretch {
            columns: first as usize..end as usize,
            scan_column: (first + across) as usize,
            scan_row: scan_row as usize,
        })
    })
}

/// The levelled image, and the pixels of it that the scan reaches. The rest are left as powder.
pub fn flat_field(image: &Gray16, to_scan: &Affine2, shading: &Shading) -> (GrayImage, Bitmap) {
    let _stage = tracing::trace_span!("flat field").entered();
    let size @ [width, height] = [image.width() as usize, image.height() as usize];
    let spacing_px = shading.powder.spacing_px as usize;
    let gains = shading.step.mapped(|step| f32::from(MELT - POWDER) / step);
    let mut levelled = GrayImage::new(image.width(), image.height());
    let mut reached = vec![0..0; height];
    let bands = levelled
        .par_chunks_mut(spacing_px * width)
        .zip(reached.par_chunks_mut(spacing_px));
    bands.enumerate().for_each(|(band, (out, reached))| {
        let along =
            |nodes: &Plane| [band, band + 1].map(|row| expand(nodes.row(row), spacing_px, width));
        let (powders, gains) = (along(&shading.powder.nodes), along(&gains.nodes));
        let mut values = vec![0; width];
        for (down, (out, reached)) in out.chunks_exact_mut(width).zip(reached).enumerate() {
            for Stretch {
                columns,
                scan_column,
                scan_row,
            } in stretches(to_scan, band * spacing_px + down, size)
            {
                values[columns.clone()].copy_from_slice(
                    &image.as_raw()[scan_row * width + scan_column..][..columns.len()],
                );
                *reached = if reached.end == 0 {
                    columns.start
                } else {
                    reached.start
                }..columns.end;
            }
            level_row(
                &values,
                &powders,
                &gains,
                down as f32 / spacing_px as f32,
                out,
            );
            out[..reached.start].fill(POWDER);
            out[reached.end..].fill(POWDER);
        }
    });
    let mut in_scan = Bitmap::empty(width, height);
    reached
        .into_iter()
        .enumerate()
        .for_each(|(row, columns)| in_scan.fill(row, columns));
    (levelled, in_scan)
}

/// A row of nodes as a row of pixels.
fn expand(nodes: &[f32], spacing_px: usize, width: usize) -> Vec<f32> {
    let mut values = vec![0.0; width];
    for (values, pair) in values.chunks_mut(spacing_px).zip(nodes.windows(2)) {
        let per_px = (pair[1] - pair[0]) / spacing_px as f32;
        values
            .iter_mut()
            .zip(0..)
            .for_each(|(value, px): (_, i32)| *value = pair[0] + per_px * px as f32);
    }
    values
}

/// `powders` and `gains` are those of the rows of nodes above and below.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn level_row(
    values: &[u16],
    powders: &[Vec<f32>; 2],
    gains: &[Vec<f32>; 2],
    down: f32,
    out: &mut [u8],
) {
    // Adding this leaves the rounded value in the low bits. A cast would not vectorise as well.
    const ROUNDER: f32 = (1 << 23) as f32;
    let width = out.len();
    let values = &values[..width];
    let [powder_above, powder_below, gain_above, gain_below] =
        [&powders[0], &powders[1], &gains[0], &gains[1]].map(|row| &row[..width]);
    for x in 0..width {
        let above_powder = f32::from(values[x]) - mix(powder_above[x], powder_below[x], down);
        let levelled = f32::from(POWDER) + above_powder * mix(gain_above[x], gain_below[x], down);
        out[x] = (levelled.clamp(0.0, 255.0) + ROUNDER).to_bits() as u8;
    }
}

/// The pixels of the reference's grid that come from `holes` in the scan.
pub fn holes_on_reference(holes: &Mask, to_scan: &Affine2) -> Bitmap {
    let size @ [width, height] = [holes.width(), holes.height()];
    let mut moved = Bitmap::empty(width, height);
    if holes.is_empty() {
        return moved;
    }
    for row in 0..height {
        for Stretch {
            columns,
            scan_column,
            scan_row,
        } in stretches(to_scan, row, size)
        {
            let on_reference = |column: u16| {
                (usize::from(column).saturating_sub(scan_column) + columns.start).min(columns.end)
            };
            holes
                .row(scan_row)
                .iter()
                .for_each(|hole| moved.fill(row, on_reference(hole.start)..on_reference(hole.end)));
        }
    }
    moved
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stretches_pick_the_nearest_pixel() {
        let size = [300, 200];
        let turned = |scale, angle, x, y| {
            Affine2::from_scale_angle_translation(Vec2::splat(scale), angle, Vec2::new(x, y))
        };
        for to_scan in [
            Affine2::IDENTITY,
            turned(1.02, 0.03, -7.3, 4.1),
            turned(0.98, -0.035, 20.0, -9.5),
            turned(1.0, 0.0, 400.0, 0.0),
        ] {
            for row in 0..size[1] {
                let mut sources = vec![None; size[0]];
                for stretch in stretches(&to_scan, row, size) {
                    for (along, column) in stretch.columns.enumerate() {
                        sources[column] = Some(Vec2::new(
                            (stretch.scan_column + along) as f32,
                            stretch.scan_row as f32,
                        ));
                    }
                }
                for (column, source) in sources.into_iter().enumerate() {
                    let exact = to_scan.transform_point2(Vec2::new(column as f32, row as f32));
                    let nearest_inside = exact.clamp(Vec2::ZERO, Vec2::new(299.0, 199.0));
                    match source {
                        Some(source) => assert!((source - exact).abs().max_element() < 0.55),
                        None => assert!((nearest_inside - exact).abs().max_element() > 0.45),
                    }
                }
            }
        }
    }
}
