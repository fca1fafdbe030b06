//! Finds the level that each row of a scan has to itself: steps and flicker of the beam's current.
//!
//! The method is Tukey's median polish of the powder's readings, as a row's level plus a column's.
//! A row takes a low quantile in place of the median, as excess is always brighter than powder and
//! may cover most of a row. Only steps and ripple are taken out; what is smooth is shading.

use super::corrected;
use super::segments::STRETCHES;
use super::table::{Means, Table};
use crate::imaging::Class;
use crate::imaging::stats::{median, quantile, spread};
use crate::raster::Plane;

const LOW_QUANTILE: f32 = 0.25;
/// The standard error of that quantile, in those of a mean.
const QUANTILE_ERROR: f32 = 1.36;
const FEWEST_READINGS: usize = 6;
/// A step is at least this share of the contrast, and this many times the usual change from row to row.
const LEAST_STEP: f32 = 0.15;
const STEP_SIGMAS: f32 = 6.0;
/// A step is read between this many rows on each side, which outvote a spike or a line of the rake's.
const STEP_ROWS: usize = 4;
/// More steps than this are ripple.
const MOST_STEPS: usize = 4;
/// Ripple is at least this share of the contrast, and this many times the error of a row's level.
const LEAST_RIPPLE: f32 = 0.025;
const RIPPLE_SIGMAS: f32 = 2.5;
/// Rounding to the sensor's smallest step makes steps of one such, and ripple of under one.
const STEP_QUANTA: f32 = 2.5;
/// Ripple is looked for between rows this far apart, for narrow lines and for wide ones.
const RIPPLE_LAGS_ROWS: [usize; 2] = [4, 14];
/// What varies more slowly than this Gaussian is shading.
const SHADING_ROWS: f64 = 50.0;

/// What a row's level is measured against, in the sensor's units.
#[derive(Clone, Copy)]
pub struct SignalScale {
    /// Melt less powder; negative where melt is dark.
    pub contrast: f32,
    pub quantum: f32,
}

pub struct RowLevels {
    /// What the sensor added to each row.
    of_sensor: Vec<f32>,
    /// The rows at which the level stepped.
    pub step_rows: Vec<usize>,
}

impl RowLevels {
    /// `None` if the rows need nothing. After a droop is undone, no row's level can be trusted.
    pub fn measure(table: Table, scale: SignalScale, had_droop: bool) -> Option<Self> {
        let (mut levels, error) = polish(&table, scale.contrast.signum())?;
        let (mut of_sensor, step_rows) = steps(&table, &levels, scale);
        (levels.iter_mut().zip(&of_sensor)).for_each(|(level, step)| *level -= step);
        if had_droop {
            add(&mut of_sensor, &levels);
        } else if let Some(ripple) = ripple(&table, &levels, error, scale)
            && is_of_sensor(&table, &ripple)
        {
            add(&mut of_sensor, &ripple);
        } else if step_rows.is_empty() {
            return None;
        }
        let usual = median(of_sensor.iter().copied())?;
        of_sensor.iter_mut().for_each(|level| *level -= usual);
        Some(Self {
            of_sensor,
            step_rows,
        })
    }

    pub fn remove(&self, row: usize, values: &mut [u16], full_scale: u16) {
        let by = -self.of_sensor[row];
        (values.iter_mut()).for_each(|value| *value = corrected(*value, by, full_scale));
    }
}

fn add(sums: &mut [f32], values: &[f32]) {
    crate::raster::add_scaled(sums, values, 1.0);
}

/// Each row's level, and its standard error. A row with too little powder repeats the last one's.
fn polish(table: &Table, melt_sign: f32) -> Option<(Vec<f32>, f32)> {
    const ROUNDS: usize = 2;
    let level_of = |row: usize, means: &Means, columns: &Means| {
        let powder = table.stretches(row, Class::Powder);
        let mut readings = [0.0; STRETCHES];
        let count = (readings.iter_mut().zip(powder))
            .map(|(reading, stretch)| *reading = melt_sign * (means[stretch] - columns[stretch]))
            .count();
        let low = (count >= FEWEST_READINGS)
            .then(|| quantile(readings.into_iter().take(count), LOW_QUANTILE))?;
        Some(melt_sign * low?)
    };
    let (mut columns, mut error) = ([0.0; STRETCHES], 0.0);
    for _ in 0..ROUNDS {
        let mut by_column: [Vec<f32>; STRETCHES] = std::array::from_fn(|_| Vec::new());
        let mut rows = 0.0;
        for (row, means) in table.sampled_rows() {
            let Some(level) = level_of(row, means, &columns) else {
                continue;
            };
            rows += 1.0;
            for stretch in table.stretches(row, Class::Powder) {
                by_column[stretch].push(means[stretch] - level);
            }
        }
        columns = by_column
            .each_ref()
            .map(|readings| median(readings.iter().copied()).unwrap_or(0.0));
        let changes = by_column
            .iter()
            .flat_map(|readings| readings.array_windows().map(|[a, b]| b - a));
        let per_row = by_column.iter().map(Vec::len).sum::<usize>() as f32 / rows;
        error = QUANTILE_ERROR * spread(changes)? / (2.0 * per_row).sqrt();
    }
    let measured = (table.rows.iter().enumerate())
        .map(|(row, means)| level_of(row, means.as_ref()?, &columns));
    let measured: Vec<Option<f32>> = measured.collect();
    let mut last = measured.iter().find_map(|&level| level)?;
    let held = measured.into_iter().map(|level| {
        last = level.unwrap_or(last);
        last
    });
    Some((held.collect(), error))
}

