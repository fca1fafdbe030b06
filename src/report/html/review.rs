//! What the verdicts do not tell, and a signer must know.

use super::markup::{self, Html, list};
use super::words::{figure, time};
use super::{Report, findings};
use crate::format::counted;
use crate::gauge::Verdict;
use crate::machine::EventKind;
use crate::report::Record;
use crate::report::part_account::PartAccount;
use crate::store::{ActionKind, Alarm, AlarmKind, AlarmState, Decision, LogEntry};

/// More findings than this are only counted.
const MAX_NAMED: usize = 10;

pub fn section(report: &Report) -> anyhow::Result<Html> {
    let build = &report.record.build;
    let replay = build.replay_of.iter().map(|capture| {
        format!("These verdicts are from a replay of {capture}. The times are those of the replay.")
    });
    let warnings = build.warnings.iter();
    let points: Vec<_> = replay
        .chain(report.settings.changes())
        .chain(passed_by_a_looser_limit(report))
        .chain((report.amendments.iter()).map(|amendment| format!("Amended: {amendment}")))
        .chain(overruled_no_gos(report)?)
        .chain(report.log.iter().filter_map(intervention))
        .chain((report.totals.parts.iter()).filter_map(|part| doubtful_acceptance(report, part)))
        .chain(machine_faults(&report.log))
        .chain(alarms(&report.alarms))
        .chain(warnings.map(|warning| format!("Set-up: {warning}")))
        .collect();
    Ok(match points.is_empty() {
        true => Html::default(),
        false => markup::section("Points to review", list(&points)),
    })
}

pub fn amendments(record: &Record) -> anyhow::Result<Vec<String>> {
    let (store, build) = (record.store, record.build.id);
    let (mut sentences, mut after) = (Vec::new(), 0);
    for amendment in store.amendments(build)? {
        let old = store.verdicts_between(build, after, amendment.after_event)?;
        sentences.push(format!(
            "At {}, {}. The build's {} until then ({} no-go) no longer stand, and stay in the \
             history. Their layers were judged again.",
            time(amendment.at),
            amendment.changes.join("; "),
            counted((old.go + old.no_go + old.unknown) as usize, "result"),
            old.no_go,
        ));
        after = amendment.after_event;
    }
    Ok(sentences)
}

fn passed_by_a_looser_limit(report: &Report) -> Option<String> {
    let clause = |track| {
        let [then_mm2, strictest_mm2] = findings::looser_limit_mm2(report, track)?;
        Some(format!(
            "#{} had a region of {} mm² in layer {}, where the limit was {then_mm2} and not {strictest_mm2} mm²",
            track.id,
            figure(track.peak.largest().area_mm2),
            track.peak.slot.layer,
        ))
    };
    let clauses = Vec::from_iter(report.worst_tracks().into_iter().filter_map(clause));
    let named = first_few(&clauses, "; ")?;
    let count = counted(clauses.len(), "finding");
    Some(format!(
        "{count} passed only by a looser limit than other layers had: {named}."
    ))
}

/// `None` if there are none.
fn first_few(items: &[String], separator: &str) -> Option<String> {
    let named = items.chunks(MAX_NAMED).next()?.join(separator);
    Some(match items.len() > MAX_NAMED {
        true => format!("{named}{separator}and others"),
        false => named,
    })
}

/// An action that changed what was judged.
fn intervention(LogEntry { at, action, .. }: &LogEntry) -> Option<String> {
    let by = action.by.as_ref().map(|name| format!(" by {name}"));
    let when = format!("{} at {}", by.unwrap_or_default(), time(*at));
    let part = action.part.as_ref();
    Some(match action.kind {
        ActionKind::StopJudging => {
            format!(
                "{} was scrapped{when}, and left out of the layers' verdicts.",
                part?
            )
        }
        ActionKind::ResumeJudging => format!("{} was taken back to be judged{when}.", part?),
        ActionKind::CorrectLayer => {
            format!(
                "The layer number was corrected to {}{when}.",
                action.next_layer?
            )
        }
        _ => return None,
    })
}

/// An arc trip or smoke can spoil a layer in a way that its image does not show.
fn machine_faults(log: &[LogEntry]) -> impl Iterator<Item = String> {
    let point = |(kind, noun)| {
        let is_kind = |entry: &&LogEntry| {
            (entry.action.machine.as_ref()).is_some_and(|own| own.event == kind)
        };
        let layers = log
            .iter()
            .filter(is_kind)
            .filter_map(|entry| entry.action.layer);
        let layers = Vec::from_iter(layers.map(|layer| layer.to_string()));
        let named = first_few(&layers, ", ")?;
        Some(format!(
            "The machine logged {}, in layer {named}.",
            counted(layers.len(), noun)
        ))
    };
    let kinds = [
        (EventKind::ArcTrip, "arc trip"),
        (EventKind::Smoke, "smoke event"),
    ];
    kinds.map(point).into_iter().flatten()
}

/// An acceptance that the verdicts do not bear out, or that came before some of them.
fn doubtful_acceptance(report: &Report, account: &PartAccount) -> Option<String> {
    let name = &account.part.name;
    let LogEntry { at, action, .. } = report.decision(name)?;
    let later = report.totals.layers.iter();
    let later =
        later.filter(|entry| entry.at > *at && account.part.layers().contains(&entry.slot.layer));
    let doubt = match (later.count(), account.verdict()) {
        _ if action.decision != Some(Decision::Accept) => return None,
        (0, Verdict::Go) => return None,
        (0, verdict) => format!("though its verdict is {}", verdict.as_str()),
        (count, _) => format!("before {count} of its layers had been judged"),
    };
    Some(format!(
        "{name} was accepted by {}, {doubt}.",
        action.by.as_ref()?
    ))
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
            |alarm| alarm.kind == AlarmKind::LostSight,
            "said that the build was out of sight",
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
fn overruled_no_gos(Report { record, totals, .. }: &Report) -> anyhow::Result<Vec<String>> {
    let amendments = record.store.amendments(record.build.id)?;
    let amended_through = amendments.last().map_or(0, |last| last.after_event);
    let mut points = Vec::new();
    for entry in totals.layers.iter().filter(|entry| entry.slot.take > 1) {
        let history = record.store.history(record.build.id, entry.slot.layer)?;
        let history = history
            .into_iter()
            .filter(|stored| stored.event > amended_through);
        for earlier in history.filter_map(|stored| record.narrow(stored)) {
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
