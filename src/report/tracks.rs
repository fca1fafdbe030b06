//! Each track added up from the results that stand, and so only from the findings being reported.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use crate::gauge::Finding;
use crate::geometry::box_round;
use crate::store::{Slot, StoredResult};

pub struct TrackAccount {
    pub id: u32,
    pub layers: RangeInclusive<u32>,
    /// The parts that it lies in.
    pub parts: BTreeSet<String>,
    /// `[x_min, y_min, x_max, y_max]` over all of its layers.
    pub bbox_mm: [f64; 4],
    pub volume_mm3: f64,
    pub no_go: bool,
    pub peak: Peak,
}

/// The layer in which a track's regions had the largest area together.
#[derive(Clone)]
pub struct Peak {
    pub slot: Slot,
    /// The image file that the layer came from, if any.
    pub file: Option<String>,
    /// Largest first, and never empty.
    pub regions: Vec<Finding>,
    /// Whether the largest lay in a part that had been scrapped.
    pub was_scrapped: bool,
}

impl Peak {
    pub fn largest(&self) -> &Finding {
        &self.regions[0]
    }

    pub fn area_mm2(&self) -> f64 {
        self.regions.iter().map(|region| region.area_mm2).sum()
    }

    pub fn bbox_mm(&self) -> [f64; 4] {
        let boxes = self.regions.iter().map(|region| region.bbox_mm);
        boxes.fold(self.largest().bbox_mm, box_round)
    }
}

/// Adds a layer, which must be above those added before.
pub fn add_layer(
    accounts: &mut BTreeMap<u32, TrackAccount>,
    stored: &StoredResult,
    thickness_mm: f64,
) {
    let result = &stored.result;
    let mut findings = result.findings.clone();
    findings.sort_by_key(|finding| finding.track);
    for regions in findings.chunk_by(|a, b| a.track == b.track) {
        let (id, part) = (regions[0].track, regions[0].part.as_ref());
        let here = Peak {
            slot: stored.slot(),
            file: result.file.clone(),
            regions: regions.to_vec(),
            was_scrapped: (result.parts.iter()).any(|one| Some(&one.name) == part && !one.judged),
        };
        let account = accounts.entry(id).or_insert_with(|| TrackAccount {
            id,
            layers: result.layer..=result.layer,
            parts: BTreeSet::new(),
            bbox_mm: here.bbox_mm(),
            volume_mm3: 0.0,
            no_go: false,
            peak: here.clone(),
        });
        account.layers = *account.layers.start()..=result.layer;
        let touched = regions
            .iter()
            .flat_map(|region| region.part.iter().chain(&region.also));
        account.parts.extend(touched.cloned());
        account.bbox_mm = box_round(account.bbox_mm, here.bbox_mm());
        account.volume_mm3 += here.area_mm2() * thickness_mm;
        account.no_go |= regions.iter().any(|region| region.no_go);
        if here.area_mm2() > account.peak.area_mm2() {
            account.peak = here;
        }
    }
}
