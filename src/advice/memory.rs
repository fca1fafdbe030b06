//! What tells a mistake from a defect: that it was there from the start, and stays.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::explanation::{Explanation, MistakeKind, has_same_keys};
use crate::config::Advice;
use crate::gauge::{LayerResult, Verdict};
use crate::reference::{PartId, PartInfo};

/// A smaller section may be a go even when it is out of place, so its go proves nothing.
const LEAST_PLACED_MM2: f64 = 1.0;
/// Advised places that differ by less are the same.
const STEADY_MM: f64 = 0.15;

/// What earlier layers have shown of the set-up.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Memory {
    /// The parts that have been seen in their places.
    pub(super) placed: BTreeSet<PartId>,
    /// The first and the last layer whose outline was all as designed.
    pub(super) sound_layers: Option<[u32; 2]>,
    /// Whether a layer failed, before any was sound, with no mistake to explain it.
    began_with_a_defect: bool,
    /// What explained the last frame that showed anything.
    suspicion: Option<Suspicion>,
    pub(super) sightings: Vec<HeightSighting>,
    /// The lines in the last scan, if they were not those of `imaging.size_px`.
    other_rows: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
struct Suspicion {
    kind: MistakeKind,
    advice: Vec<Advice>,
    /// How many frames running it has explained.
    frames: u32,
    /// False while it waits for another frame.
    is_advised: bool,
}

/// The frame of `layer` showed the design somewhere between two heights.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct HeightSighting {
    pub layer: u32,
    pub low_mm: f64,
    pub high_mm: f64,
}

impl Memory {
    /// The kind of mistake that was advised for the last frame.
    pub(super) fn advised(&self) -> Option<MistakeKind> {
        let last = self.suspicion.as_ref()?;
        last.is_advised.then_some(last.kind)
    }

    /// Whether a mistake explained the last frame.
    pub(super) fn is_suspicious(&self) -> bool {
        self.suspicion.is_some()
    }

    /// Takes in a layer that no mistake explains. `is_sound` says that its outline is as designed.
    pub(super) fn note_without_mistake(
        &mut self,
        result: &LayerResult,
        is_sound: bool,
        parts: &[PartInfo],
    ) {
        self.suspicion = None;
        self.began_with_a_defect |= !is_sound && self.sound_layers.is_none();
        let large = (result.parts.iter()).filter(|part| part.nominal_mm2 >= LEAST_PLACED_MM2);
        let in_place = large.filter(|part| is_sound || part.verdict == Verdict::Go);
        let names: BTreeSet<_> = in_place.map(|part| &part.name).collect();
        let ids = (0..)
            .zip(parts)
            .filter(|(_, part)| names.contains(&part.name));
        self.placed.extend(ids.map(|(id, _): (PartId, _)| id));
        if is_sound && !names.is_empty() {
            self.sound_layers.get_or_insert([result.layer; 2])[1] = result.layer;
        }
    }

    /// `scanned_px`, if the last scan had about as many lines. Scans that are cut short differ.
    pub(super) fn repeated_size(&mut self, scanned_px: Option<[usize; 2]>) -> Option<[usize; 2]> {
        let last = std::mem::replace(&mut self.other_rows, scanned_px.map(|[_, rows]| rows))?;
        scanned_px
            .filter(|&[_, rows]| rows.abs_diff(last) * 100 <= last && self.sound_layers.is_none())
    }

    /// What to advise of an explanation, given the last frame's.
    pub(super) fn advice_to_give(&mut self, found: Explanation) -> Vec<Advice> {
        // Each frame narrows the heights, so the advice may go from the first layer to the thickness.
        let is_height = found.kind == MistakeKind::Height;
        let last = (self.suspicion.take()).filter(|last| {
            last.kind == found.kind && (is_height || has_same_keys(&last.advice, &found.advice))
        });
        let frames = last.as_ref().map_or(0, |last| last.frames) + 1;
        // A part that is lost fits any layer above its top, and a mistake would have shown at once.
        let is_doubtful = is_height && self.began_with_a_defect && self.sound_layers.is_none();
        let is_advised = found.is_evident || frames >= 2 + u32::from(is_doubtful);
        // A line that someone may be copying should not change by a hair with each layer.
        let is_steady = |last: &Suspicion| {
            let mut pairs = last.advice.iter().zip(&found.advice);
            last.is_advised && !is_height && pairs.all(|(a, b)| is_near(&a.value, &b.value))
        };
        let advice = last
            .filter(is_steady)
            .map_or(found.advice, |last| last.advice);
        self.suspicion = Some(Suspicion {
            kind: found.kind,
            advice: advice.clone(),
            frames,
            is_advised,
        });
        if is_advised { advice } else { Vec::new() }
    }
}

/// Whether two values are the same, but for the error of a place.
fn is_near(a: &Value, b: &Value) -> bool {
    let Some((a, b)) = a.as_array().zip(b.as_array()) else {
        return a == b;
    };
    let mut lengths = a
        .iter()
        .zip(b)
        .filter_map(|(a, b)| a.as_f64().zip(b.as_f64()));
    lengths.all(|(a, b)| (a - b).abs() < STEADY_MM)
}
