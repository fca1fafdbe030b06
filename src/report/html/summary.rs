//! What a quality engineer decides on: the verdicts, and the place to sign.

use super::markup::{Html, Set, aside, cells, facts, html, section, table};
use super::words::{NONE, badge, counted, figure, layers, tally, time};
use super::{Report, chart};
use crate::gauge::Verdict;
use crate::report::ledger::PartAccount;
use crate::store;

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
            part_name(report, account),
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

fn part_name(report: &Report, account: &PartAccount) -> Html {
    let name = &account.part.name;
    let is_scrapped = report
        .tally
        .parts
        .iter()
        .any(|part| part.name == *name && !part.judged);
    html!(
        "<b>{}</b>{}",
        name,
        if is_scrapped { " (scrapped)" } else { "" }
    )
}

pub fn sign_off(report: &Report) -> Html {
    let row = |account: &PartAccount| {
        let choices = html!(
            "<i class=\"box\"></i>Accept <i class=\"box\"></i>Examine further <i class=\"box\"></i>Reject"
        );
        cells![
            part_name(report, account),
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
