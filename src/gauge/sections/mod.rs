//! Judges thin features by their section: struts and walls that are too thin or too thick, and
//! channels that are melted shut. Their edges lie within the tolerance band all the same.
//!
//! The melt in a window of 2.5 mm is summed and compared with the design's area there. Blur moves
//! melt about but keeps its sum, so the beam's width does not matter. The plain sum is lowered by a
//! dark moat, and a sum through a soft threshold by a wide beam; a feature is thin only by both.

mod features;

use std::cell::LazyCell;
use std::collections::BTreeMap;

use features::{Features, SOFT_THRESHOLD, ZoneSums};

use super::compare::BURIED_SHARE;
use super::defects::Defect;
use super::{FindingClass, FindingKind, Layer};
use crate::imaging::{Expected, levelled_value};
use crate::raster::Bitmap;
use crate::reference::PartId;

const BLOCK_MM: f64 = 0.5;
/// A window is a block and this many more on each side.
const WINDOW_REACH: usize = 2;
/// How far a feature's melt is looked for outside it.
const SPREAD_MM: f64 = 0.45;
/// A defect that is a no-go by itself explains what is amiss this near it.
const EXPLAINED_MM: f64 = 1.0;
/// An edge may lie this far in or out, whatever share of a fine feature that is: it is within what
/// pixels and the melt pool's width can settle.
const SLACK_IN_MM: f64 = 0.1;
const SLACK_OUT_MM: f64 = 0.12;
/// With no wide melt, the contrast is that of blurred features, which then seem wider than they are.
const BLURRED_SLACK_OUT_MM: f64 = 0.18;
const LEAST_SLACK_PX: f64 = 1.0;
/// A window is judged if it has this much of a feature, and errs by as much.
const LEAST_DESIGNED_MM2: f64 = 0.15;
/// A part's own earlier section moves its limits by no more than this factor.
const MOST_OWN_FACTOR: f32 = 1.3;
/// Mottled powder may add this many of its standard deviations to each pixel of a window.
const MOTTLE_SIGMAS: f32 = 2.0;
/// A window must pass its limit by this many standard deviations of the noise in its sum.
const NOISE_SIGMAS: f32 = 1.5;

pub struct Sections {
    /// One for each class in each part.
    pub defects: Vec<Defect>,
    /// The area of each part's thin features, as a share of the design's.
    pub shares: BTreeMap<PartId, f32>,
}

/// Where the design has thin solids, and thin gaps.
#[derive(Default)]
pub struct ThinZones {
    solids: Option<ThinZone>,
    gaps: Option<ThinZone>,
}

struct ThinZone {
    /// All solids or all gaps, thin or not.
    bodies: Bitmap,
    /// The thin ones, and the room round them that nothing else reaches.
    zone: Bitmap,
}

