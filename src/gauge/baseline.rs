//! How each part looked in its first sound layers.
//!
//! Only a layer in which a part is a go teaches its baseline, and only the first few of those. A
//! fault therefore cannot become the baseline by lasting, or by coming a little at a time.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{PartResult, Verdict};
use crate::imaging::stats::EarlyMean;

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Baseline(BTreeMap<String, PartBaseline>);

/// Shares: the first two of the plate's contrast, and the last of the design's area.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct PartBaseline {
    pub level: EarlyMean,
    pub texture: EarlyMean,
    pub thin_section: EarlyMean,
}

impl Baseline {
    pub(super) fn of(&self, part: &str) -> PartBaseline {
        self.0.get(part).copied().unwrap_or_default()
    }

    pub fn learn(&mut self, parts: &[PartResult]) {
        for part in parts.iter().filter(|part| part.verdict == Verdict::Go) {
            let own = self.0.entry(part.name.clone()).or_default();
            for (mean, percent) in [
                (&mut own.level, part.melt_percent),
                (&mut own.texture, part.texture_percent),
                (&mut own.thin_section, part.thin_section_percent),
            ] {
                percent
                    .into_iter()
                    .for_each(|percent| mean.learn(percent as f32 / 100.0));
            }
        }
    }
}
