//! Flat-field correction: each pixel less the powder's level there, over the contrast there.
//!
//! The frame is moved onto the reference's grid in the same pass.

use glam::Affine2;
use image::GrayImage;
use rayon::prelude::*;

use super::levels::Shading;
use super::observed::{MELT, POWDER};
use super::warp::{RUN_PX, WarpedRow};
use crate::raster::{Bitmap, Gray16, Mask, Plane, add_scaled};

/// The levelled image, and the pixels of it that the scan reaches. The rest are left as powder.
pub fn flat_field(image: &Gray16, to_scan: &Affine2, shading: &Shading) -> (GrayImage, Bitmap) {
    let _stage = tracing::trace_span!("flat field").entered();
    let [width, height] = [image.width() as usize, image.height() as usize];
    let spacing_px = shading.powder.spacing_px as usize;
    let gains = shading.step.mapped(|step| f32::from(MELT - POWDER) / step);
    let mut levelled = GrayImage::new(image.width(), image.height());
    let mut reached = vec![0..0; height];
    let bands = levelled
        .par_chunks_mut(spacing_px * width)
        .zip(reached.par_chunks_mut(spacing_px));
    bands.enumerate().for_each(|(band, (out, reached))| {
        let along = |nodes: &Plane| {
            let [above, mut rise] =
                [band, band + 1].map(|row| expand(nodes.row(row), spacing_px, width));
            add_scaled(&mut rise, &above, -1.0);
            [above, rise]
        };
        let (powders, gains) = (along(&shading.powder.nodes), along(&gains.nodes));
        let mut values = vec![0; width + RUN_PX];
        for (down, (out, reached)) in out.chunks_exact_mut(width).zip(reached).enumerate() {
            *reached =
                WarpedRow::new(to_scan, band * spacing_px + down, width).read(image, &mut values);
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
    let in_scan = Mask::from_rows(width, height, |row, out| out.push(reached[row].clone(), ()));
    (levelled, Bitmap::of_mask(&in_scan))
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

/// `powders` and `gains` are those of the row of nodes above, and their rise to the one below.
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
    let [powder, powder_rise, gain, gain_rise] =
        [&powders[0], &powders[1], &gains[0], &gains[1]].map(|row| &row[..width]);
    for x in 0..width {
        let above_powder = f32::from(values[x]) - (powder[x] + powder_rise[x] * down);
        let levelled = f32::from(POWDER) + above_powder * (gain[x] + gain_rise[x] * down);
        out[x] = (levelled.clamp(0.0, 255.0) + ROUNDER).to_bits() as u8;
    }
}
