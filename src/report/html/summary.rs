//! What a quality engineer decides on: the verdicts, what was not seen, and the place to sign.

use std::collections::HashMap;

use super::markup::{Html, Set, aside, cells, facts, html, section, table};
use super::words::{NONE, badge, counted, figure, heights, layers, tally, time};
use super::{Report, chart};
use crate::gauge::Verdict;
use crate::report::ledger::{PartAccount, Stretch};
use crate::store::{self, ActionKind, AlarmKind, AlarmState};

/// Longer lists of layers are cut short; `layers.csv` has them all.
const MAX_ROWS: usize = 40;

pub fn heading(report: &Report) -> Html {
    let (build, ledger) = (&report.record.build, &report.ledger);
    let last_at = ledger.layers.iter().map(|entry| entry.at).max();
    html!(
        r#"<header><p>Build report</p><h1>{}</h1>{}</header>
<div class="verdict {}">{}<p>{}</p></div>
{}"#,
        build.name,
        facts([
            ("Build", build.id.to_string()),
            ("Started (UTC)", time(build.started_at)),
            ("Last layer (UTC)", last_at.map_or(NONE.into(), time)),
            ("Report made (UTC)", time(store::now())),
        ]),
        ledger.verdict().as_str(),
        badge(ledger.verdict()),
        conclusion(report),
        chart::strip(ledger),
    )
}

fn conclusion(Report { ledger, .. }: &Report) -> String {
    let total = counted(ledger.last_layer() as usize, "layer");
    let go_parts = ledger
        .parts
        .iter()
        .filter(|part| part.verdict() == Verdict::Go)
        .count();
    let shortfalls = [
        (Some(Verdict::NoGo), "no-go"),
        (Some(Verdict::Unknown), "not seen well enough to judge"),
        (None, "with no result"),
    ]
    .map(|(verdict, what)| (ledger.count(verdict), what));
    let shortfalls = shortfalls.iter().filter(|(count, _)| *count > 0);
    let shortfalls: String = shortfalls
        .map(|(count, what)| format!(", {count} {what}"))
        .collect();
    format!(
        "Of {total}: {} go{shortfalls}. {go_parts} of {} had a go in every layer.",
        ledger.count(Some(Verdict::Go)),
        counted(ledger.parts.len(), "part"),
    )
}

pub fn parts(report: &Report) -> Html {
    let row = |account: &PartAccount| {
        cells![
            html!("<b>{}</b>", account.part.name),
            badge(account.verdict()),
            layers(&(account.part.first_layer..=account.part.last_layer)),
            tally(account.no_go_layers),
            tally(account.unseen_layers),
            figure(account.missing_mm3),
            figure(account.excess_mm3),
            figure(account.max_porosity_percent),
            figure(account.worst_edge_mm.unwrap_or(0.0)),
        ]
    };
    let columns = [
        ("Part", Set::Text),
        ("Verdict", Set::Tight),
        ("Layers", Set::Number),
        ("No-go layers", Set::Number),
        ("Layers not seen", Set::Number),
        ("Missing mm³", Set::Number),
        ("Excess mm³", Set::Number),
        ("Worst porosity %", Set::Number),
        ("Worst edge mm", Set::Number),
    ];
    let mut body = vec![table(columns, report.ledger.parts.iter().map(row))];
    if report.ledger.loose_excess_mm3 > 0.0 {
        let volume = figure(report.ledger.loose_excess_mm3);
        body.push(aside(format!(
            "Another {volume} mm³ of excess lay in the powder, in no part."
        )));
    }
    section("Parts", Html::from_iter(body))
}

