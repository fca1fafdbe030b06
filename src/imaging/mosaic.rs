//! Lays the images of a layer's fields side by side on the plate's grid, which the gauge judges once.
//!
//! Each field has its own imager, and so its own gain and alignment. Where fields overlap, the first
//! that saw a pixel gives it.

use std::sync::Arc;

use super::fringe::FringePixel;
use super::{
    Expected, FieldResult, Grey, Imager, Memory, Observed, ObservedField, Signal, Transform,
    levelled_value,
};
use crate::config::Config;
use crate::raster::{Bitmap, Bounds, Frame, Grid, Inset};
use crate::reference::PartInfo;

const STUCK: &str = "the sensor was dead or saturated";

pub struct Mosaic {
    plate: Grid,
    fields: Vec<Field>,
    between_fields: Bitmap,
}

struct Field {
    imager: Imager,
    grid: Grid,
    inset: Inset,
    ignored: Bitmap,
}

impl Mosaic {
    pub fn new(config: &Config) -> Self {
        let (plate, configs) = (config.imaging.grid(), config.of_each_field());
        let field = |own: &Config| Field {
            imager: Imager::new(own, configs.len() > 1),
            grid: own.imaging.grid(),
            inset: Inset::new(&own.imaging.grid(), &plate),
            ignored: own.imaging.ignored(),
        };
        let fields = configs.iter().map(field).collect();
        Self {
            plate,
            fields,
            between_fields: config.imaging.between_fields(),
        }
    }

    pub fn grids(&self) -> impl Iterator<Item = Grid> {
        self.fields.iter().map(|field| field.grid)
    }

    /// There is a scan, or the reason for its lack, and a memory for each field.
    pub fn observe<'a>(
        &mut self,
        scans: &[Result<Arc<Frame>, String>],
        expected: &Expected,
        parts: &[PartInfo],
        mut memories: impl Iterator<Item = &'a mut Memory>,
    ) -> Observed {
        if let ([field], [Ok(frame)]) = (&mut self.fields[..], scans)
            && let Some(memory) = memories.next()
        {
            return field.imager.observe(frame, expected, memory);
        }
        let mut plate = Observed::blind(&self.plate);
        plate.levelled.fill(levelled_value(0.0));
        plate.in_scan = plate.seen.clone();
        let (mut fringes, mut levels) = (Vec::new(), Vec::new());
        for ((field, scan), memory) in self.fields.iter_mut().zip(scans).zip(memories) {
            let design = Arc::new(field.inset.crop(&expected.design));
            let expected = Expected::new(design, parts, field.ignored.clone());
            let mut observed = match scan {
                Ok(frame) => field.imager.observe(frame, &expected, memory),
                Err(_) => Observed::blind(&field.grid),
            };
            plate.paste(&observed, &field.inset);
            plate.is_aligned |= observed.is_aligned;
            plate.usable_share += observed.usable_share / scans.len() as f64;
            let number = plate.fields.len() + 1;
            plate.notes.extend(
                observed
                    .notes
                    .iter()
                    .map(|note| format!("field {number}: {note}")),
            );
            plate.fields.push(field.summary(scan, &observed));
            fringes.push((field.inset, std::mem::take(&mut observed.fringe)));
            if let Some(mut grey) = observed.grey.filter(|_| !observed.seen.is_empty()) {
                grey.unfiltered
                    .iter_mut()
                    .for_each(|(inset, _)| *inset = field.inset);
                levels.push(FieldLevels {
                    grey,
                    signal: observed.signal,
                    has_parts: !expected.parts.is_empty(),
                });
            }
        }
        for is_glimpsed in [false, true] {
            for (inset, fringe) in &fringes {
                let pixels = fringe
                    .iter()
                    .filter(|pixel| pixel.is_glimpsed == is_glimpsed);
                pixels.for_each(|pixel| plate.fill_in(pixel, inset));
            }
        }
        plate.seen = (plate.seen.without(&expected.ignored)).without(&self.between_fields);
        plate.solid = plate.solid.and(&plate.seen);
        (plate.grey, plate.signal) = worst_levels(levels).unwrap_or_default();
        plate.transform = worst_transform(&plate.fields);
        plate
    }
}

