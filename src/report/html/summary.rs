//! What a quality engineer decides on: the verdicts, and what they must be read with.

use super::markup::{Html, Set, aside, cells, facts, html, list, section, table};
use super::words::{NONE, badge, figure, layers, phrase, tally, time};
use super::{Report, chart};
use crate::format::counted;
use crate::gauge::Verdict;
use crate::report::part_account::PartAccount;
use crate::store;

pub fn heading(report: &Report) -> Html {
    let (build, ledger) = (&report.record.build, &report.ledger);
    let last_at = ledger.layers.iter().map(|entry| entry.at).max();
    let identity = match report.record.part {
        Some(_) => format!("{}, {}", build.id, build.name),
        None => build.id.to_string(),
    };
    html!(
        r#"{}<header><p>{}</p><h1>{}</h1>{}{}</header>
<div class="verdict {}">{}<p>{}</p></div>
{}{}"#,
        match report.tally.is_simulated {
            true => html!(
                "<p class=\"simulated\"><b>SIMULATED.</b> These scans came from ebmon's simulator. \
                 No machine built these parts.</p>"
            ),
            false => Html::default(),
        },
        report.kind(),
        report.subject(),
        facts([
            ("Build", identity),
            ("Started (UTC)", time(build.started_at)),
            ("Last layer (UTC)", last_at.map_or(NONE.into(), time)),
            ("Report made (UTC)", time(store::now())),
        ]),
        details(report),
        ledger.verdict().as_str(),
        badge(ledger.verdict()),
        conclusion(report),
        cautions(report),
        chart::strip(ledger),
    )
}

/// One that was not given shows as a dash, for a signer to notice.
fn details(
    Report {
        details, record, ..
    }: &Report,
) -> Html {
    let serial = (record.part_name()).map(|name| {
        (
            "serial_number",
            details.serials.get(name).map(String::as_str),
        )
    });
    let fields = serial.into_iter().chain(details.fields());
    facts(fields.map(|(key, text)| (phrase(key), text.unwrap_or(NONE).into())))
}

/// What the verdict must not be read without.
fn cautions(report: &Report) -> Html {
    let block = |title: &str, points: &[String]| match points {
        [] => Html::default(),
        _ => html!(
            "<div class=\"caution\"><b>{}</b>{}</div>\n",
            title,
            list(points)
        ),
    };
    html!(
        "{}{}",
        block(
            "The settings were not the same for every layer.",
            &report.settings.differences()
        ),
        block(
            "The set-up was amended during the build.",
            &report.amendments
        ),
    )
}

pub fn conclusion(Report { ledger, record, .. }: &Report) -> String {
    let total = counted((ledger.first_layer..=ledger.last_layer()).count(), "layer");
    let go_parts = ledger
        .parts
        .iter()
        .filter(|part| part.verdict() == Verdict::Go)
        .count();
    let shortfalls = [
        (Some(Verdict::NoGo), "no-go"),
        (Some(Verdict::Unknown), "unknown"),
        (None, "with no result"),
    ]
    .map(|(verdict, what)| (ledger.count(verdict), what));
    let shortfalls = shortfalls.iter().filter(|(count, _)| *count > 0);
    let shortfalls: String = shortfalls
        .map(|(count, what)| format!(", {count} {what}"))
        .collect();
    let layers = format!(
        "{total}: {} go{shortfalls}.",
        ledger.count(Some(Verdict::Go))
    );
    let parts = counted(ledger.parts.len(), "part");
    match record.part {
        Some(_) => format!("Of its {layers}"),
        None => format!("Of {layers} {go_parts} of {parts} had a go in every layer."),
    }
}

pub fn parts(report: &Report) -> Html {
    let row = |account: &PartAccount| {
        cells![
            part_name(report, account),
            badge(account.verdict()),
            layers(&account.part.layers()),
            tally(account.totals.no_go_layers),
            tally(account.unknown_layers()),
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
        ("Unknown layers", Set::Number),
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
    section(
        if report.record.part.is_some() {
            "The part"
        } else {
            "Parts"
        },
        Html::from_iter(body),
    )
}

pub fn part_name(report: &Report, account: &PartAccount) -> Html {
    let name = &account.part.name;
    let is_scrapped = report
        .tally
        .parts
        .iter()
        .any(|part| part.name == *name && !part.judged);
    let serial = report.details.serials.get(name);
    html!(
        "<b>{}</b>{}{}",
        name,
        if is_scrapped { " (scrapped)" } else { "" },
        serial
            .map(|serial| html!("<div class=\"aside\">Serial {}</div>", serial))
            .unwrap_or_default()
    )
}
