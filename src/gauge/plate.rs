//! Holds the frame as a whole to its limits: its jump, its drift and its contrast.

use super::wording::figure;
use super::{Cause, CauseKind, Layer};

/// The contrast of thin features changes with their width, and thin powder is brighter than deep.
/// Where a frame has nothing else, it is held to this share of the limit.
const UNSURE_SHARE: f64 = 0.5;
/// Thin powder is patchy, by at least this share of the contrast.
const LEAST_MOTTLE: f32 = 0.06;

impl Layer<'_> {
    pub(super) fn plate_causes(&self) -> impl Iterator<Item = Cause> {
        [self.jump(), self.drift(), self.faded_contrast()]
            .into_iter()
            .flatten()
    }

    fn jump(&self) -> Option<Cause> {
        let (jump_mm, most_mm) = (
            self.observed.transform?.jump_mm,
            self.limits.general.max_jump_mm,
        );
        let what = format!(
            "the whole frame has jumped by {} mm since the last layer",
            figure(jump_mm)
        );
        (jump_mm > most_mm)
            .then(|| Cause::past_limit(CauseKind::Jump, &what, [jump_mm, most_mm], " mm"))
    }

    fn drift(&self) -> Option<Cause> {
        let (drift_mm, most_mm) = (
            self.observed.transform?.drift_mm?,
            self.limits.general.max_drift_mm.get()?,
        );
        let what = format!(
            "the whole plate has drifted by {} mm over the layers",
            figure(drift_mm)
        );
        (drift_mm > most_mm)
            .then(|| Cause::past_limit(CauseKind::Drift, &what, [drift_mm, most_mm], " mm"))
    }

    /// Whether most of the powder lies over tops that were just finished, and they show through it.
    fn is_powder_thin(&self) -> bool {
        let powder = self.observed.seen.clone().without(&self.expected.anything);
        powder.area_px() < 2 * powder.and(self.recent).area_px() && self.mottle() > LEAST_MOTTLE
    }

    fn faded_contrast(&self) -> Option<Cause> {
        let percent = self.observed.signal?.contrast_percent?;
        let mut least = self.limits.general.min_contrast_percent.get()?;
        if percent < least && (!self.observed.grey.as_ref()?.has_wide_melt || self.is_powder_thin())
        {
            least *= UNSURE_SHARE;
        }
        let what = format!(
            "the melt's contrast has fallen to {}% of the first layers'",
            figure(percent)
        );
        (percent < least)
            .then(|| Cause::past_limit(CauseKind::Contrast, &what, [percent, least], "%"))
    }
}
