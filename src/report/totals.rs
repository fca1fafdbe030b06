//! A build added up in one pass over its results: what each part comes to, and what is `unknown`.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use jiff::Timestamp;

use super::causes::Causes;
use super::notes::{self, Note};
use super::part_account::PartAccount;
use super::tracks::{self, TrackAccount};
use super::{Record, Selection};
use crate::config::Role;
use crate::gauge::{FindingKind, LayerResult, Verdict};
use crate::store::{BuildPart, Slot, StoredResult, Summary, add_to_runs};

pub struct BuildTotals {
    /// The lowest layer of the design.
    pub first_layer: u32,
    /// The layers that have a result, in order.
    pub layers: Vec<LayerEntry>,
    /// Every layer of the design or with a result, grouped.
    pub stretches: Vec<Stretch>,
    /// The parts that are judged, which supports are not.
    pub parts: Vec<PartAccount>,
    /// By id.
    pub tracks: BTreeMap<u32, TrackAccount>,
    pub causes: Causes,
    pub notes: Vec<Note>,
    pub summary: Summary,
    pub height: HeightAccount,
    /// Excess out in the powder.
    pub loose_excess_mm3: f64,
}

#[derive(Default)]
pub struct HeightAccount {
    /// Whether every layer's height had a scale; `None` if the set-up measured none.
    pub is_scaled: Option<bool>,
    /// The runs of layers that had a frame, and no height.
    pub unmeasured: Vec<[u32; 2]>,
}

pub struct LayerEntry {
    pub slot: Slot,
    pub at: Timestamp,
    pub verdict: Verdict,
    pub deviation_mm2: f64,
}

/// Consecutive layers with one verdict, and if they are `unknown`, for one reason.
#[derive(Debug, PartialEq)]
pub struct Stretch {
    pub layers: RangeInclusive<u32>,
    /// `None` where there is no result.
    pub verdict: Option<Verdict>,
    /// The first reason of its first layer.
    pub reason: String,
}

impl BuildTotals {
    pub fn of(record: &Record) -> anyhow::Result<Self> {
        let parts = record.part.as_ref().map(std::slice::from_ref);
        let mut totals = Self::new(
            parts.unwrap_or(&record.build.parts),
            *record.layers().start(),
        );
        for stored in record.results(&Selection::default()) {
            let stored = stored?;
            totals.add(&stored, record.thickness_mm(stored.result.layer));
        }
        totals.skip_through(*record.layers().end());
        Ok(totals)
    }

    fn new(parts: &[BuildPart], first_layer: u32) -> Self {
        let judged = parts.iter().filter(|part| part.role == Role::Part);
        Self {
            first_layer,
            layers: Vec::new(),
            stretches: Vec::new(),
            parts: judged.cloned().map(PartAccount::new).collect(),
            tracks: BTreeMap::new(),
            causes: Causes::default(),
            notes: Vec::new(),
            summary: Summary::default(),
            height: HeightAccount::default(),
            loose_excess_mm3: 0.0,
        }
    }

    /// A go only if every layer of the design and every part is one.
    pub fn verdict(&self) -> Verdict {
        let layers = self.stretches.iter().map(Stretch::verdict_or_unknown);
        let parts = self.parts.iter().map(PartAccount::verdict);
        layers.chain(parts).max().unwrap_or(Verdict::Unknown)
    }

    /// How many layers have this verdict, or with `None`, have no result.
    pub fn count(&self, verdict: Option<Verdict>) -> usize {
        let alike = self
            .stretches
            .iter()
            .filter(|stretch| stretch.verdict == verdict);
        alike.map(|stretch| stretch.layers.clone().count()).sum()
    }

    pub fn last_layer(&self) -> u32 {
        (self.stretches.last()).map_or(self.first_layer - 1, |last| *last.layers.end())
    }

    fn add(&mut self, stored: &StoredResult, thickness_mm: f64) {
        let result = &stored.result;
        self.skip_through(result.layer.saturating_sub(1));
        self.extend_stretches(result);
        for account in &mut self.parts {
            account.add(stored, thickness_mm);
        }
        self.summary.add(result);
        if let Some(height) = &result.height {
            *self.height.is_scaled.get_or_insert(true) &= height.scaled;
            if height.unmeasured.is_some() {
                add_to_runs(&mut self.height.unmeasured, result.layer);
            }
        }
        self.causes.add(result);
        notes::add_layer(&mut self.notes, result);
        tracks::add_layer(&mut self.tracks, stored, thickness_mm);
        for finding in &result.findings {
            if finding.part.is_none() && finding.kind == FindingKind::Excess {
                self.loose_excess_mm3 += finding.area_mm2 * thickness_mm;
            }
        }
        self.layers.push(LayerEntry {
            slot: stored.slot(),
            at: stored.at,
            verdict: result.verdict,
            deviation_mm2: result.missing_mm2 + result.excess_mm2,
        });
    }

