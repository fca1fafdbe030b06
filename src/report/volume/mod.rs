//! The 3D deviation model: a build's deviation images, stacked. Writers read one layer at a time.

mod ply;
mod slices;
pub(super) mod surface;
mod tiff;
mod vti;

use std::collections::BTreeMap;

use anyhow::ensure;

pub use ply::write_ply;
pub use slices::Slices;
pub use tiff::write_tiff;
pub use vti::write_vti;

use super::pixels::{box_mm, pixels_within};
use super::record::{Record, Selection, Unfit};
use crate::gauge::DeviationImage;
use crate::raster::{Grid, Runs};

/// What each value in a volume means.
const LEGEND: &str = "0 powder, 1 solid, 2 missing, 3 excess, 4 within tolerance, 5 no data";

/// Consecutive layers on one grid.
pub struct Volume<'a> {
    pub grid: Grid,
    /// The bottom of the lowest layer, then the top of each.
    pub heights_mm: Vec<f64>,
    /// Reads a layer, counting from 0.
    pub read: Box<dyn Fn(usize) -> anyhow::Result<DeviationImage> + 'a>,
}

impl<'a> Volume<'a> {
    /// From the first selected layer that has a result to the last.
    pub fn of(record: &'a Record<'a>, selection: &Selection) -> anyhow::Result<Self> {
        let mut results = BTreeMap::new();
        for stored in record.results(selection) {
            let stored = stored?;
            results.insert(
                stored.result.layer,
                (stored.slot(), stored.result.findings.len()),
            );
        }
        let Some((&first, &last)) = results.keys().next().zip(results.keys().next_back()) else {
            let id = record.build.id;
            return Err(Unfit(format!("build {id} has no result for any of those layers")).into());
        };
        let read = move |index: usize| {
            let Some(&(slot, finding_count)) = results.get(&(first + index as u32)) else {
                return Ok(record.no_data());
            };
            let image = record.deviation(slot)?;
            if image.is_none() && finding_count > 0 {
                tracing::warn!(
                    "the findings of layer {} are left out: its image was not kept",
                    slot.layer
                );
            }
            Ok(image.unwrap_or_else(|| record.no_data()))
        };
        let volume = Self {
            grid: record.build.grid(),
            heights_mm: (first.saturating_sub(1)..=last)
                .map(|layer| record.top_mm(layer))
                .collect(),
            read: Box::new(read),
        };
        let own_mm = || record.part.as_ref()?.surroundings_mm();
        match selection.fov_mm.or_else(own_mm) {
            Some(fov_mm) => volume.crop(fov_mm),
            None => Ok(volume),
        }
    }

    fn layer_count(&self) -> usize {
        self.heights_mm.len() - 1
    }

    /// The pixels whose centres lie in `[x_min, y_min, x_max, y_max]`.
    fn crop(self, fov_mm: [f64; 4]) -> anyhow::Result<Self> {
        let [columns, rows] = pixels_within(&self.grid, fov_mm);
        ensure!(
            !columns.is_empty() && !rows.is_empty(),
            Unfit(format!(
                "the region {fov_mm:?} has no pixel of the field of view {:?}",
                self.grid.fov_mm
            ))
        );
        let cropped_mm = box_mm(&self.grid, &columns, &rows);
        let grid = Grid::new(cropped_mm, [columns.len(), rows.len()])?;
        let read = move |index| {
            let whole = (self.read)(index)?;
            let shift = |column: u16| usize::from(column).saturating_sub(columns.start);
            Ok(Runs::from_rows(grid.width, grid.height, |row, out| {
                for run in whole.row(rows.start + row) {
                    out.push(shift(run.start)..shift(run.end), run.label);
                }
            }))
        };
        Ok(Self {
            grid,
            heights_mm: self.heights_mm,
            read: Box::new(read),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gauge::Deviation;

    fn one_missing_pixel() -> Volume<'static> {
        let missing_at = |x, y| ((x, y) == (6, 2)).then_some(Deviation::Missing);
        Volume {
            grid: Grid::new([-5.0, -5.0, 5.0, 5.0], [10, 10]).unwrap(),
            heights_mm: vec![0.0, 0.1],
            read: Box::new(move |_| Ok(Runs::from_fn(10, 10, missing_at))),
        }
    }

    #[test]
    fn cropping_leaves_a_pixel_where_it_was() {
        let cropped = one_missing_pixel().crop([0.2, 1.1, 99.0, 3.9]).unwrap();
        assert_eq!(cropped.grid.fov_mm, [0.0, 1.0, 5.0, 4.0]);
        let runs: Vec<_> = (cropped.read)(0).unwrap().iter().collect();
        let [(row, run)] = runs[..] else { panic!() };
        assert_eq!(
            cropped.grid.mm_of([run.start.into(), row as f64]),
            [1.5, 2.5]
        );
    }

    #[test]
    fn a_region_without_pixels_is_refused() {
        for fov_mm in [
            [6.0, 0.0, 9.0, 1.0],
            [-9.0, 0.0, -6.0, 1.0],
            [2.0, 2.0, 1.0, 1.0],
        ] {
            assert!(one_missing_pixel().crop(fov_mm).is_err(), "{fov_mm:?}");
        }
    }
}
