//! What a quality engineer decides on: the verdicts, and what they must be read with.

use super::markup::{Align, Html, aside, cells, facts, html, list, section, table};
use super::words::{NONE, badge, count_or_dash, figure, layers, phrase, time};
use super::{Report, chart};
use crate::format::counted;
use crate::gauge::Verdict;
use crate::report::part_account::PartAccount;
use crate::store;

pub fn heading(report: &Report) -> Html {
    let (build, totals) = (&report.record.build, &report.totals);
    let last_at = totals.layers.iter().map(|entry| entry.at).max();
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
        totals.verdict().as_str(),
        badge(totals.verdict()),
        conclusion(report),
        cautions(report),
        chart::strip(totals),
    )
}

/// A detail that was not given shows as a dash, for a signer to notice.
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

/// Changes during the build, which a reader must know of before trusting the verdict.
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

pub fn conclusion(Report { totals, record, .. }: &Report) -> String {
    let total = counted((totals.first_layer..=totals.last_layer()).count(), "layer");
    let go_parts = totals
        .parts
        .iter()
        .filter(|part| part.verdict() == Verdict::Go)
        .count();
    let others = [
        (Some(Verdict::NoGo), "no-go"),
        (Some(Verdict::Unknown), "unknown"),
        (None, "with no result"),
    ]
    .map(|(verdict, what)| (totals.count(verdict), what));
    let others = others.iter().filter(|(count, _)| *count > 0);
    let others: String = others
        .map(|(count, what)| format!(", {count} {what}"))
        .collect();
    let layers = format!("{total}: {} go{others}.", totals.count(Some(Verdict::Go)));
    let parts = counted(totals.parts.len(), "part");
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
            count_or_dash(account.totals.no_go_layers),
            count_or_dash(account.unknown_layers()),
            figure(account.missing_mm3),
            figure(account.excess_mm3),
            figure(account.max_porosity_percent),
            figure(account.worst_edge_mm.unwrap_or(0.0)),
        ]
    };
    let columns = [
        ("Part", Align::Text),
        ("Verdict", Align::Tight),
        ("Layers", Align::Number),
        ("No-go layers", Align::Number),
        ("Unknown layers", Align::Number),
        ("Missing mm³", Align::Number),
        ("Excess mm³", Align::Number),
        ("Worst porosity %", Align::Number),
        ("Worst edge mm", Align::Number),
    ];
    let mut body = vec![table(columns, report.totals.parts.iter().map(row))];
    if report.totals.loose_excess_mm3 > 0.0 {
        let volume = figure(report.totals.loose_excess_mm3);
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