    fn extend_stretches(&mut self, result: &LayerResult) {
        let reason = result.reasons.first().cloned().unwrap_or_default();
        match self.stretches.last_mut() {
            Some(last)
                if last.verdict == Some(result.verdict)
                    && (result.verdict != Verdict::Unknown || last.reason == reason) =>
            {
                last.layers = *last.layers.start()..=result.layer;
            }
            _ => self.stretches.push(Stretch {
                layers: result.layer..=result.layer,
                verdict: Some(result.verdict),
                reason,
            }),
        }
    }

    /// Accounts for the layers up to `last` that have no result.
    fn skip_through(&mut self, last: u32) {
        let layers = self.last_layer() + 1..=last;
        if layers.is_empty() {
            return;
        }
        self.parts.iter_mut().for_each(|part| part.skip(&layers));
        self.stretches.push(Stretch {
            layers,
            verdict: None,
            reason: String::new(),
        });
    }
}

impl Stretch {
    pub fn verdict_or_unknown(&self) -> Verdict {
        self.verdict.unwrap_or(Verdict::Unknown)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gauge::PartResult;
    use Verdict::{Go, NoGo, Unknown};

    /// The parts `low` (layers 1 and 2) and `tall` (1 to 4). An unknown layer lists no part.
    fn totals(results: &[(u32, Verdict)], judged: bool) -> BuildTotals {
        let parts = [("low", 2), ("tall", 4)].map(|(name, last_layer)| BuildPart {
            name: name.into(),
            role: Role::Part,
            first_layer: 1,
            last_layer,
            bounds_mm: None,
            gauge: Default::default(),
        });
        let mut totals = BuildTotals::new(&parts, 1);
        for &(layer, verdict) in results {
            let due = parts
                .iter()
                .filter(|part| layer <= part.last_layer && verdict != Unknown);
            let parts = due.map(|part| PartResult {
                verdict,
                judged,
                ..PartResult::go(&part.name)
            });
            let result = LayerResult {
                verdict,
                parts: parts.collect(),
                ..LayerResult::unknown(layer, 0.0, "why")
            };
            let at = Timestamp::UNIX_EPOCH;
            totals.add(
                &StoredResult {
                    event: layer,
                    build: 1,
                    take: 1,
                    at,
                    result,
                },
                0.05,
            );
        }
        totals.skip_through(4);
        totals
    }

    fn verdicts(totals: &BuildTotals) -> [Verdict; 3] {
        [
            totals.verdict(),
            totals.parts[0].verdict(),
            totals.parts[1].verdict(),
        ]
    }

    #[test]
    fn only_a_part_whose_every_layer_was_a_go_is_one() {
        for (results, expected) in [
            (&[(1, Go), (2, Go), (3, Go), (4, Go)][..], [Go, Go, Go]),
            (&[], [Unknown, Unknown, Unknown]),
            (&[(1, Go), (2, Go), (3, Go)], [Unknown, Go, Unknown]),
            (&[(2, Go), (3, Go), (4, Go)], [Unknown, Unknown, Unknown]),
            (&[(1, Go), (2, Go), (4, Go)], [Unknown, Go, Unknown]),
            (
                &[(1, Go), (2, Go), (3, Unknown), (4, Go)],
                [Unknown, Go, Unknown],
            ),
            (&[(1, Go), (2, Go), (3, NoGo)], [NoGo, Go, NoGo]),
        ] {
            assert_eq!(verdicts(&totals(results, true)), expected, "{results:?}");
        }
    }

    #[test]
    fn a_part_that_was_not_judged_is_not_a_go() {
        let totals = totals(&[(1, Go), (2, Go), (3, Go), (4, Go)], false);
        assert_eq!(totals.parts[0].verdict(), Unknown);
    }

    #[test]
    fn stretches_cover_every_layer_once() {
        let totals = totals(&[(2, Go), (3, Go)], true);
        let stretches: Vec<_> = totals
            .stretches
            .into_iter()
            .map(|s| (s.layers, s.verdict))
            .collect();
        assert_eq!(stretches, [(1..=1, None), (2..=3, Some(Go)), (4..=4, None)]);
    }
}
