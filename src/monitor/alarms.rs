//! When to raise an alarm. One cause alarms once, and an answered one comes back only if it grows.

use jiff::Timestamp;

use super::causes::{causes, describe, is_same};
use crate::gauge::{LayerResult, Verdict};
use crate::store::{Alarm, AlarmKind, AlarmState, Cause};

/// An answered track alarms again past this many times its area. The margin is for noise.
const REALARM_GROWTH: f64 = 1.25;

/// The alarms of one build. Each change gives back the alarms to store.
#[derive(Default)]
pub(super) struct Alarms {
    /// In order of id.
    all: Vec<Alarm>,
    /// The causes in the last layer that was not unknown.
    present: Vec<Cause>,
    last_was_unknown: bool,
}

impl Alarms {
    /// `recent` has the build's last results, newest first.
    pub fn resume<'a>(all: Vec<Alarm>, recent: impl Iterator<Item = &'a LayerResult>) -> Self {
        let mut recent = recent.peekable();
        let is_unknown = |result: &&LayerResult| result.verdict == Verdict::Unknown;
        Self {
            all,
            last_was_unknown: recent.peek().is_some_and(is_unknown),
            present: (recent.find(|result| !is_unknown(result))).map_or_else(Vec::new, causes),
        }
    }

    pub fn open(&self) -> impl DoubleEndedIterator<Item = &Alarm> {
        (self.all.iter()).filter(|alarm| alarm.state == AlarmState::Open)
    }

    pub fn get(&self, id: u32) -> Option<&Alarm> {
        self.all.iter().find(|alarm| alarm.id == id)
    }

    /// The newest alarm with exactly this message.
    pub fn with_message(&self, message: &str) -> Option<&Alarm> {
        self.all.iter().rfind(|alarm| alarm.message == message)
    }

    /// Closes the alarm `id`, or without one every open alarm.
    pub fn close(&mut self, id: Option<u32>, state: AlarmState, at: Timestamp) -> Vec<Alarm> {
        let is_meant = |alarm: &&mut Alarm| match id {
            Some(id) => alarm.id == id,
            None => alarm.state == AlarmState::Open,
        };
        let close = |alarm: &mut Alarm| {
            alarm.state = state;
            alarm.closed_at.get_or_insert(at);
            alarm.clone()
        };
        self.all.iter_mut().filter(is_meant).map(close).collect()
    }

    /// Raises an alarm that no layer's result gives.
    pub fn warn(&mut self, kind: AlarmKind, layer: u32, message: String, at: Timestamp) -> Alarm {
        self.raise(kind, layer, message, Vec::new(), at)
    }

    /// For an amended build, whose layers are judged again and whose tracks count from 1 again.
    pub fn supersede(&mut self, at: Timestamp) -> Vec<Alarm> {
        (self.present, self.last_was_unknown) = (Vec::new(), false);
        let supersede = |alarm: &mut Alarm| {
            alarm.causes.clear();
            if alarm.state == AlarmState::Open {
                (alarm.state, alarm.closed_at) = (AlarmState::Superseded, Some(at));
            }
            alarm.clone()
        };
        let of_results = (self.all.iter_mut()).filter(|alarm| alarm.kind != AlarmKind::LostSight);
        of_results.map(supersede).collect()
    }

    pub fn observe(&mut self, result: &LayerResult, at: Timestamp) -> Vec<Alarm> {
        let is_unknown = result.verdict == Verdict::Unknown;
        let changed = match is_unknown {
            true => self.observe_unknown(result, at).into_iter().collect(),
            false => self.observe_causes(result, causes(result), at),
        };
        self.last_was_unknown = is_unknown;
        changed
    }

    fn observe_unknown(&mut self, result: &LayerResult, at: Timestamp) -> Option<Alarm> {
        if !self.last_was_unknown {
            let message = first_reason(result);
            return Some(self.raise(AlarmKind::Unknown, result.layer, message, Vec::new(), at));
        }
        let alarm = (self.all.iter_mut()).rfind(|alarm| alarm.kind == AlarmKind::Unknown)?;
        (alarm.state == AlarmState::Open).then(|| {
            extend(alarm, result.layer);
            alarm.clone()
        })
    }

    fn observe_causes(
        &mut self,
        result: &LayerResult,
        causes: Vec<Cause>,
        at: Timestamp,
    ) -> Vec<Alarm> {
        let (mut changed, mut fresh) = (Vec::new(), Vec::new());
        for cause in &causes {
            let has_lasted = self.present.iter().any(|other| is_same(cause, other));
            let known = self.all.iter_mut().rev().find_map(|alarm| {
                let index = (alarm.causes.iter()).position(|other| is_same(cause, other))?;
                Some((alarm, index))
            });
            match known {
                Some((alarm, index)) if alarm.state == AlarmState::Open => {
                    let area_mm2 = &mut alarm.causes[index].area_mm2;
                    *area_mm2 = area_mm2.max(cause.area_mm2);
                    extend(alarm, result.layer);
                    changed.push(alarm.clone());
                }
                // Answered, and not grown. One with no track must also not have cleared since.
                Some((alarm, index))
                    if cause.area_mm2 <= REALARM_GROWTH * alarm.causes[index].area_mm2
                        && (cause.track.is_some() || has_lasted) => {}
                _ => fresh.push(cause.clone()),
            }
        }
        if let Some(first) = fresh.first() {
            let message = match fresh.len() == causes.len() {
                true => first_reason(result),
                false => describe(first, result),
            };
            changed.push(self.raise(AlarmKind::NoGo, result.layer, message, fresh, at));
        }
        self.present = causes;
        changed
    }

    fn raise(
        &mut self,
        kind: AlarmKind,
        layer: u32,
        message: String,
        causes: Vec<Cause>,
        at: Timestamp,
    ) -> Alarm {
        let alarm = Alarm {
            id: self.all.last().map_or(1, |last| last.id + 1),
            kind,
            state: AlarmState::Open,
            raised_at: at,
            closed_at: None,
            first_layer: layer,
            last_layer: layer,
            message,
            causes,
        };
        self.all.push(alarm.clone());
        alarm
    }
}

