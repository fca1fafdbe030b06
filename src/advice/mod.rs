//! Looks for the mistake in the set-up that would explain a layer that is not a go.
//!
//! Each kind of mistake is a hypothesis, fitted to a small picture of the frame. One is advised only
//! if it accounts for nearly all of the disagreement, and of several the likeliest is taken.
//! *Oddness* is the penalty that ranks them: the higher, the less likely.
//!
//! A defect can look like a mistake: a part that has come loose, like one that was put elsewhere.
//! But a mistake is there from the start and stays. So what has once been seen in its place is not
//! suspected, and what a defect could mimic must show in two frames running.

mod case;
mod choice;
mod explanation;
mod fit;
mod height;
mod matching;
mod memory;
mod parts;
mod picture;
mod scan;

use std::sync::Arc;

pub use memory::Memory;

use crate::config::{Advice, Config, Method, Polarity, Raster};
use crate::gauge::{LayerResult, Verdict};
use crate::raster::{Frame, Grid};
use crate::reference::Design;
use case::{Case, plane_mm, section_at};
use fit::Section;
use matching::Pose;
use picture::MeltPicture;

/// With less of a frame, a hypothesis could hide its faults in what was lost.
const LEAST_COVERAGE: f64 = 0.9;

/// The set-up that frames are judged by.
pub struct Adviser {
    config: Config,
    design: Arc<dyn Design>,
}

impl Adviser {
    pub fn new(config: &Config, design: Arc<dyn Design>) -> Self {
        let config = config.clone();
        Self { config, design }
    }

    /// What to change, all of it together. `frame` is a scan of `grid`, and `result` its judgement.
    pub fn review(
        &self,
        frame: &Frame,
        grid: &Grid,
        result: &LayerResult,
        memory: &mut Memory,
    ) -> Vec<Advice> {
        let diagnosis = match result.verdict {
            Verdict::Go => Diagnosis::Sound,
            // The papers' chain fails sound layers, and is only there to be compared with.
            _ if self.config.imaging.method == Method::Papers => return Vec::new(),
            _ if frame.coverage() < LEAST_COVERAGE => return Vec::new(),
            _ if self.is_plain_defect(result, memory) => Diagnosis::Unexplained,
            _ => self.examine(frame, grid, result, memory),
        };
        let is_sound = match diagnosis {
            Diagnosis::Advice(advice) => return advice,
            Diagnosis::Sound => true,
            Diagnosis::Unexplained => false,
        };
        memory.note_without_mistake(result, is_sound, self.design.parts());
        Vec::new()
    }

    /// What to change if the layer's scan was measured at another size, with or without a frame.
    pub fn review_size(
        scanned_px: Option<[usize; 2]>,
        result: &LayerResult,
        memory: &mut Memory,
    ) -> Option<Advice> {
        let scanned_px = scanned_px.filter(|_| result.verdict != Verdict::Go);
        let [width, rows] = memory.repeated_size(scanned_px)?;
        let why = format!("the scans have {rows} lines of about {width} samples");
        let size_px = vec![width, rows].into();
        Some(Advice::new("imaging", "size_px", size_px, &why))
    }

    /// Once layers have been sound, melt that is only missing can be a mistake only if a nearby
    /// layer lacks it too. Asking that costs a hundredth of a search.
    fn is_plain_defect(&self, result: &LayerResult, memory: &Memory) -> bool {
        let is_only_missing = result.excess_mm2 == 0.0 && result.signal.is_some();
        if memory.sound_layers.is_none() || memory.is_suspicious() || !is_only_missing {
            return false;
        }
        let Ok(own) = self.design.layer(result.layer) else {
            return false;
        };
        let px_mm2 = self.config.imaging.grid().pixel_area_mm2();
        let lacks_it = |layer: u32| {
            let lacking_px =
                (self.design.layer(layer)).map_or(0, |other| own.without(&other).area_px());
            2.0 * lacking_px as f64 * px_mm2 >= result.missing_mm2
        };
        !height::near_layers(result.layer).any(lacks_it)
    }

