//! The one word that an operator reads from across the room. An old go never looks current.

use serde::Serialize;
use utoipa::ToSchema;

use super::latest::Latest;
use super::link::Activity;
use super::live::Live;
use crate::config::Role;
use crate::gauge::{LayerResult, PartResult, Verdict};
use crate::store::{AlarmKind, BuildPart};

/// A layer's time varies with its area, so a layer is overdue only after this many usual periods.
const OVERDUE_PERIODS: f64 = 3.0;
const MIN_OVERDUE_S: f64 = 60.0;
/// The limit until two frames have shown the period.
const FIRST_OVERDUE_S: f64 = 600.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    Go,
    NoGo,
    NotWatching,
}

pub(super) struct Banner {
    pub state: State,
    pub reason: String,
    pub why_not_watching: Option<String>,
    pub overdue: bool,
    pub finished: bool,
}

impl Banner {
    pub fn new(live: &Live, latest: Option<&Latest>) -> Self {
        let ledger = &live.ledger;
        let finished = live.has_capture_ended
            || latest.is_some_and(|latest| latest.layer >= ledger.build.layer_count)
            || (is_of_earlier_layer(live) && live.next_layer > ledger.build.layer_count);
        let limit_s = (ledger.layer_period_s).map_or(FIRST_OVERDUE_S, |period_s| {
            (OVERDUE_PERIODS * period_s).max(MIN_OVERDUE_S)
        });
        let is_stale = latest.is_some_and(|latest| latest.age_s > limit_s);
        let current = current_layer(live, latest, is_stale, finished);
        let alarm = (ledger.open_alarms.iter()).rfind(|alarm| alarm.kind == AlarmKind::NoGo);
        let (state, reason) = match (alarm, &current) {
            (Some(alarm), _) => (State::NoGo, alarm.message.clone()),
            (None, Err(why_not)) => (State::NotWatching, why_not.clone()),
            (None, Ok(latest)) if latest.verdict == Verdict::Go => (State::Go, go_reason(live)),
            (None, Ok(latest)) => (State::NoGo, latest.reasons.join("; ")),
        };
        Self {
            state,
            reason,
            why_not_watching: current.err(),
            overdue: is_stale && !finished && !live.is_read_only,
            finished,
        }
    }
}

/// Whether the latest result is of an earlier layer, whose image came late or was replaced.
fn is_of_earlier_layer(live: &Live) -> bool {
    live.ledger.latest.as_ref().is_some_and(|stored| {
        stored.result.file.is_some() && stored.take > 1 && stored.result.layer + 1 < live.next_layer
    })
}

/// The latest layer if it shows the build as it is now, or else why it does not.
fn current_layer<'a>(
    live: &Live,
    latest: Option<&'a Latest>,
    is_stale: bool,
    is_finished: bool,
) -> Result<&'a Latest, String> {
    let with_cause = |fault: &str| match &live.link.cause {
        Some(cause) => format!("{fault}: {cause}"),
        None => fault.into(),
    };
    match (live.link.activity, latest) {
        _ if live.is_read_only => Err("this is a stored record".into()),
        _ if live.has_capture_ended => Err("the capture has ended".into()),
        _ if is_stale && is_finished => Err("the build is finished".into()),
        (Activity::Disconnected, _) => Err(with_cause("the logger is disconnected")),
        (Activity::Silent, _) => Err(with_cause("the logger is connected, but silent")),
        (_, None) => Err("waiting for the first layer".into()),
        _ if is_stale => Err(format!("layer {} is overdue", live.next_layer)),
        (_, Some(latest)) if is_of_earlier_layer(live) && latest.verdict != Verdict::NoGo => {
            Err(format!(
                "layer {} was judged again, and the build is past it",
                latest.layer
            ))
        }
        (_, Some(latest)) if latest.verdict == Verdict::Unknown => Err(format!(
            "layer {} is unknown: {}",
            latest.layer,
            latest.reasons.join("; ")
        )),
        (_, Some(latest)) if latest.verdict == Verdict::Go => {
            reason_to_doubt_go(live).map_or(Ok(latest), Err)
        }
        (_, Some(latest)) => Ok(latest),
    }
}

