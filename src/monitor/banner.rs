//! The one word that an operator reads from across the room. An old go never looks current.

use serde::Serialize;
use utoipa::ToSchema;

use super::live::Live;
use super::status::{Activity, Latest};
use crate::gauge::Verdict;
use crate::store::AlarmKind;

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
            || latest.is_some_and(|latest| latest.layer >= ledger.build.layer_count);
        let limit_s = (ledger.layer_period_s).map_or(FIRST_OVERDUE_S, |period_s| {
            (OVERDUE_PERIODS * period_s).max(MIN_OVERDUE_S)
        });
        let is_stale = latest.is_some_and(|latest| latest.age_s > limit_s);
        let current = current_layer(live, latest, is_stale, finished);
        let alarm = (ledger.open_alarms.iter()).rfind(|alarm| alarm.kind == AlarmKind::NoGo);
        let (state, reason) = match (alarm, &current) {
            (Some(alarm), _) => (State::NoGo, alarm.message.clone()),
            (None, Err(why_not)) => (State::NotWatching, why_not.clone()),
            (None, Ok(latest)) if latest.verdict == Verdict::Go => {
                (State::Go, format!("layer {} is as designed", latest.layer))
            }
            (None, Ok(latest)) => (State::NoGo, latest.reasons.join("; ")),
        };
        Self {
            state,
            reason,
            why_not_watching: current.err(),
            overdue: is_stale && !finished,
            finished,
        }
    }
}

/// The latest layer if it speaks for the build as it is now, or else why it does not.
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
        _ if live.has_capture_ended => Err("the capture has ended".into()),
        _ if is_stale && is_finished => Err("the build is finished".into()),
        (Activity::Disconnected, _) => Err(with_cause("the logger is disconnected")),
        (Activity::Silent, _) => Err(with_cause("the logger is connected, but silent")),
        (_, None) => Err("waiting for the first layer".into()),
        _ if is_stale => Err(format!("layer {} is overdue", live.next_layer)),
        (_, Some(latest)) if latest.verdict == Verdict::Unknown => Err(format!(
            "layer {} was not seen: {}",
            latest.layer,
            latest.reasons.join("; ")
        )),
        (_, Some(latest)) => Ok(latest),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use jiff::SignedDuration;

    use super::super::live::{Board, Head, LedgerView};
    use super::super::{Status, fixtures};
    use super::*;
    use crate::store::{self, StoredResult, Tally};

    /// The status `age_s` after a go at `layer`, of 100, with a logger that is idle.
    fn status_after(layer: u32, layer_period_s: Option<f64>, age_s: i64) -> Status {
        let (build, at) = (fixtures::build(), store::now());
        let board = Board::new(LedgerView {
            tally: Tally::new(&build),
            build: Arc::new(build),
            open_alarms: Vec::new(),
            latest: Some(Arc::new(StoredResult {
                event: 1,
                build: 1,
                take: 1,
                at,
                result: fixtures::result(layer, Verdict::Go),
            })),
            layer_period_s,
            head: Head {
                event: 1,
                action: 0,
            },
        });
        board.note(|live| (live.link.activity, live.next_layer) = (Activity::Idle, layer + 1));
        let now = at.checked_add(SignedDuration::from_secs(age_s)).unwrap();
        Status::new(&board.read(), now)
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
    fn nothing_is_overdue_after_the_last_layer() {
        let status = status_after(100, Some(40.0), 3_600);
        assert_eq!((status.state, status.overdue), (State::NotWatching, false));
        assert_eq!(status.reason, "the build is finished");
    }
}
