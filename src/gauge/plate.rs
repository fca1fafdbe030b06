//! Holds the frame as a whole to its limits: its jump, its drift and its contrast.

use super::wording::figure;
use super::{Cause, CauseKind, Layer};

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

    fn faded_contrast(&self) -> Option<Cause> {
        let percent = self.observed.signal?.contrast_percent?;
        // The contrast of thin features changes with their width.
        let allowance = if self.observed.grey.as_ref()?.has_wide_melt {
            1.0
        } else {
            0.5
        };
        let least = allowance * self.limits.general.min_contrast_percent.get()?;
        let what = format!(
            "the melt's contrast has fallen to {}% of the first layers'",
            figure(percent)
        );
        (percent < least)
            .then(|| Cause::past_limit(CauseKind::Contrast, &what, [percent, least], "%"))
    }
}
