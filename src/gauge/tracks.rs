//! Follows findings through the layers, so that one cause is one track.
//!
//! The method is greedy association by overlapping boxes. A defect does not move in the plane, so no
//! model of motion is needed.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Finding, FindingClass, FindingKind, Track, TrackState};
use crate::format::rounded;
use crate::geometry::box_round;

/// A finding continues a track that it comes this close to.
const REACH_MM: f64 = 0.15;
/// Where a cause has more findings than this, one box round them all stands for them.
const MOST_PLACES: usize = 16;

/// A layer's number and extent in Z.
#[derive(Clone, Copy)]
pub struct LayerSpan {
    pub layer: u32,
    pub bottom_mm: f64,
    pub top_mm: f64,
}

/// The tracks that are open.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Tracker {
    last_id: u32,
    open: Vec<Open>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
struct Open {
    track: Track,
    bottom_mm: f64,
    /// The number of layers in which it was found.
    layers: u32,
    /// The boxes of its findings in the last of those.
    places_mm: Vec<[f64; 4]>,
}

impl Tracker {
    /// Gives no new track a number up to `last_id`.
    pub fn number_after(&mut self, last_id: u32) {
        self.last_id = self.last_id.max(last_id);
    }

    /// Gives each finding its track, and returns the tracks that began, changed or healed.
    ///
    /// `causes` has a number for each finding, shared by those with one cause. `decide` is told
    /// for how many layers a finding's track has lasted. A track heals only if `was_seen` its place.
    pub(super) fn follow(
        &mut self,
        span: LayerSpan,
        findings: &mut [Finding],
        causes: &[usize],
        mut decide: impl FnMut(usize, &mut Finding, u32),
        was_seen: impl Fn(&[f64; 4]) -> bool,
    ) -> Vec<Track> {
        let mut by_cause: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        causes
            .iter()
            .enumerate()
            .for_each(|(finding, &cause)| by_cause.entry(cause).or_default().push(finding));
        let earlier = self.open.len();
        let mut by_track: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for members in by_cause.into_values() {
            let continued = self.open[..earlier].iter().position(|open| {
                members
                    .iter()
                    .any(|&member| open.is_continued_by(&findings[member]))
            });
            let track = continued.unwrap_or_else(|| self.begin(span, &findings[members[0]]));
            by_track.entry(track).or_default().extend(members);
        }
        let mut changed = Vec::new();
        for (index, open) in self.open.iter_mut().enumerate() {
            if let Some(members) = by_track.get(&index) {
                // After the operator steps the layer number back, a layer comes twice.
                let is_new_layer = index >= earlier || span.layer > open.track.last_layer;
                open.layers += u32::from(is_new_layer);
                for &member in members {
                    findings[member].track = open.track.id;
                    decide(member, &mut findings[member], open.layers);
                }
                open.extend(
                    span,
                    is_new_layer,
                    &members
                        .iter()
                        .map(|&member| &findings[member])
                        .collect::<Vec<_>>(),
                );
            } else if open.places_mm.iter().all(&was_seen)
                && !findings.iter().any(|finding| open.is_continued_by(finding))
            {
                open.track.state = TrackState::Healed;
            } else {
                continue;
            }
            changed.push(open.track.clone());
        }
        self.open
            .retain(|open| open.track.state == TrackState::Open);
        changed
    }

    fn begin(&mut self, span: LayerSpan, finding: &Finding) -> usize {
        self.last_id += 1;
        let track = Track {
            id: self.last_id,
            kind: finding.kind,
            class: finding.class,
            part: finding.part.clone(),
            first_layer: span.layer,
            last_layer: span.layer,
            depth_mm: 0.0,
            volume_mm3: 0.0,
            max_area_mm2: 0.0,
            largest_layer: None,
            bbox_mm: finding.bbox_mm,
            no_go: false,
            state: TrackState::Open,
        };
        self.open.push(Open {
            track,
            bottom_mm: span.bottom_mm,
            layers: 0,
            places_mm: Vec::new(),
        });
        self.open.len() - 1
    }
}

impl Open {
    fn is_continued_by(&self, finding: &Finding) -> bool {
        let could_be_either = |kind: FindingKind, class: FindingClass| {
            (class != FindingClass::DisplacedPart).then_some(kind)
        };
        let kinds = [
            could_be_either(self.track.kind, self.track.class),
            could_be_either(finding.kind, finding.class),
        ];
        let [left, bottom, right, top] = finding.bbox_mm;
        let is_near = |place: &[f64; 4]| {
            left.max(place[0]) - right.min(place[2]) <= REACH_MM
                && bottom.max(place[1]) - top.min(place[3]) <= REACH_MM
        };
        (kinds[0] == kinds[1] || kinds.contains(&None)) && self.places_mm.iter().any(is_near)
    }

    fn extend(&mut self, span: LayerSpan, is_new_layer: bool, findings: &[&Finding]) {
        let track = &mut self.track;
        let area_mm2 = rounded(findings.iter().map(|finding| finding.area_mm2).sum(), 4);
        if area_mm2 > track.max_area_mm2 {
            (track.max_area_mm2, track.kind, track.class) =
                (area_mm2, findings[0].kind, findings[0].class);
            track.largest_layer = Some(span.layer);
        }
        if is_new_layer {
            track.last_layer = span.layer;
            track.depth_mm = rounded(span.top_mm - self.bottom_mm, 6);
            track.volume_mm3 = rounded(
                track.volume_mm3 + area_mm2 * (span.top_mm - span.bottom_mm),
                6,
            );
        }
        track.no_go |= findings.iter().any(|finding| finding.no_go);
        let boxes = findings.iter().map(|finding| finding.bbox_mm);
        track.bbox_mm = boxes.clone().fold(track.bbox_mm, box_round);
        self.places_mm = if findings.len() <= MOST_PLACES {
            boxes.collect()
        } else {
            boxes.reduce(box_round).into_iter().collect()
        };
    }
}
