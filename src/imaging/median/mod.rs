//! ImageJ's circular median filter, on 16 bits.
//!
//! imageproc's has a square window, and takes only 8 bits.

mod network;

use rayon::prelude::*;

use crate::raster::{Gray16, LINE_PX};

/// Rows that a thread filters in one go. Each band reads a few rows of its neighbours again.
pub const BAND_ROWS: usize = 96;

/// The median of the pixels with dx² + dy² <= floor(radius²) + 1. Edge pixels repeat outwards.
///
/// A radius of 0 leaves the image as it is.
pub fn median(image: &Gray16, radius_px: f64) -> Gray16 {
    let _stage = tracing::trace_span!("median").entered();
    let width = image.width() as usize;
    let read_row =
        |row: usize, out: &mut [u16]| out.copy_from_slice(&image.as_raw()[row * width..][..width]);
    let mut filtered = Gray16::new(image.width(), image.height());
    let bands = filtered.par_chunks_mut(BAND_ROWS * width).enumerate();
    bands.for_each(|(band, out)| median_band(&read_row, image, radius_px, band * BAND_ROWS, out));
    filtered
}

/// The rows of [`median`] from `top` on. `read_row` makes the image out of `source`, so that it is
/// never held whole.
pub fn median_band(
    read_row: &dyn Fn(usize, &mut [u16]),
    source: &Gray16,
    radius_px: f64,
    top: usize,
    out: &mut [u16],
) {
    let (width, height) = (source.width() as usize, source.height() as usize);
    let half_widths = half_widths(radius_px);
    let reach = half_widths.len() / 2;
    let read_padded = |row_plus_reach: usize, line: &mut [u16]| {
        read_row(
            row_plus_reach.saturating_sub(reach).min(height - 1),
            &mut line[reach..][..width],
        );
        let (first, last) = (line[reach], line[reach + width - 1]);
        line[..reach].fill(first);
        line[reach + width..][..reach].fill(last);
    };
    // Each line's first real pixel begins a line of the cache, where vectors are stored quickest.
    let stride = (width + 2 * reach + network::OVERRUN_PX).next_multiple_of(LINE_PX);
    let mut buffer = vec![0; stride * (2 * reach + 2) + LINE_PX];
    let lead = buffer[reach..].as_ptr().align_offset(2 * LINE_PX) % LINE_PX;
    let mut lines = Vec::from_iter(buffer[lead..].chunks_exact_mut(stride));
    for (index, line) in lines[2..].iter_mut().enumerate() {
        read_padded(top + index, line);
    }
    for (pair, out) in out.chunks_mut(2 * width).enumerate() {
        lines.rotate_left(2);
        for (index, line) in lines.iter_mut().enumerate().skip(2 * reach) {
            read_padded(top + 2 * pair + index, line);
        }
        let (upper, lower) = match out.split_at_mut(width) {
            (upper, []) => (upper, &mut vec![0; width][..]),
            both => both,
        };
        match &lines[..] {
            [a, b, c, d, e, f] if half_widths == network::HALF_WIDTHS => {
                let next_row = height.min(top + 2 * pair + reach + 2);
                let ahead = &source.as_raw()[next_row * width..];
                network::median_rows([a, b, c, d, e, f], upper, lower, ahead)
            }
            _ => {
                select_row(&lines, &half_widths, upper);
                select_row(&lines[1..], &half_widths, lower);
            }
        }
    }
}

/// How far the neighbourhood reaches to each side, for each of its rows.
fn half_widths(radius_px: f64) -> Vec<usize> {
    if radius_px <= 0.0 {
        return vec![0];
    }
    let limit = (radius_px * radius_px) as usize + 1;
    let reach = limit.isqrt();
    (0..=2 * reach)
        .map(|row| (limit - row.abs_diff(reach).pow(2)).isqrt())
        .collect()
}

/// The plain way, for any neighbourhood.
fn select_row(lines: &[&mut [u16]], half_widths: &[usize], out: &mut [u16]) {
    let reach = half_widths.len() / 2;
    let mut values = Vec::new();
    for (column, out) in (reach..).zip(out) {
        values.clear();
        for (line, &half_width) in lines.iter().zip(half_widths) {
            values.extend_from_slice(&line[column - half_width..=column + half_width]);
        }
        let middle = values.len() / 2;
        *out = *values.select_nth_unstable(middle).1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn naive(image: &Gray16, radius: f64) -> Gray16 {
        let limit = (radius * radius).floor() as i64 + 1;
        let (width, height) = (i64::from(image.width()), i64::from(image.height()));
        Gray16::from_fn(image.width(), image.height(), |x, y| {
            let offsets = (-5..=5).flat_map(|dy| (-5..=5).map(move |dx| (dx, dy)));
            let mut values: Vec<u16> = offsets
                .filter(|(dx, dy)| dx * dx + dy * dy <= limit)
                .map(|(dx, dy)| {
                    (
                        (i64::from(x) + dx).clamp(0, width - 1),
                        (i64::from(y) + dy).clamp(0, height - 1),
                    )
                })
                .map(|(x, y)| image[(x as u32, y as u32)][0])
                .collect();
            values.sort_unstable();
            image::Luma([values[values.len() / 2]])
        })
    }

    #[test]
    fn every_radius_and_size_agrees_with_sorting() {
        let mut rng = fastrand::Rng::with_seed(5);
        for (width, height) in [(1, 1), (2, 7), (96, 3), (97, 4), (470, 6), (9, 200)] {
            let image = Gray16::from_fn(width, height, |_, _| image::Luma([rng.u16(..)]));
            for radius in [0.5, 1.0, 2.0, 2.5, 4.0] {
                assert_eq!(
                    median(&image, radius),
                    naive(&image, radius),
                    "{width} x {height}, radius {radius}"
                );
            }
            assert_eq!(median(&image, 0.0), image);
        }
    }

    /// At radius 1, ImageJ's disc is the square of nine.
    #[test]
    fn the_smallest_square_agrees_with_imageproc() {
        let mut rng = fastrand::Rng::with_seed(8);
        let image = image::GrayImage::from_fn(40, 30, |_, _| [rng.u8(..)].into());
        let widened = |image| imageproc::map::map_subpixels(image, u16::from);
        let theirs = imageproc::filter::median_filter(&image, 1, 1);
        assert_eq!(median(&widened(&image), 1.0), widened(&theirs));
    }
}
