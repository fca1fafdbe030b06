//! Finds the rows in which the sensor sat at either end of its range, and so showed nothing.

use super::segments::Segments;
use crate::imaging::stats::quantile;
use crate::raster::{Frame, Mask};

/// A row within this share of the full scale of either end is stuck there.
const RAIL_SHARE: f32 = 0.003;
/// A level is ordinary if this share of the live rows has it too.
const ORDINARY_SHARE: f32 = 0.1;
/// One pixel in so many is enough to tell.
const STRIDE_PX: usize = 16;

/// The pixels that arrived, less the stuck rows.
pub fn without_stuck_rows(frame: &Frame, segments: &Segments) -> Mask {
    let full_scale = f32::from(frame.full_scale);
    let margin = RAIL_SHARE * full_scale;
    let mut usable = frame.received.clone();
    for rail in [0.0, full_scale] {
        let is_stuck = |row: usize| {
            segments.means[row]
                .iter()
                .all(|mean| (mean - rail).abs() <= margin)
        };
        if (0..usable.height()).any(is_stuck) && !is_ordinary_level(frame, rail, margin, is_stuck) {
            let stuck = Mask::from_rows(usable.width(), usable.height(), |row, out| {
                if is_stuck(row) {
                    out.push(0..segments.width, ());
                }
            });
            usable = usable.without(&stuck);
        }
    }
    usable
}

/// Whether the live rows have much of this level too, as those of a drawing on black do.
fn is_ordinary_level(
    frame: &Frame,
    rail: f32,
    margin: f32,
    is_stuck: impl Fn(usize) -> bool,
) -> bool {
    let width = frame.received.width();
    let live = frame.received.iter().filter(|&(row, _)| !is_stuck(row));
    let values = live.flat_map(|(row, run)| {
        frame.samples.as_raw()[row * width..][run.columns()]
            .iter()
            .step_by(STRIDE_PX)
    });
    quantile(
        values.map(|&value| (f32::from(value) - rail).abs()),
        ORDINARY_SHARE,
    )
    .is_some_and(|distance| distance <= margin)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::Gray16;

    fn usable_rows(value_at: impl Fn(u32, u32) -> u16) -> usize {
        let frame = Frame::whole(
            Gray16::from_fn(64, 10, |x, y| [value_at(x, y)].into()),
            4095,
        );
        without_stuck_rows(&frame, &Segments::of(&frame.samples)).area_px() / 64
    }

    #[test]
    fn rows_at_either_rail_are_dropped() {
        assert_eq!(
            usable_rows(|x, y| [2, 4095, 1200][y.min(2) as usize] - (x % 2) as u16),
            8
        );
        assert_eq!(usable_rows(|x, _| (x % 4) as u16), 0);
    }

    #[test]
    fn the_empty_rows_of_a_drawing_are_kept() {
        assert_eq!(
            usable_rows(|x, y| if y > 6 && x > 40 { 4095 } else { 0 }),
            10
        );
    }
}
