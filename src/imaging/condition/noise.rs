//! The sensor's white noise, from differences between rows that the beam's spot is too wide to make.
//!
//! Each row is scanned at another time, so rows share no noise, however slow the amplifier is. The
//! second difference down three rows cancels the bed; taking that of the next few pixels from it
//! cancels flicker and hum. Texture on a part is therefore never mistaken for noise.

use super::table::Table;
use crate::imaging::Class;
use crate::imaging::stats::spread;
use crate::raster::Frame;

/// Pixels summed along a row, which takes in the noise that the amplifier has smeared along it.
const RUN_PX: usize = 8;
/// The sum of the squares of the weights: (1, -2, 1) down, and (1, -1) across.
const GAIN: f32 = 12.0;
/// With fewer readings from powder, melt is read too.
const FEWEST_READINGS: usize = 100;

/// The standard deviation of one sample, in the sensor's units.
pub fn white_noise(frame: &Frame, table: &Table) -> f32 {
    let width = frame.samples.width() as usize;
    let Some(last_start) = width.checked_sub(2 * RUN_PX) else {
        return 0.0;
    };
    let across = |row: usize, start: usize| {
        let values = &frame.samples.as_raw()[row * width + start..][..2 * RUN_PX];
        let sum = |values: &[u16]| values.iter().map(|&value| i32::from(value)).sum::<i32>();
        (sum(&values[..RUN_PX]) - sum(&values[RUN_PX..])) as f32
    };
    let is_whole = |row: usize| table.rows.get(row).is_some_and(Option::is_some);
    let readings = |class: Class| {
        let rows = table.sampled_rows().map(|(row, _)| row);
        rows.filter(|&row| is_whole(row + 1) && is_whole(row + 2))
            .flat_map(move |row| table.stretches(row, class).map(move |at| (row, at)))
            .step_by(2)
            .map(|(row, stretch)| {
                let columns = table.classes.columns(stretch);
                let middle = columns.start.midpoint(columns.end);
                let start = middle.saturating_sub(RUN_PX).min(last_start);
                across(row, start) - 2.0 * across(row + 1, start) + across(row + 2, start)
            })
    };
    let mut all: Vec<f32> = readings(Class::Powder).collect();
    if all.len() < FEWEST_READINGS {
        all.extend(readings(Class::Melt));
    }
    spread(all).unwrap_or(0.0) / (GAIN * RUN_PX as f32).sqrt()
}
