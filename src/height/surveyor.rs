//! Measures the height of a build's layers.

use std::sync::Arc;

use super::bowl::Bowl;
use super::cells::{FieldCells, cell_grid};
use super::detectors::Slopes;
use super::ground::Ground;
use super::{Detectors, FlatField, Relief};
use crate::config::{Config, HeightConfig};
use crate::imaging::{Expected, Observed};
use crate::raster::{Frame, Grid};

pub struct Surveyor {
    pub config: HeightConfig,
    detectors: Detectors,
    plate: Grid,
    cells: Grid,
    fields: Vec<FieldCells>,
}

impl Surveyor {
    /// `None` for a set-up that measures no height.
    pub fn new(config: &Config) -> Option<Self> {
        let (height, plate) = (config.height.clone()?, config.imaging.grid());
        let cells = cell_grid(&plate, height.cell_mm);
        let field = |field| FieldCells::new(field, cells, &config.calibration);
        Some(Self {
            detectors: Detectors::new(&height.azimuths_deg, &height.sensitivity),
            config: height,
            plate,
            cells,
            fields: config.imaging.fields().map(field).collect(),
        })
    }

    /// The error says why the layer has no height.
    pub fn survey(
        &self,
        scans: &[Result<Arc<Frame>, String>],
        expected: &Expected,
        observed: &Observed,
    ) -> Result<Relief, String> {
        let _stage = tracing::trace_span!("height").entered();
        scans
            .iter()
            .flatten()
            .try_for_each(|frame| self.require_detectors(frame))?;
        let ground = Ground::of_cells(&self.cells, &self.plate, expected, observed);
        let mut slopes = Slopes::unknown(self.cells.width, self.cells.height);
        let mut bowls_per_mm = Vec::new();
        for (number, (field, scan)) in self.fields.iter().zip(scans).enumerate() {
            let Ok(frame) = scan else { continue };
            let own_field = observed.fields.get(number);
            let signals = field.signals(
                frame,
                own_field.map_or(observed.transform, |it| it.result.transform),
            );
            let (columns, rows) = (&field.bounds.columns, &field.bounds.rows);
            let in_map = |own: usize| {
                (rows.start + own / columns.len()) * self.cells.width
                    + columns.start
                    + own % columns.len()
            };
            let is_powder = |own: usize| ground[in_map(own)] == Ground::Open;
            let Some(flat) = FlatField::of_level(&signals, is_powder) else {
                continue;
            };
            bowls_per_mm.push(self.detectors.bowl_per_mm(&flat, self.cells.pixel_mm()));
            let own_slopes = self.detectors.slopes(&signals, &flat);
            for (own, index) in (0..columns.len() * rows.len()).map(|own| (own, in_map(own))) {
                if let (Some(slope), None) = (own_slopes.get(own), slopes.get(index))
                    && ground[index] != Ground::Unknown
                {
                    slopes.set(index, slope);
                }
            }
        }
        if bowls_per_mm.is_empty() || observed.seen.is_empty() {
            return Err("too little of the frame was seen".into());
        }
        let removed_per_mm = bowls_per_mm.iter().sum::<f64>() / bowls_per_mm.len() as f64;
        let bowl = Bowl::new(removed_per_mm, self.config.bowl_per_mm);
        Ok(Relief::new(slopes, &ground, &self.cells, bowl))
    }

    fn require_detectors(&self, frame: &Frame) -> Result<(), String> {
        let (count, wanted) = (frame.detectors.len().max(1), self.detectors.count());
        if count != wanted {
            return Err(format!(
                "height.azimuths_deg has {wanted} detectors, and the frame came from {count}"
            ));
        }
        match frame.dead_detectors().next() {
            Some(number) => Err(format!("detector {number} is dead")),
            None => Ok(()),
        }
    }
}
