//! What the verdicts do not tell, and a signer must know.

use super::Report;
use super::markup::{self, Html, html};
use super::words::{counted, time};
use crate::gauge::Verdict;
use crate::store::{Action, ActionKind, Alarm, AlarmKind, AlarmState, LogEntry};

pub fn section(report: &Report) -> anyhow::Result<Html> {
    let build = &report.record.build;
    let replay = build.replay_of.iter().map(|capture| {
        format!("These verdicts are from a replay of {capture}. The times are those of the replay.")
    });
    let points = replay
        .chain(overruled_no_gos(report)?)
        .chain(report.log.iter().filter_map(intervention))
        .chain(alarms(&report.alarms))
        .chain(
            build
                .warnings
                .iter()
                .map(|warning| format!("Set-up: {warning}")),
        );
    let items: Html = points.map(|point| html!("<li>{}</li>\n", point)).collect();
    Ok(match items.0.is_empty() {
        true => items,
        false => markup::section("Points to review", html!("<ul>{}</ul>", items)),
    })
}

/// An action that changed what was judged.
fn intervention(LogEntry { at, action, .. }: &LogEntry) -> Option<String> {
    let (
        at,
        Action {
            part, next_layer, ..
        },
    ) = (time(*at), action);
    Some(match action.kind {
        ActionKind::StopJudging => {
            format!(
                "{} was scrapped at {at}, and left out of the layers' verdicts.",
                part.as_ref()?
            )
        }
        ActionKind::ResumeJudging => format!("{} was judged again from {at}.", part.as_ref()?),
        ActionKind::CorrectLayer => format!(
            "The layer number was corrected to {} at {at}.",
            next_layer.as_ref()?
        ),
        _ => return None,
    })
}

fn alarms(alarms: &[Alarm]) -> impl Iterator<Item = String> {
    let point = |matches: fn(&Alarm) -> bool, what: &str| {
        let count = alarms.iter().filter(|alarm| matches(alarm)).count();
        (count > 0).then(|| format!("{} {what}.", counted(count, "alarm")))
    };
    let points = [
        point(
            |alarm| alarm.kind == AlarmKind::Numbering,
            "put the layer number in doubt",
        ),
        point(
            |alarm| alarm.state == AlarmState::Open,
            "had no answer when this report was made",
        ),
        point(
            |alarm| alarm.state == AlarmState::FalseAlarm,
            "got marked as false, which changes no verdict",
        ),
    ];
    points.into_iter().flatten()
}

/// No-go results that a later scan replaced after the layer number was corrected.
fn overruled_no_gos(Report { record, ledger, .. }: &Report) -> anyhow::Result<Vec<String>> {
    let mut points = Vec::new();
    for entry in ledger.layers.iter().filter(|entry| entry.slot.take > 1) {
        for earlier in record.store.history(record.build.id, entry.slot.layer)? {
            if earlier.take < entry.slot.take && earlier.result.verdict == Verdict::NoGo {
                points.push(format!(
                    "Layer {} was judged again, which replaced a no-go: {}.",
                    entry.slot.layer,
                    earlier.result.reasons.first().map_or("", String::as_str)
                ));
            }
        }
    }
    Ok(points)
}
