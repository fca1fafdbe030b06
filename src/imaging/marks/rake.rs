//! The lines that the rake's teeth leave in the powder. They follow the bed's X, not the scan's rows.

use std::f32::consts::SQRT_2;

use image::GrayImage;

use super::{trusted_median, without_mark};
use crate::imaging::stats::spread;
use crate::imaging::{Expected, melt_share};
use crate::raster::Bitmap;

/// Each row is read at this many places, and so many rows show whether there are lines.
const READINGS_IN_A_ROW: usize = 96;
const SAMPLED_ROWS: usize = 48;
/// Lines with a smaller standard deviation, as a share of the contrast, do no harm.
const LEAST_SPREAD: f32 = 0.04;
/// Lines differ over this distance. Halos may fill a row too, but they are wider.
const APART_MM: f32 = 0.7;
/// No more than this many standard deviations of a row are the rake's.
const MOST_SIGMAS: f32 = 4.5;
/// A row that is this near to melt is no line of the rake's at all.
const MOST_SHARE: f32 = 0.75;

/// Says whether there were any.
pub fn remove(levelled: &mut GrayImage, expected: &Expected, seen: &Bitmap, pixel_mm: f32) -> bool {
    let (width, height) = (seen.width(), seen.height());
    let line_of = |row: usize, values: &[u8]| {
        let columns = (0..width).step_by(width.div_ceil(READINGS_IN_A_ROW));
        let powder =
            columns.filter(|&column| seen.get(column, row) && !expected.anything.get(column, row));
        trusted_median(powder.map(|column| melt_share(values[column])).collect())
    };
    let line_at = |row: usize| line_of(row, &levelled.as_raw()[row * width..][..width]);
    let apart_px = (APART_MM / pixel_mm).ceil() as usize;
    let sampled = (apart_px..height)
        .step_by(height.div_ceil(SAMPLED_ROWS))
        .filter_map(|row| Some((line_at(row)? - line_at(row - apart_px)?) / SQRT_2));
    let Some(spread) = spread(sampled).filter(|&spread| spread >= LEAST_SPREAD) else {
        return false;
    };
    let most = MOST_SIGMAS * spread;
    let powder = seen.clone().without(&expected.anything);
    for (row, values) in levelled.chunks_exact_mut(width).enumerate() {
        let Some(line) = line_of(row, values).filter(|line| line.abs() < MOST_SHARE) else {
            continue;
        };
        let line = line.clamp(-most, most);
        let unmarked: [u8; 256] = std::array::from_fn(|value| without_mark(value as u8, line));
        for columns in powder.runs_in(row, 0..width) {
            (values[columns].iter_mut()).for_each(|value| *value = unmarked[usize::from(*value)]);
        }
    }
    true
}
