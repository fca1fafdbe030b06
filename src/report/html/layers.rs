//! The layers that were not a go.

use std::collections::HashMap;

use super::Report;
use super::markup::{Html, Set, aside, cells, html, section, table};
use super::words::{heights, layers};
use crate::gauge::Verdict;
use crate::report::ledger::Stretch;

/// Past this many rows, layers are named without their reasons, which `layers.csv` has.
const MAX_ROWS: usize = 40;

pub fn no_go(report: &Report) -> Html {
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
pub fn unseen(report: &Report) -> Html {
    let mut rows: Vec<(&str, Vec<&Stretch>)> = Vec::new();
    let mut row_of = HashMap::new();
    for stretch in &report.ledger.stretches {
        let reason = match stretch.verdict {
            Some(Verdict::Go | Verdict::NoGo) => continue,
            Some(Verdict::Unknown) => &stretch.reason,
            None if *stretch.layers.end() == report.ledger.last_layer() => {
                "no result: not built yet, or built after the watch ended"
            }
            None if *stretch.layers.start() == report.ledger.first_layer => {
                "no result: built before the watch began"
            }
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
