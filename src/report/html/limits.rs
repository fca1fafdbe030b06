//! The limits that each layer was judged by.

use std::collections::BTreeSet;

use serde_json::Value;

use super::Report;
use super::markup::{Align, Html, cells, html, table};
use super::settings::{by_layers, shown};

/// The order and the meaning of the keys of `[gauge]`.
const MEANINGS: &[(&str, &str)] = &[
    ("no_go_area_mm2", "One finding's area"),
    ("min_finding_mm2", "The smallest finding that is listed"),
    (
        "no_go_persistent_layers",
        "Layers that any finding may stay for",
    ),
    (
        "edge_tolerance_mm",
        "The band round an edge that is no finding",
    ),
    ("max_mean_edge_deviation_mm", "A part's mean edge deviation"),
    ("max_edge_deviation_mm", "A part's worst edge deviation"),
    ("max_porosity_percent", "Pores in a part's section"),
    ("max_unmelted_percent", "All that is unmelted in it"),
    ("max_porous_percent", "Its porous surface"),
    ("max_bulging_percent", "Its bulging surface"),
    ("max_dull_percent", "Its dull surface"),
    ("max_bright_mm2", "A patch that is brighter than its melt"),
    (
        "min_section_percent",
        "A thin feature's least section, of its design",
    ),
    ("max_section_percent", "Its greatest"),
    ("max_rise_um", "A part's rise"),
    ("max_jump_mm", "The frame's move from one layer to the next"),
    ("max_drift_mm", "Its move since the first layer"),
    (
        "min_contrast_percent",
        "The contrast, of the build's baseline",
    ),
    ("min_coverage", "The share of the frame that must arrive"),
];

/// A row for each limit, with the parts that had their own.
pub fn table_of(report: &Report) -> Html {
    let (timeline, subject) = (&report.settings, report.record.part_name());
    let judging = timeline.judging();
    let mut keys = Vec::from_iter(BTreeSet::from_iter(
        judging.iter().flat_map(|settings| settings.gauge.keys()),
    ));
    let place = |key: &str| MEANINGS.iter().position(|(known, _)| *known == key);
    keys.sort_by_key(|key| place(key).unwrap_or(MEANINGS.len()));
    let owners = judging.iter().flat_map(|settings| settings.parts.keys());
    let owners = BTreeSet::from_iter(owners.filter(|_| subject.is_none()));

    let row = |key: &String| {
        let of = |part| {
            by_layers(
                &timeline.values(|settings| match settings.limits(part).get(key) {
                    None | Some(Value::Null) => "off".into(),
                    Some(limit) => shown(limit),
                }),
            )
        };
        let general = of(subject);
        let own = (owners.iter()).map(|&name| (name, of(Some(name))));
        let own = own.filter(|(_, limit)| *limit != general);
        let own: Html =
            (own.map(|(name, limit)| html!("<br><b>{}</b>: {}", name, limit))).collect();
        cells![
            place(key).map_or("", |place| MEANINGS[place].1),
            html!("<code>{}</code>", key),
            html!("{}{}", general, own),
        ]
    };
    let columns = [
        ("Limit on", Align::Tight),
        ("Key", Align::Tight),
        ("Value", Align::Text),
    ];
    html!(
        "<div class=\"dense\">{}</div>",
        table(columns, keys.into_iter().map(row))
    )
}
