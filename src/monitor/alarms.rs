//! When to raise an alarm. One cause alarms once, and an answered one comes back only if it grows.

use jiff::Timestamp;

use crate::config::GaugeConfig;
use crate::gauge::{FindingKind, LayerResult, PartResult, Verdict};
use crate::store::{Alarm, AlarmKind, AlarmState, Build, Cause};

/// An answered track alarms again past this many times its area. The margin is for noise.
const GROWTH: f64 = 1.25;

/// The alarms of one build. Each change gives back the alarms to store.
#[derive(Default)]
pub(super) struct Alarms {
    /// In order of id.
    all: Vec<Alarm>,
    /// The causes in the last layer that was seen.
    present: Vec<Cause>,
    last_was_unseen: bool,
}

impl Alarms {
    /// `recent` has the build's last results, newest first.
    pub fn resume<'a>(
        all: Vec<Alarm>,
        build: &Build,
        recent: impl Iterator<Item = &'a LayerResult>,
    ) -> Self {
        let mut recent = recent.peekable();
        let is_unseen = |result: &&LayerResult| result.verdict == Verdict::Unknown;
        Self {
            all,
            last_was_unseen: recent.peek().is_some_and(is_unseen),
            present: (recent.find(|result| !is_unseen(result)))
                .map_or_else(Vec::new, |result| causes(result, build)),
        }
    }

    pub fn open(&self) -> impl DoubleEndedIterator<Item = &Alarm> {
        (self.all.iter()).filter(|alarm| alarm.state == AlarmState::Open)
    }

    pub fn get(&self, id: u32) -> Option<&Alarm> {
        self.all.iter().find(|alarm| alarm.id == id)
    }

    /// The last alarm to say just this.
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

    /// Warns that the numbering is in doubt from `layer` on.
    pub fn doubt_numbering(&mut self, layer: u32, message: String, at: Timestamp) -> Alarm {
        self.raise(AlarmKind::Numbering, layer, message, Vec::new(), at)
    }

    pub fn observe(&mut self, result: &LayerResult, build: &Build, at: Timestamp) -> Vec<Alarm> {
        let is_unseen = result.verdict == Verdict::Unknown;
        let changed = match is_unseen {
            true => self.observe_unseen(result, at).into_iter().collect(),
            false => self.observe_causes(result, causes(result, build), at),
        };
        self.last_was_unseen = is_unseen;
        changed
    }

    fn observe_unseen(&mut self, result: &LayerResult, at: Timestamp) -> Option<Alarm> {
        if !self.last_was_unseen {
            let message = first_reason(result);
            return Some(self.raise(AlarmKind::Unseen, result.layer, message, Vec::new(), at));
        }
        let alarm = (self.all.iter_mut()).rfind(|alarm| alarm.kind == AlarmKind::Unseen)?;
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
                Some((alarm, index))
                    if cause.area_mm2 <= GROWTH * alarm.causes[index].area_mm2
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

fn is_same(one: &Cause, other: &Cause) -> bool {
    one.track == other.track && (one.track.is_some() || one.part == other.part)
}

/// What makes a layer a no-go. Limits are checked apart from tracks, so that an answered track
/// hides no other fault.
fn causes(result: &LayerResult, build: &Build) -> Vec<Cause> {
    if result.verdict != Verdict::NoGo {
        return Vec::new();
    }
    let mut causes = track_causes(result);
    let whole = |part| Cause {
        track: None,
        part,
        area_mm2: 0.0,
    };
    let failed = |part: &&PartResult| part.judged && part.verdict == Verdict::NoGo;
    for part in result.parts.iter().filter(failed) {
        let has_track = (causes.iter()).any(|cause| cause.part.as_ref() == Some(&part.name));
        let design = build.parts.iter().find(|design| design.name == part.name);
        if !has_track || design.is_some_and(|design| is_past_limits(part, &design.gauge)) {
            causes.push(whole(Some(part.name.clone())));
        }
    }
    let jump_mm = result.transform.map_or(0.0, |transform| transform.jump_mm);
    if causes.is_empty() || jump_mm > build.gauge.max_jump_mm {
        causes.push(whole(None));
    }
    causes
}

fn track_causes(result: &LayerResult) -> Vec<Cause> {
    let mut causes: Vec<Cause> = Vec::new();
    for finding in result.findings.iter().filter(|finding| finding.no_go) {
        let track = Some(finding.track);
        match causes.iter_mut().find(|cause| cause.track == track) {
            Some(cause) => cause.area_mm2 += finding.area_mm2,
            None => causes.push(Cause {
                track,
                part: finding.part.clone(),
                area_mm2: finding.area_mm2,
            }),
        }
    }
    causes
}

fn is_past_limits(part: &PartResult, limits: &GaugeConfig) -> bool {
    let edge = part.edge;
    [
        (Some(part.porosity_percent), limits.max_porosity_percent),
        (edge.map(|e| e.mean_mm), limits.max_mean_edge_deviation_mm),
        (edge.map(|e| e.worst_mm), limits.max_edge_deviation_mm),
    ]
    .into_iter()
    .any(|(value, limit)| limit.is_some() && value > limit)
}

fn first_reason(result: &LayerResult) -> String {
    result.reasons.first().cloned().unwrap_or_default()
}

/// Words for one cause among several, where the layer's first reason may be about an old one.
fn describe(cause: &Cause, result: &LayerResult) -> String {
    let is_of_track = |track| cause.track == Some(track);
    let Some(finding) = (result.findings.iter()).find(|finding| is_of_track(finding.track)) else {
        return result.reasons.join("; ");
    };
    let what = match (finding.kind, &finding.part) {
        (FindingKind::Missing, Some(part)) => format!("missing from {part}"),
        (FindingKind::Missing, None) => "missing".into(),
        (FindingKind::Excess, Some(part)) => format!("of excess on {part}"),
        (FindingKind::Excess, None) => "of excess in the powder".into(),
    };
    let ([x_mm, y_mm], area_mm2) = (finding.centre_mm, cause.area_mm2);
    format!("{area_mm2:.2} mm² {what} at ({x_mm:.1}, {y_mm:.1}) mm")
}
