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
    pub watching: bool,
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
            watching: current.is_ok(),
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