    fn examine(
        &self,
        frame: &Frame,
        grid: &Grid,
        result: &LayerResult,
        memory: &mut Memory,
    ) -> Diagnosis {
        let _stage = tracing::trace_span!("advice").entered();
        let (imaging, layer) = (&self.config.imaging, result.layer);
        let mut advice =
            Vec::from_iter(picture::rows_alternate(frame).then(|| other_raster(imaging.raster)));
        let pixel_mm = self.config.gauge.edge_tolerance_mm / 2.0;
        let Some(bright) = MeltPicture::of(frame, grid, pixel_mm, !advice.is_empty()) else {
            return Diagnosis::Advice(advice);
        };
        let section = section_at(&*self.design, plane_mm(&*self.design, layer));
        let mut sightings = memory.sightings.clone();
        for (polarity, scan) in self.polarities(bright, &section) {
            let case = Case::new(
                &self.config,
                &*self.design,
                layer,
                scan,
                section.clone(),
                memory,
            );
            let polarity = (polarity != imaging.polarity).then(|| other_polarity(polarity));
            if let Some(mut found) = choice::best_explanation(&case, &mut sightings) {
                // A part that is only smaller than its design may have had a bad layer.
                found.is_evident &= !is_all_in_place(result);
                memory.sightings = sightings;
                advice.extend(polarity.into_iter().chain(memory.advice_to_give(found)));
                return Diagnosis::Advice(advice);
            }
            if case.before.is_alike() {
                advice.extend(polarity);
                if advice.is_empty() && case.agrees() {
                    return Diagnosis::Sound;
                }
                break;
            }
        }
        match advice.is_empty() {
            true => Diagnosis::Unexplained,
            false => Diagnosis::Advice(advice),
        }
    }

    /// The picture by each polarity that gives it about as much melt as is designed, the nearer first.
    fn polarities(&self, bright: MeltPicture, section: &Section) -> Vec<(Polarity, MeltPicture)> {
        /// A polarity is not tried if its share of melt is out by this much more than the other's.
        const FAR_WORSE_SHARE: f64 = 0.5;
        let designed = bright
            .with_melt(section.drawn(Pose::IDENTITY, &bright.grid))
            .melt_share();
        let error = |picture: &MeltPicture| (picture.melt_share() - designed).abs();
        let mut both = vec![
            (Polarity::Dark, bright.inverted()),
            (Polarity::Bright, bright),
        ];
        both.sort_by(|a, b| error(&a.1).total_cmp(&error(&b.1)));
        let least = error(&both[0].1);
        both.retain(|(polarity, picture)| {
            // The texture detector does not go by brightness.
            let may_be =
                *polarity == self.config.imaging.polarity || !self.config.detectors.texture;
            may_be && error(picture) < least + FAR_WORSE_SHARE
        });
        both
    }
}

enum Diagnosis {
    /// The outline is as designed, whatever else is wrong.
    Sound,
    Unexplained,
    /// Empty while a suspicion waits for the next frame.
    Advice(Vec<Advice>),
}

/// Whether the gauge found most of every part, and no melt outside them.
fn is_all_in_place(result: &LayerResult) -> bool {
    let mut parts = result.parts.iter();
    result.signal.is_some()
        && result.excess_mm2 == 0.0
        && parts.all(|part| part.nominal_mm2 > 2.0 * part.missing_mm2)
}

fn other_raster(own: Raster) -> Advice {
    let (raster, why) = match own {
        Raster::Unidirectional => ("serpentine", "every second line of the scan runs back"),
        Raster::Serpentine => ("unidirectional", "all lines of the scan run the same way"),
    };
    Advice::new("imaging", "raster", raster.into(), why)
}

fn other_polarity(seen: Polarity) -> Advice {
    let (polarity, why) = match seen {
        Polarity::Bright => ("bright", "the parts are brighter than the powder"),
        Polarity::Dark => ("dark", "the parts are darker than the powder"),
    };
    Advice::new("imaging", "polarity", polarity.into(), why)
}
