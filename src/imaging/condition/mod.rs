//! Undoes what the scan and the link did to a frame, before the median: holes, stuck rows, the
//! shift between odd and even rows, mains hum, the amplifier's droop, and steps and flicker.

mod droop;
mod hum;
mod noise;
mod row_levels;
mod row_shift;
mod segments;
mod stuck;
mod table;

use std::borrow::Cow;

use droop::Droop;
use hum::Hum;
pub use noise::white_noise;
use row_levels::RowLevels;
pub use row_levels::SignalScale;
use segments::Segments;
pub use table::{Classes, Table};

use super::Expected;
use crate::config::{ImagingConfig, Raster};
use crate::raster::{Frame, Gray16, Mask};

/// A frame whose corrected rows are made as they are read.
pub struct Conditioned<'a> {
    samples: Cow<'a, Gray16>,
    /// The pixels that arrived, less the rows in which the sensor was stuck.
    pub usable: Mask,
    /// How far the odd rows lay to the right of the even ones.
    pub row_shift_px: f32,
    segments: Segments,
    hums: Vec<Hum>,
    droop: Option<Droop>,
    row_levels: Option<RowLevels>,
    full_scale: u16,
    raster: Raster,
}

impl<'a> Conditioned<'a> {
    /// `last_row_shift_px` serves where the frame has too few edges to show the shift.
    pub fn new(
        frame: &'a Frame,
        expected: &Expected,
        config: &ImagingConfig,
        last_row_shift_px: f32,
    ) -> Self {
        let _stage = tracing::trace_span!("condition").entered();
        let segments = Segments::of(&frame.samples);
        let usable = stuck::without_stuck_rows(frame, &segments);
        let samples = with_holes_filled(&frame.samples, &usable);
        let row_shift_px = match config.raster {
            Raster::Unidirectional => 0.0,
            Raster::Serpentine => row_shift::measure(&samples).unwrap_or(last_row_shift_px),
        };
        let hums = hum::find(&segments, &usable, &expected.anything, config.raster);

        Self {
            samples,
            usable,
            row_shift_px,
            segments,
            hums,
            droop: None,
            row_levels: None,
            full_scale: frame.full_scale,
            raster: config.raster,
        }
    }

    /// Measures the errors that only show once it is known where the powder is, and undoes them
    /// from now on. `droop_rate` is carried from frame to frame.
    pub fn level_rows(&mut self, mut table: Table, scale: SignalScale, droop_rate: &mut f32) {
        self.droop = Droop::measure(&table, self.raster, scale.contrast.abs(), droop_rate);
        self.droop
            .iter()
            .for_each(|droop| droop.undo_in(&mut table));
        self.row_levels = RowLevels::measure(table, scale, self.droop.is_some());
    }

    pub fn usable_share(&self) -> f64 {
        self.usable.area_px() as f64 / self.samples.len() as f64
    }

    /// Whether [`Self::level_rows`] found anything to undo.
    pub fn has_levelled_rows(&self) -> bool {
        self.droop.is_some() || self.row_levels.is_some()
    }

    /// The rows at which the sensor's level stepped.
    pub fn step_rows(&self) -> &[usize] {
        self.row_levels
            .as_ref()
            .map_or(&[], |levels| &levels.step_rows)
    }

    pub fn read_row(&self, row: usize, out: &mut [u16]) {
        let width = out.len();
        // Whole pixels only: interpolating would blur, and the median hides the half that is left.
        let shift_px = self.row_shift_px.round() as isize;
        let to_the_left_px = if row % 2 == 1 {
            shift_px - shift_px / 2
        } else {
            -(shift_px / 2)
        };
        copy_shifted(
            &self.samples.as_raw()[row * width..][..width],
            to_the_left_px,
            out,
        );
        self.hums.iter().for_each(|hum| hum.remove(row, out));
        if let Some(droop) = &self.droop {
            droop.undo(row, out, self.full_scale);
        }
        if let Some(levels) = &self.row_levels {
            levels.remove(row, out, self.full_scale);
        }
    }

    pub fn to_image(&self) -> Gray16 {
        let mut image = Gray16::new(self.samples.width(), self.samples.height());
        let rows = image.chunks_exact_mut(self.samples.width() as usize);
        rows.enumerate()
            .for_each(|(row, out)| self.read_row(row, out));
        image
    }
}

fn runs_back(row: usize, raster: Raster) -> bool {
    raster == Raster::Serpentine && row % 2 == 1
}

/// A sample at either end of the range stays there, so that a saturated sensor still shows as one.
#[inline]
fn corrected(value: u16, by: f32, full_scale: u16) -> u16 {
    match value == 0 || value >= full_scale {
        true => value,
        false => ((f32::from(value) + by + 0.5) as u16).min(full_scale),
    }
}

/// Moves a row, and repeats its end pixel into the space that opens.
fn copy_shifted(row: &[u16], to_the_left_px: isize, out: &mut [u16]) {
    let distance = to_the_left_px.unsigned_abs().min(row.len());
    let kept = row.len() - distance;
    if to_the_left_px >= 0 {
        out[..kept].copy_from_slice(&row[distance..]);
        out[kept..].fill(row[row.len() - 1]);
    } else {
        out[distance..].copy_from_slice(&row[..kept]);
        out[..distance].fill(row[0]);
    }
}

/// Fills each hole from above, or else from below, so that it does not darken its surroundings.
///
/// What is filled in is never judged.
fn with_holes_filled<'a>(samples: &'a Gray16, usable: &Mask) -> Cow<'a, Gray16> {
    let holes = usable.complement();
    if holes.is_empty() {
        return Cow::Borrowed(samples);
    }
    let (width, height) = (usable.width(), usable.height());
    let mut filled = samples.clone();
    let upwards = (1..height).rev().map(|from| (from, from - 1));
    let downwards = (1..height).map(|to| (to - 1, to));
    for (from, to) in upwards.chain(downwards) {
        for hole in holes.row(to) {
            let columns = hole.columns();
            <[u16]>::copy_within(
                &mut filled,
                from * width + columns.start..from * width + columns.end,
                to * width + columns.start,
            );
        }
    }
    Cow::Owned(filled)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holes_take_the_nearest_value_above_or_else_below() {
        let samples = Gray16::from_raw(2, 4, vec![0, 1, 2, 0, 0, 0, 6, 7]).unwrap();
        let usable = Mask::from_fn(2, 4, |x, y| {
            (samples[(x as u32, y as u32)][0] > 0).then_some(())
        });
        assert_eq!(
            with_holes_filled(&samples, &usable).as_raw(),
            &[2, 1, 2, 1, 2, 1, 6, 7]
        );
    }

    #[test]
    fn a_shifted_row_repeats_its_end() {
        let shifted = |by| {
            let mut out = [0; 4];
            copy_shifted(&[1, 2, 3, 4], by, &mut out);
            out
        };
        assert_eq!(
            [shifted(1), shifted(-2), shifted(9)],
            [[2, 3, 4, 4], [1, 1, 1, 2], [4; 4]]
        );
    }
}
