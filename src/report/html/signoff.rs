//! The decision on each part, and the place to sign.

use super::Report;
use super::markup::{self, Align, Html, cells, html, table};
use super::summary::{conclusion, part_name};
use super::words::{badge, time};
use crate::report::part_account::PartAccount;
use crate::store::{Decision, LogEntry};

pub fn section(report: &Report) -> Html {
    let row = |account: &PartAccount| {
        let entry = report.decision(&account.part.name);
        cells![
            part_name(report, account),
            badge(account.verdict()),
            choices(entry.and_then(|entry| entry.action.decision)),
            entry.map(remarks).unwrap_or_default(),
        ]
    };
    let columns = [
        ("Part", Align::Text),
        ("Verdict", Align::Tight),
        ("Decision", Align::Tight),
        ("By whom, and why", Align::Text),
    ];
    let body = html!(
        r#"<p><b>{}</b> (build {}{}) {} {}{}</p>
<p class="aside">A verdict compares the image of each layer's top surface with the design, within the
limits above. It says nothing of what lies beneath that surface, of flaws smaller than the smallest
finding, or of the material. A later layer may remelt a pore.</p>
{}<div class="signatures"><span>Name</span><span>Role</span><span>Date</span><span>Signature</span></div>"#,
        report.subject(),
        report.record.build.id,
        if report.tally.is_simulated {
            ", simulated"
        } else {
            ""
        },
        badge(report.totals.verdict()),
        conclusion(report),
        match report.settings.differences().is_empty() {
            true => "",
            false => " The settings were not the same for every layer.",
        },
        table(columns, report.totals.parts.iter().map(row))
    );
    html!(
        "<div class=\"sign-off\">{}</div>\n",
        markup::section("Sign-off", body)
    )
}

/// The one that was recorded, or else boxes for a pen.
fn choices(decided: Option<Decision>) -> Html {
    let label = |decision| match decision {
        Decision::Accept => "Accept",
        Decision::Examine => "Examine further",
        Decision::Reject => "Reject",
    };
    match decided {
        Some(decision) => html!("<b>{}</b>", label(decision)),
        None => [Decision::Accept, Decision::Examine, Decision::Reject]
            .map(|decision| html!("<i class=\"box\"></i>{} ", label(decision)))
            .into_iter()
            .collect(),
    }
}

fn remarks(LogEntry { at, action, .. }: &LogEntry) -> Html {
    html!(
        "{}, {} UTC<div class=\"typed\">{}</div>",
        action.by.as_deref().unwrap_or_default(),
        time(*at),
        action.text.as_deref().unwrap_or_default()
    )
}
