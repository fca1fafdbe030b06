//! A scan as the means of short stretches of each row, with what the design has in each.
//!
//! The sensor's own errors are measured on this table, and mainly on powder, where no fault of a
//! part can pass for one.

use std::ops::Range;

use glam::Vec2;

use super::Conditioned;
use super::segments::{STRETCHES, columns};
use crate::imaging::{Class, Expected};

/// So many rows share their classes.
const BAND_ROWS: usize = 8;
/// Room for an edge's blur, the shift between odd and even rows, and the rows of a band.
const MARGIN_PX: f64 = 7.0;
/// More rows would add time to a fit, and no precision.
const SAMPLED_ROWS: usize = 96;

pub type Means = [f32; STRETCHES];

/// The class of each stretch; `None` near an edge, on a support, or where nothing is judged.
pub struct Classes {
    width: usize,
    bands: Vec<[Option<Class>; STRETCHES]>,
}

impl Classes {
    /// `to_reference` gives the place on the reference's grid of a pixel of the scan.
    pub fn new(
        [width, height]: [usize; 2],
        expected: &Expected,
        to_reference: impl Fn(Vec2) -> Vec2,
    ) -> Self {
        let pure = expected.pure(width as f64 / STRETCHES as f64 / 2.0 + MARGIN_PX, 0.0);
        let band_at = |top: usize| {
            std::array::from_fn(|stretch| {
                let column = (stretch as f32 + 0.5) * width as f32 / STRETCHES as f32;
                let row = top.midpoint((top + BAND_ROWS).min(height));
                pure.class_at(to_reference(Vec2::new(column, row as f32) - 0.5))
            })
        };
        Self {
            width,
            bands: (0..height).step_by(BAND_ROWS).map(band_at).collect(),
        }
    }

    pub fn of_row(&self, row: usize) -> &[Option<Class>; STRETCHES] {
        &self.bands[row / BAND_ROWS]
    }

    pub fn columns(&self, stretch: usize) -> Range<usize> {
        columns::<STRETCHES>(stretch, self.width)
    }
}

pub struct Table {
    /// `None` for a row that did not arrive whole.
    pub rows: Vec<Option<Means>>,
    pub classes: Classes,
}

impl Table {
    pub fn new(scan: &Conditioned, classes: Classes) -> Self {
        let rows = scan
            .segments
            .stretches
            .iter()
            .enumerate()
            .map(|(row, &means)| {
                let mut means = scan.usable.has_whole_row(row).then_some(means)?;
                (scan.hums.iter()).for_each(|hum| hum.remove_from_stretches(row, &mut means));
                Some(means)
            });
        Self {
            rows: rows.collect(),
            classes,
        }
    }

    /// Some whole rows from all over the scan. They run both ways in a serpentine raster.
    pub fn sampled_rows(&self) -> impl Iterator<Item = (usize, &Means)> + Clone {
        let stride = (self.rows.len() / SAMPLED_ROWS) | 1;
        let rows = self.rows.iter().enumerate().step_by(stride);
        rows.filter_map(|(row, means)| Some((row, means.as_ref()?)))
    }

    /// The stretches of a row that are of one class.
    pub fn stretches(&self, row: usize, class: Class) -> impl Iterator<Item = usize> + Clone {
        let classes = self.classes.of_row(row);
        (0..STRETCHES).filter(move |&stretch| classes[stretch] == Some(class))
    }

    /// How much each of some stretches that is of `class` in both rows rises from one row to the other.
    pub fn rises(
        &self,
        [from, to]: [usize; 2],
        class: Class,
        stretches: Range<usize>,
    ) -> impl Iterator<Item = f32> {
        let pair = self.rows[from].as_ref().zip(self.rows[to].as_ref());
        let classes = self.classes.of_row(to);
        self.stretches(from, class)
            .filter(move |stretch| stretches.contains(stretch) && classes[*stretch] == Some(class))
            .filter_map(move |stretch| pair.map(|(from, to)| to[stretch] - from[stretch]))
    }
}
