//! One frame under examination, with all that the hypotheses share.

use super::fit::{Section, SectionFit};
use super::matching::{Match, Matcher, Pose};
use super::memory::Memory;
use super::picture::MeltPicture;
use crate::config::{CalibrationConfig, Config, RegistrationLimits};
use crate::reference::Design;

/// How far a scan usually lies from its design.
const USUAL_SHIFT_MM: f64 = 0.7;
/// Refining is slow. So a rough match needs this share of the present set-up's score, and a least score.
const PROMISING_SHARE: f64 = 0.9;
const LEAST_PROMISING_SCORE: f64 = 0.4;

/// One frame, and how it fits the set-up as it is.
pub struct Case<'a> {
    pub config: &'a Config,
    pub design: &'a dyn Design,
    pub memory: &'a Memory,
    pub layer: u32,
    /// Before the calibration.
    pub scan: MeltPicture,
    pub picture: MeltPicture,
    pub matcher: Matcher,
    pub section: Section,
    /// With no correction.
    pub before: SectionFit,
    /// The score of `before`, as [`Matcher::near`] gives it.
    rough_score: f64,
}

impl<'a> Case<'a> {
    pub fn new(
        config: &'a Config,
        design: &'a dyn Design,
        layer: u32,
        scan: MeltPicture,
        section: Section,
        memory: &'a Memory,
    ) -> Self {
        let picture = bed(&scan, &config.calibration, config);
        let limits = &config.imaging.registration;
        let matcher = Matcher::new(&picture);
        let pose = matcher.register(&section.edges, limits).pose;
        let rough = matcher.near(&section.edges, Pose::IDENTITY, limits.max_shift_mm);
        Self {
            before: SectionFit::new(&picture, &section, pose),
            rough_score: rough.score,
            config,
            design,
            memory,
            layer,
            scan,
            picture,
            matcher,
            section,
        }
    }

    /// A disagreement of this area is worth explaining.
    pub fn least_mm2(&self) -> f64 {
        (self.config.gauge.no_go_area_mm2 / 2.0).max(4.0 * self.picture.grid.pixel_area_mm2())
    }

    pub fn agrees(&self) -> bool {
        self.before.is_alike() && self.before.stray_mm2() < self.least_mm2()
    }

    pub fn has_excess(&self) -> bool {
        self.before.excess_mm2 >= self.least_mm2()
    }

    /// Whether a rough match is worth refining.
    pub fn is_promising(&self, rough: Match) -> bool {
        rough.score >= (PROMISING_SHARE * self.rough_score).max(LEAST_PROMISING_SCORE)
    }

    /// A hypothesis that needs the scan far out of line is the less likely for it.
    pub fn oddness_of(&self, pose: Pose) -> f64 {
        (self.matcher.shift_mm(pose).length() / USUAL_SHIFT_MM).powi(2) / 2.0
    }

    /// Where registration would put `section`.
    pub fn pose_of(&self, section: &Section) -> Pose {
        self.matcher.register(&section.edges, self.limits()).pose
    }

    pub fn limits(&self) -> &RegistrationLimits {
        &self.config.imaging.registration
    }

    pub fn plane_mm(&self, layer: u32) -> f64 {
        plane_mm(self.design, layer)
    }

    pub fn layer_section(&self, layer: u32) -> Section {
        self.section_at(self.plane_mm(layer))
    }

    pub fn section_at(&self, z_mm: f64) -> Section {
        section_at(self.design, z_mm)
    }
}

/// The bed that `scan` shows by this calibration, less what is not judged.
pub fn bed(scan: &MeltPicture, calibration: &CalibrationConfig, config: &Config) -> MeltPicture {
    let mut bed = scan.rectified(calibration);
    for region in &config.imaging.ignore {
        let pixels = region.pixels(&bed.grid).to_mask();
        bed.melt.fill(&pixels, 0.0);
        bed.seen.fill(&pixels, 0.0);
    }
    bed
}

pub fn plane_mm(design: &dyn Design, layer: u32) -> f64 {
    design
        .top_mm(layer.saturating_sub(1))
        .midpoint(design.top_mm(layer))
}

/// A section that cannot be cut is the gauge's to report. Here it fits nothing.
pub fn section_at(design: &dyn Design, z_mm: f64) -> Section {
    design.outline(z_mm).into_iter().flatten().collect()
}