/// The sum of the steps down to each row, and the rows at which they come.
fn steps(table: &Table, levels: &[f32], scale: SignalScale) -> (Vec<f32>, Vec<usize>) {
    let usual = spread(levels.array_windows().map(|[above, below]| below - above)).unwrap_or(0.0);
    let least = (LEAST_STEP * scale.contrast.abs())
        .max(STEP_SIGMAS * usual)
        .max(STEP_QUANTA * scale.quantum);
    let (mut sums, mut rows) = (vec![0.0; levels.len()], Vec::new());
    let mut above = 0;
    for row in 1..levels.len() {
        sums[row] = sums[row - 1];
        let rise_in = |class| {
            let pairs = (0..=above).rev().zip(row..levels.len()).take(STEP_ROWS);
            median(pairs.flat_map(|rows| table.rises(rows.into(), class, 0..STRETCHES)))
        };
        // The level also moves where a part begins, and other powder is read.
        if (levels[row] - levels[row - 1]).abs() > least
            && let Some(step) = median(table.rises([above, row], Class::Powder, 0..STRETCHES))
            && step.abs() > least
            && rise_in(Class::Powder).is_some_and(|lasting| lasting / step > 0.5)
            && rise_in(Class::Melt).is_none_or(|in_melt| in_melt / step > 0.5)
        {
            sums[row] += step;
            rows.push(row);
        }
        if table.rows[row].is_some() {
            above = row;
        }
    }
    if rows.len() > MOST_STEPS {
        return (vec![0.0; levels.len()], Vec::new());
    }
    (sums, rows)
}

fn ripple(table: &Table, levels: &[f32], error: f32, scale: SignalScale) -> Option<Vec<f32>> {
    let at_lag = |lag: usize| {
        let arrived =
            (levels.windows(2 * lag + 1).zip(&table.rows)).filter(|(_, row)| row.is_some());
        spread(arrived.map(|(rows, _)| (rows[0] - 2.0 * rows[lag] + rows[2 * lag]) / 6f32.sqrt()))
    };
    let least = (LEAST_RIPPLE * scale.contrast.abs())
        .max(RIPPLE_SIGMAS * error)
        .max(scale.quantum);
    (RIPPLE_LAGS_ROWS.into_iter()).find(|&lag| at_lag(lag) > Some(least))?;
    let shading = Plane::new(levels.len(), levels.iter().copied()).blurred([SHADING_ROWS, 0.0]);
    Some(
        levels
            .iter()
            .zip(shading.values)
            .map(|(level, shading)| level - shading)
            .collect(),
    )
}

/// Whether a ripple is the sensor's. That is in the melt too, and the same at both ends of a row.
/// The rake's lines are only in the powder, and cross the rows of a scan that is turned.
fn is_of_sensor(table: &Table, ripple: &[f32]) -> bool {
    let rise = |rows, class, stretches| median(table.rises(rows, class, stretches));
    let shares_it = |covariance_of: &dyn Fn([usize; 2], f32) -> Option<f32>| {
        let (mut covariance, mut variance) = (0.0, 0.0);
        for (from, to) in (RIPPLE_LAGS_ROWS[1]..ripple.len()).enumerate() {
            let of_ripple = ripple[to] - ripple[from];
            if let Some(product) = covariance_of([from, to], of_ripple) {
                covariance += product;
                variance += of_ripple * of_ripple;
            }
        }
        covariance >= variance / 2.0
    };
    let [left, right] = [0..STRETCHES / 4, STRETCHES * 3 / 4..STRETCHES];
    shares_it(&|rows, of_ripple| Some(of_ripple * rise(rows, Class::Melt, 0..STRETCHES)?))
        && shares_it(&|rows, _| {
            Some(
                rise(rows, Class::Powder, left.clone())?
                    * rise(rows, Class::Powder, right.clone())?,
            )
        })
}