/// What the verdicts do not tell, and a signer must know.
pub fn points_to_review(report: &Report) -> anyhow::Result<Html> {
    let replay = report.record.build.replay_of.iter().map(|capture| {
        format!("These verdicts are from a replay of {capture}. The times are those of the replay.")
    });
    let mut points: Vec<_> = replay.chain(overruled_no_gos(report)?).collect();
    for entry in &report.log {
        let (action, at) = (&entry.action, time(entry.at));
        match (action.kind, &action.part, action.next_layer) {
            (ActionKind::StopJudging, Some(part), _) => {
                points.push(format!(
                    "{part} was scrapped at {at}, and left out of the layers' verdicts."
                ));
            }
            (ActionKind::CorrectLayer, _, Some(layer)) => {
                points.push(format!(
                    "The layer number was corrected to {layer} at {at}."
                ));
            }
            _ => {}
        }
    }
    let alarms = |matches: fn(&store::Alarm) -> bool, what: &str| {
        let count = report.alarms.iter().filter(|alarm| matches(alarm)).count();
        (count > 0).then(|| format!("{} {what}.", counted(count, "alarm")))
    };
    points.extend(alarms(
        |alarm| alarm.kind == AlarmKind::Numbering,
        "put the layer number in doubt",
    ));
    points.extend(alarms(
        |alarm| alarm.state == AlarmState::Open,
        "had no answer when this report was made",
    ));
    points.extend(alarms(
        |alarm| alarm.state == AlarmState::FalseAlarm,
        "got marked as false, which changes no verdict",
    ));
    points.extend(
        report
            .record
            .build
            .warnings
            .iter()
            .map(|warning| format!("Set-up: {warning}")),
    );
    if points.is_empty() {
        return Ok(Html::default());
    }
    let items = points.iter().map(|point| html!("<li>{}</li>\n", point));
    Ok(section(
        "Points to review",
        html!("<ul>{}</ul>", Html::from_iter(items)),
    ))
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

pub fn no_go_layers(report: &Report) -> Html {
    let stretches = report.ledger.stretches.iter();
    let no_go: Vec<_> = stretches
        .filter(|stretch| stretch.verdict == Some(Verdict::NoGo))
        .collect();
    if no_go.is_empty() {
        return Html::default();
    }
    let rows = no_go.iter().take(MAX_ROWS).map(|stretch| {
        let span_mm = report.record.span_mm(&stretch.layers);
        cells![layers(&stretch.layers), heights(span_mm), stretch.reason]
    });
    let columns = [
        ("Layers", Set::Tight),
        ("Z mm", Set::Tight),
        ("Gravest reason in the first of them", Set::Text),
    ];
    let rest = no_go.get(MAX_ROWS..).filter(|rest| !rest.is_empty());
    let rest = rest.map(|rest| aside(format!("Also no-go: {}.", layer_list(rest))));
    section(
        "No-go layers",
        html!("{}{}", table(columns, rows), rest.unwrap_or_default()),
    )
}

/// Every layer that was not seen is named, in one row for each reason.
pub fn unseen_layers(report: &Report) -> Html {
    let mut rows: Vec<(&str, Vec<&Stretch>)> = Vec::new();
    let mut row_of = HashMap::new();
    for stretch in &report.ledger.stretches {
        let reason = match stretch.verdict {
            Some(Verdict::Go | Verdict::NoGo) => continue,
            Some(Verdict::Unknown) => &stretch.reason,
            None if *stretch.layers.end() == report.ledger.last_layer() => {
                "no result: not built yet, or built after the watch ended"
            }
            None if *stretch.layers.start() == 1 => "no result: built before the watch began",
            None => "no result: not imaged",
        };
        let reason = if rows.len() < MAX_ROWS || row_of.contains_key(reason) {
            reason
        } else {
            "other reasons: see layers.csv"
        };
        let row = *row_of.entry(reason).or_insert(rows.len());
        rows.resize(row_of.len(), (reason, Vec::new()));
        rows[row].1.push(stretch);
    }
    let row = |(reason, stretches): &(&str, Vec<&Stretch>)| {
        let count: usize = stretches
            .iter()
            .map(|stretch| stretch.layers.clone().count())
            .sum();
        cells![reason, layer_list(stretches), count]
    };
    let body = match rows.is_empty() {
        true => html!("<p>None: every layer of the design was seen.</p>"),
        false => table(
            [
                ("Why", Set::Text),
                ("Layers", Set::Text),
                ("Count", Set::Number),
            ],
            rows.iter().map(row),
        ),
    };
    section("Layers not seen", body)
}

fn layer_list(stretches: &[&Stretch]) -> String {
    let ranges: Vec<_> = stretches
        .iter()
        .map(|stretch| layers(&stretch.layers))
        .collect();
    ranges.join(", ")
}

pub fn sign_off(report: &Report) -> Html {
    let row = |account: &PartAccount| {
        let choices = html!(
            "<i class=\"box\"></i>Accept <i class=\"box\"></i>Examine further <i class=\"box\"></i>Reject"
        );
        cells![
            html!("<b>{}</b>", account.part.name),
            badge(account.verdict()),
            choices,
            ""
        ]
    };
    let columns = [
        ("Part", Set::Text),
        ("Verdict", Set::Tight),
        ("Decision", Set::Tight),
        ("Remarks", Set::Text),
    ];
    let body = html!(
        r#"<p><b>{}</b> (build {}) {} {}</p>
<p class="aside">A verdict compares the image of each layer's top surface with the design, within the
limits above. It says nothing of what lies beneath that surface, of flaws smaller than the smallest
finding, or of the material. A later layer may remelt a pore.</p>
{}<div class="signatures"><span>Name</span><span>Role</span><span>Date</span><span>Signature</span></div>"#,
        report.record.build.name,
        report.record.build.id,
        badge(report.ledger.verdict()),
        conclusion(report),
        table(columns, report.ledger.parts.iter().map(row))
    );
    html!(
        "<div class=\"sign-off\">{}</div>\n",
        section("Sign-off", body)
    )
}
