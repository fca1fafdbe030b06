//! A build added up in one pass over its results: what each part comes to, and what was not seen.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use jiff::Timestamp;

use super::causes::Causes;
use super::notes::{self, Note};
use super::tracks::{self, TrackAccount};
use super::{Record, Selection, part};
use crate::config::Role;
use crate::gauge::{FindingKind, LayerResult, PartResult, Verdict};
use crate::store::{BuildPart, PartState, Slot, StoredResult, Summary, add_to_runs};

pub struct Ledger {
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

/// Consecutive layers with one verdict, and if they were not seen, for one reason.
#[derive(Debug, PartialEq)]
pub struct Stretch {
    pub layers: RangeInclusive<u32>,
    /// `None` where there is no result.
    pub verdict: Option<Verdict>,
    /// The first reason of its first layer.
    pub reason: String,
}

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
    /// The runs of layers in which some of its section was not seen.
    pub partly_unseen: Vec<[u32; 2]>,
    /// Areas of its section, in mm².
    pub largest_unseen: Option<Worst>,
    pub largest_seen: Option<Worst>,
    pub unseen_mm3: f64,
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

impl Ledger {
    pub fn of(record: &Record) -> anyhow::Result<Self> {
        let parts = record.part.as_ref().map(std::slice::from_ref);
        let mut ledger = Self::new(
            parts.unwrap_or(&record.build.parts),
            *record.layers().start(),
        );
        for stored in record.results(&Selection::default()) {
            let stored = stored?;
            ledger.add(&stored, record.thickness_mm(stored.result.layer));
        }
        ledger.skip_through(*record.layers().end());
        Ok(ledger)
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
        for PartAccount {
            part,
            layers_without_result,
            ..
        } in &mut self.parts
        {
            let shared = part.first_layer.max(*layers.start())..=part.last_layer.min(last);
            *layers_without_result += shared.count() as u32;
        }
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

impl PartAccount {
    fn new(part: BuildPart) -> Self {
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
            partly_unseen: Vec::new(),
            largest_unseen: None,
            largest_seen: None,
            unseen_mm3: 0.0,
            rise: None,
            waviness: None,
            height_noise: None,
        }
    }

    /// The verdict on the whole part. One that never showed in any layer is not a go.
    pub fn verdict(&self) -> Verdict {
        let so_far = self.totals.verdict.unwrap_or(Verdict::Unknown);
        if self.unseen_layers() > 0 || self.nominal_mm3 == 0.0 {
            return so_far.max(Verdict::Unknown);
        }
        so_far
    }

    /// Layers in which it was unknown or not judged, or of which there is no result.
    pub fn unseen_layers(&self) -> u32 {
        self.totals.unknown_layers + self.layers_without_result
    }

    fn add(&mut self, stored: &StoredResult, thickness_mm: f64) {
        let result = &stored.result;
        let Some(verdict) = part::verdict_in(result, &self.part) else {
            return;
        };
        if let Some(seen) = result.parts.iter().find(|seen| seen.name == self.part.name) {
            self.measure(seen, thickness_mm);
            self.measure_surface(seen, stored.slot(), thickness_mm);
        }
        self.totals.add(result.layer, verdict);
    }

    fn measure_surface(&mut self, seen: &PartResult, slot: Slot, thickness_mm: f64) {
        let raise = |worst: &mut Option<Worst>, value: Option<f64>| {
            if value > worst.map(|worst| worst.value) {
                *worst = value.map(|value| Worst { value, slot });
            }
        };
        let Some(unseen_mm2) = seen.unseen_mm2 else {
            return;
        };
        if unseen_mm2 > 0.0 {
            add_to_runs(&mut self.partly_unseen, slot.layer);
            raise(&mut self.largest_unseen, Some(unseen_mm2));
            self.unseen_mm3 += unseen_mm2 * thickness_mm;
        }
        // Shares of a section that was not seen at all are no measurement.
        if unseen_mm2 >= seen.nominal_mm2 {
            return;
        }
        raise(&mut self.largest_seen, Some(seen.nominal_mm2 - unseen_mm2));
        raise(&mut self.unmelted, seen.unmelted_percent);
        if let Some(height) = &seen.height {
            raise(&mut self.rise, height.rise_um.or(height.relative_rise));
            raise(
                &mut self.waviness,
                height.waviness_um.or(height.relative_waviness),
            );
            raise(&mut self.height_noise, height.noise_um);
        }
        if let Some(shares) = seen.surface {
            let shares = [
                shares.porous_percent,
                shares.bulging_percent,
                shares.dull_percent,
            ];
            (self.surface.iter_mut().zip(shares))
                .for_each(|(worst, share)| raise(worst, Some(share)));
        }
        if let Some(percent) = seen.thin_section_percent {
            let [least, most] = self.thin_section_percent.unwrap_or([percent; 2]);
            self.thin_section_percent = Some([least.min(percent), most.max(percent)]);
        }
    }

    fn measure(&mut self, seen: &PartResult, thickness_mm: f64) {
        self.nominal_mm3 += seen.nominal_mm2 * thickness_mm;
        self.missing_mm3 += seen.missing_mm2 * thickness_mm;
        self.excess_mm3 += seen.excess_mm2 * thickness_mm;
        self.max_porosity_percent = self.max_porosity_percent.max(seen.porosity_percent);
        if let Some(edge) = seen.edge {
            self.worst_edge_mm = Some(edge.worst_mm.max(self.worst_edge_mm.unwrap_or(0.0)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Verdict::{Go, NoGo, Unknown};

    /// The parts `low` (layers 1 and 2) and `tall` (1 to 4). An unknown layer lists no part.
    fn ledger(results: &[(u32, Verdict)], judged: bool) -> Ledger {
        let parts = [("low", 2), ("tall", 4)].map(|(name, last_layer)| BuildPart {
            name: name.into(),
            role: Role::Part,
            first_layer: 1,
            last_layer,
            bounds_mm: None,
            gauge: Default::default(),
        });
        let mut ledger = Ledger::new(&parts, 1);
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
            ledger.add(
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
        ledger.skip_through(4);
        ledger
    }

    fn verdicts(ledger: &Ledger) -> [Verdict; 3] {
        [
            ledger.verdict(),
            ledger.parts[0].verdict(),
            ledger.parts[1].verdict(),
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
            assert_eq!(verdicts(&ledger(results, true)), expected, "{results:?}");
        }
    }

    #[test]
    fn a_part_that_was_not_judged_is_not_a_go() {
        let ledger = ledger(&[(1, Go), (2, Go), (3, Go), (4, Go)], false);
        assert_eq!(ledger.parts[0].verdict(), Unknown);
    }

    #[test]
    fn stretches_cover_every_layer_once() {
        let ledger = ledger(&[(2, Go), (3, Go)], true);
        let stretches: Vec<_> = ledger
            .stretches
            .into_iter()
            .map(|s| (s.layers, s.verdict))
            .collect();
        assert_eq!(stretches, [(1..=1, None), (2..=3, Some(Go)), (4..=4, None)]);
    }
}
