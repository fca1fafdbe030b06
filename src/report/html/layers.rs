//! The layers that were not a go, or that the gauge remarked on.

use std::collections::HashMap;

use super::Report;
use super::markup::{Align, Html, aside, cells, html, section, table};
use super::words::{NONE, figure, heights, layers, phrase, run_list};
use crate::gauge::Verdict;
use crate::report::causes::CauseAccount;
use crate::report::part_account::PartAccount;
use crate::report::totals::Stretch;

/// Past this many rows, layers are named without their reasons, which `layers.csv` has.
const MAX_ROWS: usize = 40;

/// A row for each kind of no-go in each part.
pub fn causes(report: &Report) -> Html {
    let accounts = report.totals.causes.accounts.iter();
    let no_go = Vec::from_iter(accounts.filter(|account| account.worst.verdict == Verdict::NoGo));
    let row = |account: &&CauseAccount| {
        let worst = &account.worst;
        cells![
            html!("<b>{}</b>", phrase(worst.kind.to_string())),
            worst.part.as_deref().unwrap_or(NONE),
            run_list(&account.layers),
            format!("Layer {}: {}", account.worst_layer, worst.text),
        ]
    };
    let columns = [
        ("Cause", Align::Tight),
        ("Part", Align::Text),
        ("Layers", Align::Text),
        ("At its worst", Align::Text),
    ];
    match no_go.is_empty() {
        true => Html::default(),
        false => section("Causes of no-go", table(columns, no_go.iter().map(row))),
    }
}

/// For results of format 1, which have their causes only in words.
pub fn no_go(report: &Report) -> Html {
    let stretches = report.totals.stretches.iter();
    let is_old = |layer| (report.settings.of_layer(layer)).is_some_and(|one| one.is_from_format_1);
    let no_go: Vec<_> = stretches
        .filter(|stretch| is_old(*stretch.layers.start()))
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
        ("Layers", Align::Tight),
        ("Z mm", Align::Tight),
        ("Gravest reason in the first of them", Align::Text),
    ];
    let rest = no_go.get(MAX_ROWS..).filter(|rest| !rest.is_empty());
    let rest = rest.map(|rest| aside(format!("Also no-go: {}.", layer_list(rest))));
    section(
        "No-go layers",
        html!("{}{}", table(columns, rows), rest.unwrap_or_default()),
    )
}

/// Every `unknown` layer is named, in one row for each reason.
pub fn unknown(report: &Report) -> Html {
    let mut rows: Vec<(&str, Vec<&Stretch>)> = Vec::new();
    let mut row_of = HashMap::new();
    for stretch in &report.totals.stretches {
        let reason = match stretch.verdict {
            Some(Verdict::Go | Verdict::NoGo) => continue,
            Some(Verdict::Unknown) => &stretch.reason,
            None if *stretch.layers.end() == report.totals.last_layer() => {
                "no result: not built yet, or built after the watch ended"
            }
            None if *stretch.layers.start() == report.totals.first_layer => {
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
                ("Why", Align::Text),
                ("Layers", Align::Text),
                ("Count", Align::Number),
            ],
            rows.iter().map(row),
        ),
    };
    section("Unknown layers", html!("{}{}", body, unknown_areas(report)))
}

/// An unknown area that is too small to hide a no-go leaves the verdict a go, but is listed.
fn unknown_areas(report: &Report) -> Html {
    let row = |account: &PartAccount| {
        let largest = account.largest_unknown?;
        Some(cells![
            html!("<b>{}</b>", account.part.name),
            run_list(&account.partly_unknown),
            format!("{} in layer {}", figure(largest.value), largest.slot.layer),
            figure(account.unknown_mm3),
            figure(100.0 * account.unknown_mm3 / account.nominal_mm3),
        ])
    };
    let rows = Vec::from_iter(report.totals.parts.iter().filter_map(row));
    let columns = [
        ("Part", Align::Text),
        ("In layers", Align::Text),
        ("Largest area mm²", Align::Number),
        ("Volume mm³", Align::Number),
        ("% of the part so far", Align::Number),
    ];
    match rows.is_empty() {
        true => Html::default(),
        false => html!(
            "<h3>Unknown areas, in layers of any verdict</h3>{}",
            table(columns, rows)
        ),
    }
}

/// Such as a tolerance that had to be raised, or an area that is ignored.
pub fn notes(report: &Report) -> Html {
    let notes = &report.totals.notes;
    let rows = (notes.iter()).map(|note| cells![note.first_text, run_list(&note.layers)]);
    let columns = [
        ("Note, with the figures of its first layer", Align::Text),
        ("Layers", Align::Text),
    ];
    match notes.is_empty() {
        true => Html::default(),
        false => section("Notes on the layers", table(columns, rows)),
    }
}

fn layer_list(stretches: &[&Stretch]) -> String {
    let ranges: Vec<_> = stretches
        .iter()
        .map(|stretch| layers(&stretch.layers))
        .collect();
    ranges.join(", ")
}
