//! What one part comes to over a build: its verdict, its volumes and its worst figures.

use std::ops::RangeInclusive;

use super::part;
use crate::gauge::{PartResult, Verdict};
use crate::store::{BuildPart, PartState, Slot, StoredResult, add_to_runs};

pub struct PartAccount {
    pub part: BuildPart,
    /// Of the layers that have a result. One in which it was not judged counts as unknown.
    pub totals: PartState,
    layers_without_result: u32,
    pub nominal_mm3: f64,
    pub missing_mm3: f64,
    pub excess_mm3: f64,
    /// The greatest in any one layer.
    pub max_porosity_percent: f64,
    pub worst_edge_mm: Option<f64>,
    /// Shares of its section, in percent. These and what follows are absent where never measured.
    pub unmelted: Option<Worst>,
    /// Porous, bulging and dull.
    pub surface: [Option<Worst>; 3],
    /// The least and the greatest.
    pub thin_section_percent: Option<[f64; 2]>,
    /// The runs of layers in which some of its section was `unknown`.
    pub partly_unknown: Vec<[u32; 2]>,
    /// Areas of its section, in mm².
    pub largest_unknown: Option<Worst>,
    pub largest_known: Option<Worst>,
    pub unknown_mm3: f64,
    /// In micrometres, or relative.
    pub rise: Option<Worst>,
    pub waviness: Option<Worst>,
    pub height_noise: Option<Worst>,
}

/// A figure's greatest value, and the first layer to have it.
#[derive(Clone, Copy)]
pub struct Worst {
    pub value: f64,
    pub slot: Slot,
}

impl PartAccount {
    pub fn new(part: BuildPart) -> Self {
        Self {
            totals: PartState::new(part.name.clone(), part.role, true),
            part,
            layers_without_result: 0,
            nominal_mm3: 0.0,
            missing_mm3: 0.0,
            excess_mm3: 0.0,
            max_porosity_percent: 0.0,
            worst_edge_mm: None,
            unmelted: None,
            surface: [None; 3],
            thin_section_percent: None,
            partly_unknown: Vec::new(),
            largest_unknown: None,
            largest_known: None,
            unknown_mm3: 0.0,
            rise: None,
            waviness: None,
            height_noise: None,
        }
    }

    /// The verdict on the whole part. One that never showed in any layer is not a go.
    pub fn verdict(&self) -> Verdict {
        let so_far = self.totals.verdict.unwrap_or(Verdict::Unknown);
        if self.unknown_layers() > 0 || self.nominal_mm3 == 0.0 {
            return so_far.max(Verdict::Unknown);
        }
        so_far
    }

    /// Layers in which it was unknown or not judged, or of which there is no result.
    pub fn unknown_layers(&self) -> u32 {
        self.totals.unknown_layers + self.layers_without_result
    }

    /// Accounts for layers that have no result.
    pub fn skip(&mut self, layers: &RangeInclusive<u32>) {
        let first = self.part.first_layer.max(*layers.start());
        let last = self.part.last_layer.min(*layers.end());
        self.layers_without_result += (first..=last).count() as u32;
    }

    pub fn add(&mut self, stored: &StoredResult, thickness_mm: f64) {
        let result = &stored.result;
        let Some(verdict) = part::verdict_in(result, &self.part) else {
            return;
        };
        if let Some(own) = result.parts.iter().find(|own| own.name == self.part.name) {
            self.measure(own, thickness_mm);
            self.measure_surface(own, stored.slot(), thickness_mm);
        }
        self.totals.add(result.layer, verdict);
    }

    fn measure_surface(&mut self, own: &PartResult, slot: Slot, thickness_mm: f64) {
        let raise = |worst: &mut Option<Worst>, value: Option<f64>| {
            if value > worst.map(|worst| worst.value) {
                *worst = value.map(|value| Worst { value, slot });
            }
        };
        let Some(unknown_mm2) = own.unseen_mm2 else {
            return;
        };
        if unknown_mm2 > 0.0 {
            add_to_runs(&mut self.partly_unknown, slot.layer);
            raise(&mut self.largest_unknown, Some(unknown_mm2));
            self.unknown_mm3 += unknown_mm2 * thickness_mm;
        }
        // Shares of a section that is wholly unknown are no measurement.
        if unknown_mm2 >= own.nominal_mm2 {
            return;
        }
        raise(&mut self.largest_known, Some(own.nominal_mm2 - unknown_mm2));
        raise(&mut self.unmelted, own.unmelted_percent);
        if let Some(height) = &own.height {
            raise(&mut self.rise, height.rise_um.or(height.relative_rise));
            raise(
                &mut self.waviness,
                height.waviness_um.or(height.relative_waviness),
            );
            raise(&mut self.height_noise, height.noise_um);
        }
        if let Some(shares) = own.surface {
            let shares = [
                shares.porous_percent,
                shares.bulging_percent,
                shares.dull_percent,
            ];
            (self.surface.iter_mut().zip(shares))
                .for_each(|(worst, share)| raise(worst, Some(share)));
        }
        if let Some(percent) = own.thin_section_percent {
            let [least, most] = self.thin_section_percent.unwrap_or([percent; 2]);
            self.thin_section_percent = Some([least.min(percent), most.max(percent)]);
        }
    }

    fn measure(&mut self, own: &PartResult, thickness_mm: f64) {
        self.nominal_mm3 += own.nominal_mm2 * thickness_mm;
        self.missing_mm3 += own.missing_mm2 * thickness_mm;
        self.excess_mm3 += own.excess_mm2 * thickness_mm;
        self.max_porosity_percent = self.max_porosity_percent.max(own.porosity_percent);
        if let Some(edge) = own.edge {
            self.worst_edge_mm = Some(edge.worst_mm.max(self.worst_edge_mm.unwrap_or(0.0)));
        }
    }
}
