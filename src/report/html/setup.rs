//! What the build was judged against: the scan, the limits, the files and their hashes.

use std::collections::BTreeSet;

use serde_json::Value;

use super::markup::{self, Align, Html, aside, cells, facts, html, table};
use super::settings::by_layers;
use super::words::figure;
use super::{Report, limits};
use crate::report::tidy;

/// A longer list, such as every layer's height, is only counted.
const MAX_LISTED_VALUES: usize = 24;

pub fn section(report: &Report) -> Html {
    let body = html!(
        "{}<h3>Limits</h3>{}<h3>Hashes</h3>{}<h3>Configuration</h3>{}",
        scan(report),
        limits::table_of(report),
        hashes(report),
        configuration(report),
    );
    markup::section("Set-up", body)
}

fn scan(
    Report {
        record, settings, ..
    }: &Report,
) -> Html {
    let build = &record.build;
    let versions = settings.values(|settings| format!("ebmon {}", settings.version));
    let [x_min, y_min, x_max, y_max] = build.fov_mm;
    let [width, height] = build.size_px;
    let [dx, dy] = build.grid().pixel_mm().map(|mm| figure(mm * 1e3));
    let thicknesses_mm =
        || (1..=build.layer_count.max(1)).map(|layer| tidy(record.thickness_mm(layer)));
    let thickness = match (
        thicknesses_mm().fold(f64::INFINITY, f64::min),
        thicknesses_mm().fold(0.0, f64::max),
    ) {
        (least, most) if least == most => least.to_string(),
        (least, most) => format!("{least} to {most}"),
    };
    facts([
        ("Layers", format!("{} of {thickness} mm", build.layer_count)),
        (
            "Field of view",
            format!("X {x_min} to {x_max}, Y {y_min} to {y_max} mm"),
        ),
        ("Image", format!("{width} × {height} px of {dx} × {dy} µm")),
        ("Judged by", by_layers(&versions)),
    ])
}

fn hashes(report: &Report) -> Html {
    let models = report
        .record
        .build
        .models
        .iter()
        .map(|model| (file_name(&model.file), &model.sha256));
    // Copies of a part share its file.
    let models = BTreeSet::from_iter(models).into_iter();
    let tables = [
        "layers.csv (results)",
        "findings.csv (results)",
        "parts.csv (results)",
    ]
    .into_iter()
    .zip(&report.digests);
    let rows = models
        .chain(tables)
        .map(|(file, sha256)| cells![file, html!("<code>{}</code>", sha256)]);
    let remark = (report.record.part_name()).map(|_| {
        aside("The results are this part's own, as `ebmon export` gives them with --part.")
    });
    let columns = [("File", Align::Text), ("SHA-256", Align::Tight)];
    html!("{}{}", table(columns, rows), remark.unwrap_or_default())
}

/// The configuration has the whole path.
fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// The configuration that judged the last layer, less what is shown above or had no effect.
fn in_effect(report: &Report) -> Value {
    let judging = report.settings.judging();
    let mut config = judging[judging.len() - 1].config.clone();
    if let Some(tables) = config.as_object_mut() {
        tables.retain(|name, _| match name.as_str() {
            "details" | "gauge" => false,
            "simulate" => report.tally.is_simulated,
            _ => true,
        });
    }
    if let (Some(name), Some(parts)) = (
        report.record.part_name(),
        config["build"]["parts"].as_array_mut(),
    ) {
        // Emptied and not removed, so that the part keeps its number.
        let others = parts.iter_mut().filter(|part| part["name"] != name);
        others.for_each(|part| *part = Value::Object(Default::default()));
    }
    config
}

/// One row for each table, with the keys that are set.
fn configuration(report: &Report) -> Html {
    let mut settings = Vec::new();
    flatten("", &in_effect(report), &mut settings);
    let settings: Vec<_> = settings
        .iter()
        .filter_map(|(path, value)| Some((path.rsplit_once('.')?, value)))
        .collect();
    let row = |settings: &[((&str, &str), &String)]| {
        let pairs = settings
            .iter()
            .map(|((_, key), value)| html!("<span>{} = {}</span> ", key, value));
        cells![
            html!("<code>{}</code>", settings[0].0.0),
            html!("<code class=\"settings\">{}</code>", Html::from_iter(pairs))
        ]
    };
    let tables = settings.chunk_by(|(a, _), (b, _)| a.0 == b.0);
    table(
        [("Table", Align::Tight), ("Settings", Align::Text)],
        tables.map(row),
    )
}

/// Each value that is set, under its dotted key.
fn flatten(path: &str, value: &Value, out: &mut Vec<(String, String)>) {
    match value {
        Value::Null => {}
        Value::Object(table) => {
            let dot = if path.is_empty() { "" } else { "." };
            // As in TOML, a table's own values come before the tables within it.
            let mut entries: Vec<_> = table.iter().collect();
            entries.sort_by_key(|(_, value)| value.is_object() || value[0].is_object());
            for (key, value) in entries {
                flatten(&format!("{path}{dot}{key}"), value, out);
            }
        }
        Value::Array(tables) if tables.iter().all(Value::is_object) => {
            for (index, table) in tables.iter().enumerate() {
                flatten(&format!("{path}[{index}]"), table, out);
            }
        }
        Value::Array(values) if values.len() > MAX_LISTED_VALUES => {
            out.push((path.into(), format!("({} values)", values.len())));
        }
        _ => out.push((path.into(), value.to_string())),
    }
}