/// Why the latest go says nothing of the parts: its layer number is in doubt, or none was judged.
fn reason_to_doubt_go(live: &Live) -> Option<String> {
    let ledger = &live.ledger;
    let mut alarms = ledger.open_alarms.iter();
    if let Some(alarm) = alarms.rfind(|alarm| alarm.kind == AlarmKind::Numbering) {
        return Some(format!("the layer number is in doubt: {}", alarm.message));
    }
    let LayerResult { layer, parts, .. } = &ledger.latest.as_ref()?.result;
    let is_due = |part: &BuildPart| part.role == Role::Part && part.layers().contains(layer);
    // The tally knows of a part that was scrapped after this layer was judged.
    let is_scrapped =
        |name: &str| (ledger.tally.parts.iter()).any(|part| part.name == name && !part.judged);
    let is_left_out = |part: &PartResult| !part.judged || is_scrapped(&part.name);
    if parts.is_empty() {
        (ledger.build.parts.iter().any(is_due))
            .then(|| format!("no part is in view in layer {layer}"))
    } else {
        (parts.iter().all(is_left_out))
            .then(|| format!("every part in layer {layer} is scrapped or ignored"))
    }
}

/// The words beside a go. They mention any part that was not judged.
fn go_reason(live: &Live) -> String {
    let Some(LayerResult { layer, parts, .. }) =
        live.ledger.latest.as_ref().map(|stored| &stored.result)
    else {
        return String::new();
    };
    match parts.iter().filter(|part| !part.judged).count() {
        _ if parts.is_empty() => format!("layer {layer} has no part, and its powder is clear"),
        0 => format!("layer {layer} is as designed"),
        1 => format!("layer {layer} is as designed, but for one part that is not judged"),
        count => format!("layer {layer} is as designed, but for {count} parts that are not judged"),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use jiff::SignedDuration;

    use super::super::live::{Head, LedgerView, SharedLive};
    use super::super::{Status, fixtures};
    use super::*;
    use crate::store::{self, Alarm, StoredResult, Tally};

    /// The status `age_s` after a go at `layer`, of 100, with a logger that is idle.
    fn status_after(layer: u32, layer_period_s: Option<f64>, age_s: i64) -> Status {
        changed_status(layer, layer_period_s, age_s, |_, _| {})
    }

    fn changed_status(
        layer: u32,
        layer_period_s: Option<f64>,
        age_s: i64,
        change: fn(&mut LayerResult, &mut Vec<Alarm>),
    ) -> Status {
        let (mut result, mut open_alarms) = (fixtures::result(layer, Verdict::Go), Vec::new());
        result.parts.push(PartResult::go("cup"));
        change(&mut result, &mut open_alarms);
        let (build, at) = (fixtures::build(), store::now());
        let shared = SharedLive::new(LedgerView {
            tally: Tally::new(&build),
            build: Arc::new(build),
            open_alarms,
            latest: Some(Arc::new(StoredResult {
                event: 1,
                build: 1,
                take: 1,
                at,
                result,
            })),
            layer_period_s,
            head: Head {
                event: 1,
                action: 0,
            },
        });
        shared.note(|live| (live.link.activity, live.next_layer) = (Activity::Idle, layer + 1));
        let now = at.checked_add(SignedDuration::from_secs(age_s)).unwrap();
        Status::new(&shared.read(), now)
    }

    #[test]
    fn a_go_stops_counting_once_the_next_layer_is_overdue() {
        for (period_s, limit_s) in [(Some(40.0), 120), (Some(1.0), 60), (None, 600)] {
            assert_eq!(status_after(7, period_s, limit_s).state, State::Go);
            let late = status_after(7, period_s, limit_s + 1);
            assert_eq!((late.state, late.overdue), (State::NotWatching, true));
            assert_eq!(late.reason, "layer 8 is overdue");
        }
    }

    #[test]
    fn a_go_that_vouches_for_no_part_is_not_shown_as_one() {
        let reason = |change| {
            let status = changed_status(7, None, 0, change);
            assert_eq!(status.state, State::NotWatching);
            status.reason
        };
        assert_eq!(status_after(7, None, 0).reason, "layer 7 is as designed");
        assert_eq!(
            reason(|result, _| result.parts.clear()),
            "no part is in view in layer 7"
        );
        assert_eq!(
            reason(|result, _| result.parts[0].judged = false),
            "every part in layer 7 is scrapped or ignored"
        );
        let in_doubt = reason(|_, alarms| {
            let mut all = super::super::alarms::Alarms::default();
            alarms.push(all.warn(
                AlarmKind::Numbering,
                7,
                "the logger restarted".into(),
                store::now(),
            ));
        });
        assert_eq!(
            in_doubt,
            "the layer number is in doubt: the logger restarted"
        );
    }

    #[test]
    fn nothing_is_overdue_after_the_last_layer() {
        let status = status_after(100, Some(40.0), 3_600);
        assert_eq!((status.state, status.overdue), (State::NotWatching, false));
        assert_eq!(status.reason, "the build is finished");
    }
}