impl Layer<'_> {
    /// None are given for an image that cannot show a section.
    pub(super) fn thin_zones(&self) -> ThinZones {
        let _stage = tracing::trace_span!("thin zones").entered();
        let Expected {
            parts, anything, ..
        } = self.expected;
        if (self.observed.grey.as_ref()).is_none_or(|grey| !grey.shows_pores) {
            return ThinZones::default();
        }
        let supports = anything.clone().without(parts);
        ThinZones {
            solids: self.thin_zone(parts.clone(), &supports),
            gaps: self.thin_zone(anything.clone().inverted(), &supports),
        }
    }

    fn thin_zone(&self, bodies: Bitmap, supports: &Bitmap) -> Option<ThinZone> {
        let thick = self.thick(&bodies, self.limits.general.edge_tolerance_mm);
        let thin = bodies.clone().without(&thick);
        if thin.area_px() < self.limits.area_px(LEAST_DESIGNED_MM2) {
            return None;
        }
        let spread_px = self.limits.grid.radii_px(SPREAD_MM);
        let others = thick.and(&bodies).or(supports).roughly_dilated(spread_px);
        let zone = (thin.roughly_dilated(spread_px).into_bitmap()).without(&others.into_bitmap());
        Some(ThinZone { bodies, zone })
    }

    /// `defects` are those that the tolerance band did not hide.
    pub(super) fn sections(&self, zones: ThinZones, defects: &[Defect], mottle: f32) -> Sections {
        let _stage = tracing::trace_span!("sections").entered();
        let (observed, expected, grid) = (self.observed, self.expected, &self.limits.grid);
        let mut sections = Sections {
            defects: Vec::new(),
            shares: BTreeMap::new(),
        };
        if zones.solids.is_none() && zones.gaps.is_none() {
            return sections;
        }
        let mut listed = Bitmap::empty(grid.width, grid.height);
        let mut grave = listed.clone();
        for defect in defects {
            defect.region.paint(&mut listed);
            if self.is_too_large(defect) || defect.class == FindingClass::LostFeature {
                defect.region.paint(&mut grave);
            }
        }
        let open = observed.seen.clone().without(
            &grave
                .roughly_dilated(grid.radii_px(EXPLAINED_MM))
                .into_bitmap(),
        );
        let (solids, gaps) = rayon::join(
            || zones.solids.map(|thin| self.features(thin, false, &open)),
            || zones.gaps.map(|thin| self.features(thin, true, &open)),
        );
        // A sound layer never asks for these.
        let unlisted = |of: &Bitmap, beyond| of.clone().without(beyond).without(&listed);
        let lacking = LazyCell::new(|| unlisted(&expected.parts, &observed.solid));
        let mut added = LazyCell::new(|| unlisted(&observed.solid, &expected.anything));
        for features in solids.iter().chain(&gaps) {
            for ((part, class), blocks) in self.misshapen_blocks(features, mottle) {
                let (kind, pixels) = match class {
                    FindingClass::ThinFeature => (FindingKind::Missing, &*lacking),
                    _ => (FindingKind::Excess, &*added),
                };
                let region = features.pixels_in(&blocks, pixels);
                if let Some(region) =
                    region.filter(|region| self.limits.lists(Some(part), region.area_px()))
                {
                    // Thick struts also narrow the gaps between them, which is no second fault.
                    let mut taken = Bitmap::empty(grid.width, grid.height);
                    region.paint(&mut taken);
                    *added = added.clone().without(&taken);
                    sections
                        .defects
                        .push(Defect::new(kind, class, vec![part], region));
                }
            }
        }
        sections.shares = solids
            .map(|solids| self.shares(&solids))
            .unwrap_or_default();
        sections
    }

    /// Measures the part of a zone that is `open`.
    fn features(
        &self,
        ThinZone { bodies, zone }: ThinZone,
        are_gaps: bool,
        open: &Bitmap,
    ) -> Features {
        let (grid, mut zone) = (&self.limits.grid, zone.and(open));
        // Beside a leaning strut, its own last layers may show through the powder.
        if !are_gaps
            && let buried = self.recent.clone().without(&bodies).and(&zone)
            && !buried.is_empty()
        {
            let melted = Bitmap::above(&self.observed.levelled, levelled_value(BURIED_SHARE));
            let of_strut = melted.or(&bodies).dilated(self.slack_px(SLACK_OUT_MM));
            zone = zone.without(&buried.without(&of_strut));
        }
        let mut features = Features::new(are_gaps, bodies, zone, grid.radii_px(BLOCK_MM));
        features.measure(&self.observed.levelled, self.design);
        features
    }

    fn slack_px(&self, slack_mm: f64) -> [f64; 2] {
        (self.limits.grid.radii_px(slack_mm)).map(|px| px.max(LEAST_SLACK_PX))
    }

    /// The blocks whose window is beyond its part's limits.
    fn misshapen_blocks(
        &self,
        features: &Features,
        mottle: f32,
    ) -> BTreeMap<(PartId, FindingClass), Vec<usize>> {
        let least_px = self.limits.area_px(LEAST_DESIGNED_MM2) as f32;
        let grey = self.observed.grey.as_ref();
        let white_noise = grey.map_or(0.0, |grey| grey.sensor.white);
        let out_mm = match grey.is_some_and(|grey| grey.has_wide_melt) {
            true => SLACK_OUT_MM,
            false => BLURRED_SLACK_OUT_MM,
        };
        // The design, with each edge moved by its slack. A sound layer never asks for these.
        let grown =
            LazyCell::new(|| features.counts(&features.bodies.dilated(self.slack_px(out_mm))));
        let shrunk = LazyCell::new(|| {
            // A gap shrinks as the solid grows.
            features.counts(&features.bodies.eroded(match features.are_gaps {
                true => self.slack_px(SLACK_OUT_MM).map(f64::round),
                false => self.slack_px(SLACK_IN_MM),
            }))
        });
        let mut misshapen: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (index, &(_, part)) in features.blocks.iter().enumerate() {
            let Some(part) = part else { continue };
            let window = (features.grid.around(index, WINDOW_REACH))
                .fold(ZoneSums::default(), |sums, near| {
                    sums + features.blocks[near].0
                });
            let (built, limits) = (window.built(), self.limits.of(Some(part)));
            let of_mottle_px = (MOTTLE_SIGMAS * mottle - SOFT_THRESHOLD[0]) * window.zone;
            if window.designed < least_px
                || (built - window.designed).abs() < of_mottle_px.max(least_px)
            {
                continue;
            }
            let own = self.baseline.of(self.limits.name(part)).thin_section.get();
            let own = own
                .filter(|_| !features.are_gaps)
                .unwrap_or(1.0)
                .clamp(MOST_OWN_FACTOR.recip(), MOST_OWN_FACTOR);
            let noise_px = NOISE_SIGMAS * white_noise * window.zone.sqrt();
            let [at_least, at_most] = [built - noise_px, built + noise_px];
            let in_px = |percent: f64| percent as f32 / 100.0 * window.designed;
            let in_window = |counts: &[f32]| -> f32 {
                features
                    .grid
                    .around(index, WINDOW_REACH)
                    .map(|near| counts[near])
                    .sum()
            };
            // The slack counts from the part's own usual size, if that is larger than the design's.
            let oversize_px = (own - 1.0).max(0.0) * window.designed;
            // The slits between struts that are about to meet close by themselves, and are no channel.
            let surely_there = || {
                in_window(&shrunk) + oversize_px - if features.are_gaps { least_px } else { 0.0 }
            };
            let is_under = (limits.min_section_percent.get()).is_some_and(|least| {
                at_most < in_px(least) * own.max(1.0) && at_most < surely_there()
            });
            let is_over = (limits
                .max_section_percent
                .get()
                .filter(|_| !features.are_gaps))
            .is_some_and(|most| {
                at_least > in_px(most) * own.min(1.0) && at_least > in_window(&grown)
            });
            let class = match (features.are_gaps, is_under, is_over) {
                (true, true, _) => FindingClass::ClosedChannel,
                (false, true, _) => FindingClass::ThinFeature,
                (false, _, true) => FindingClass::ThickFeature,
                _ => continue,
            };
            misshapen
                .entry((part, class))
                .or_default()
                .extend(features.grid.around(index, 1));
        }
        misshapen
    }

    fn shares(&self, solids: &Features) -> BTreeMap<PartId, f32> {
        let mut totals: BTreeMap<PartId, ZoneSums> = BTreeMap::new();
        for (index, &(sums, part)) in solids.blocks.iter().enumerate() {
            let beside = || {
                solids
                    .grid
                    .around(index, 1)
                    .find_map(|near| solids.blocks[near].1)
            };
            if sums.zone > 0.0
                && let Some(part) = part.or_else(beside)
            {
                let total = totals.entry(part).or_default();
                *total = *total + sums;
            }
        }
        totals.retain(|_, sums| sums.designed >= self.limits.area_px(LEAST_DESIGNED_MM2) as f32);
        totals
            .into_iter()
            .map(|(part, sums)| (part, sums.built() / sums.designed))
            .collect()
    }
}
