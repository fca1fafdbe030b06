//! Measures the height of a build's layers.

use std::sync::Arc;

use super::cells::{FieldCells, cell_grid};
use super::detectors::Slopes;
use super::ground::Ground;
use super::relief::Bowl;
use super::{Detectors, FlatField, Relief};
use crate::config::{Config, HeightConfig};
use crate::imaging::{Expected, Observed};
use crate::raster::{Frame, Grid};

/// Melt and powder scatter differently, so their false bowls differ by about this share.
const BOWL_DOUBT: f64 = 0.1;
/// This share is left where the bowl of flat metal has been calibrated.
const CALIBRATED_BOWL_DOUBT: f64 = 0.04;
/// Even detectors that are far away leave this much.
const LEAST_BOWL_DOUBT_PER_MM: f64 = 1e-5;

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
            bowls_per_mm.push(flat.bowl_per_mm(&self.detectors, self.cells.pixel_mm()));
            let own_slopes = self.detectors.slopes(&signals, &flat);
            for (own, index) in (0..columns.len() * rows.len()).map(|own| (own, in_map(own))) {
                if let (Some(slope), None) = (own_slopes.get(own), slopes.get(index))
                    && ground[index] != Ground::Unseen
                {
                    slopes.set(index, slope);
                }
            }
        }
        if bowls_per_mm.is_empty() || observed.seen.is_empty() {
            return Err("too little of the frame was seen".into());
        }
        let bowl = self.bowl(bowls_per_mm.iter().sum::<f64>() / bowls_per_mm.len() as f64);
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

    /// What is left of the melt's bowl, when `removed_per_mm` has been taken out.
    fn bowl(&self, removed_per_mm: f64) -> Bowl {
        let (per_mm, doubt) = match self.config.bowl_per_mm {
            Some(of_metal) => (of_metal - removed_per_mm, CALIBRATED_BOWL_DOUBT),
            None => (0.0, BOWL_DOUBT),
        };
        Bowl {
            per_mm,
            doubt_per_mm: (doubt * removed_per_mm).hypot(LEAST_BOWL_DOUBT_PER_MM),
        }
    }
}