fn extend(alarm: &mut Alarm, layer: u32) {
    alarm.first_layer = alarm.first_layer.min(layer);
    alarm.last_layer = alarm.last_layer.max(layer);
}

fn first_reason(result: &LayerResult) -> String {
    result.reasons.first().cloned().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::super::fixtures;
    use super::*;
    use crate::gauge::{self, CauseKind, Finding, FindingClass, FindingKind};
    use crate::store;

    /// A layer of `cup` with a no-go finding for each `(track, area_mm2)`.
    fn layer(tracks: &[(u32, f64)], porosity_percent: f64) -> LayerResult {
        let is_good = tracks.is_empty() && porosity_percent <= 1.0;
        let verdict = if is_good { Verdict::Go } else { Verdict::NoGo };
        let finding = |&(track, area_mm2)| Finding {
            kind: FindingKind::Missing,
            area_mm2,
            centre_mm: [1.0, 2.0],
            bbox_mm: [0.0; 4],
            part: Some("cup".into()),
            also: Vec::new(),
            class: FindingClass::UnfusedArea,
            no_go: true,
            track,
        };
        let cause = |kind, track: Option<u32>| gauge::Cause {
            part: Some("cup".into()),
            track,
            ..gauge::Cause::new(kind, format!("track {}", track.unwrap_or(0)))
        };
        let of_tracks = tracks
            .iter()
            .map(|&(track, _)| cause(CauseKind::Finding, Some(track)));
        let of_porosity = (porosity_percent > 1.0).then(|| cause(CauseKind::Porosity, None));
        LayerResult {
            findings: tracks.iter().map(finding).collect(),
            causes: of_tracks.chain(of_porosity).collect(),
            ..fixtures::result(1, verdict)
        }
    }

    /// Each layer's alarm, for an operator who acknowledges at once.
    fn raised<const N: usize>(layers: [LayerResult; N]) -> [Option<String>; N] {
        let mut alarms = Alarms::default();
        layers.map(|result| {
            alarms.observe(&result, store::now());
            let mut closed = alarms.close(None, AlarmState::Acknowledged, store::now());
            closed.pop().map(|alarm| alarm.message)
        })
    }

    #[test]
    fn slow_growth_is_measured_from_the_area_that_was_acknowledged() {
        let alarms = raised([1.0, 1.1, 1.2, 1.3, 1.4].map(|area| layer(&[(1, area)], 0.0)));
        let expected = [true, false, false, true, false];
        assert_eq!(alarms.map(|alarm| alarm.is_some()), expected);
    }

    #[test]
    fn an_acknowledged_track_hides_neither_a_smaller_one_nor_porosity() {
        let both = [(1, 9.0), (2, 0.6)];
        let [_, second, third] =
            raised([layer(&both[..1], 0.0), layer(&both, 0.0), layer(&both, 2.0)]);
        assert_eq!(second.unwrap(), "track 2");
        assert!(third.is_some());
    }

    #[test]
    fn an_answer_from_before_an_amendment_silences_nothing() {
        let (mut alarms, at) = (Alarms::default(), store::now());
        alarms.observe(&layer(&[(1, 9.0)], 0.0), at);
        alarms.close(None, AlarmState::Acknowledged, at);
        alarms.observe(&layer(&[(2, 9.0)], 0.0), at);
        let states = Vec::from_iter(alarms.supersede(at).iter().map(|alarm| alarm.state));
        assert_eq!(states, [AlarmState::Acknowledged, AlarmState::Superseded]);
        alarms.observe(&layer(&[(1, 1.0)], 0.0), at);
        assert_eq!(Vec::from_iter(alarms.open().map(|alarm| alarm.id)), [3]);
    }

    #[test]
    fn a_cause_with_no_track_alarms_again_once_it_has_cleared() {
        let alarms = raised([2.0, 2.0, 0.0, 2.0].map(|porosity| layer(&[], porosity)));
        assert_eq!(
            alarms.map(|alarm| alarm.is_some()),
            [true, false, false, true]
        );
    }
}