impl Field {
    fn summary(&self, scan: &Result<Arc<Frame>, String>, observed: &Observed) -> ObservedField {
        let is_blind = observed.seen.is_empty();
        let stuck = || (observed.usable_share == 0.0).then(|| STUCK.into());
        let unseen = scan.as_ref().err().or(observed.signal_fault.as_ref());
        ObservedField {
            result: FieldResult {
                fov_mm: self.grid.fov_mm,
                coverage: scan.as_ref().map_or(0.0, |frame| frame.coverage()),
                transform: observed.transform,
                signal: observed.signal,
                unseen: unseen.cloned().or_else(stuck),
            },
            bounds: self.inset.bounds(),
            is_blind,
        }
    }
}

/// What one field knows of its levels.
struct FieldLevels {
    grey: Grey,
    signal: Option<Signal>,
    /// Without any, its contrast is only a guess.
    has_parts: bool,
}

/// The most faded contrast and the most noise among the fields with parts, and every field's samples.
fn worst_levels(mut fields: Vec<FieldLevels>) -> Option<(Option<Grey>, Option<Signal>)> {
    let percent = |field: &FieldLevels| {
        field
            .signal
            .and_then(|signal| signal.contrast_percent)
            .unwrap_or(f64::MAX)
    };
    fields.sort_by(|a, b| (b.has_parts.cmp(&a.has_parts)).then(percent(a).total_cmp(&percent(b))));
    let mut fields = fields.into_iter();
    let FieldLevels {
        grey: mut worst,
        signal,
        ..
    } = fields.next()?;
    for FieldLevels {
        grey, has_parts, ..
    } in fields
    {
        if has_parts && grey.noise > worst.noise {
            (worst.noise, worst.sensor) = (grey.noise, grey.sensor);
        }
        worst.unfiltered.extend(grey.unfiltered);
    }
    Some((Some(worst), signal))
}

/// That of the field that jumped most, with the furthest drift of any.
fn worst_transform(fields: &[ObservedField]) -> Option<Transform> {
    let transforms = fields.iter().filter_map(|field| field.result.transform);
    let drifts_mm = transforms
        .clone()
        .filter_map(|transform| transform.drift_mm);
    Some(Transform {
        drift_mm: drifts_mm.reduce(f64::max),
        ..transforms.max_by(|a, b| a.jump_mm.total_cmp(&b.jump_mm))?
    })
}

impl Observed {
    /// Takes from a field what the plate has not yet seen.
    fn paste(&mut self, field: &Observed, inset: &Inset) {
        let bounds = inset.bounds();
        let mut fresh = Bitmap::empty(self.seen.width(), self.seen.height());
        let mut solid = fresh.clone();
        for row in bounds.rows {
            let field_row = inset.in_field(0, row)[1] as usize;
            for (from, to) in [
                (&field.in_scan, &mut self.in_scan),
                (&field.seen, &mut fresh),
                (&field.solid, &mut solid),
            ] {
                for run in from.runs_in(field_row, 0..from.width()) {
                    let columns = inset
                        .on_plate(run.start as isize..run.end as isize, 0..0)
                        .columns;
                    if !columns.is_empty() {
                        to.fill(row, columns);
                    }
                }
            }
        }
        let fresh = fresh.without(&self.seen);
        for row in inset.bounds().rows {
            for columns in fresh.runs_in(row, bounds.columns.clone()) {
                inset.copy_row(&field.levelled, &mut self.levelled, row, columns);
            }
        }
        self.solid = solid.and(&fresh).or(&self.solid);
        self.seen = fresh.or(&self.seen);
    }

    fn fill_in(&mut self, pixel: &FringePixel, inset: &Inset) {
        let [column, row] = pixel.at.to_array().map(|px| px as isize);
        let Bounds { columns, rows } = inset.on_plate(column..column + 1, row..row + 1);
        for (row, column) in rows.flat_map(|row| columns.clone().map(move |column| (row, column))) {
            self.in_scan.fill(row, column..column + 1);
            if let Some((value, is_solid)) = pixel.reading.filter(|_| !self.seen.get(column, row)) {
                self.levelled[(column as u32, row as u32)][0] = value;
                self.seen.fill(row, column..column + 1);
                if is_solid {
                    self.solid.fill(row, column..column + 1);
                }
            }
        }
    }
}
