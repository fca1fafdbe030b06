//! What the build was judged against: the scan, the limits, the files and their hashes.

use serde_json::Value;

use super::Report;
use super::markup::{self, Html, Set, aside, cells, facts, html, table};
use super::words::{NONE, figure};
use crate::config::{GaugeConfig, Role};
use crate::report::{Record, tidy};
use crate::store::Build;

/// A longer list, such as every layer's height, is only counted.
const MAX_LISTED_VALUES: usize = 24;

pub fn section(report: &Report) -> Html {
    let record = report.record;
    let body = html!(
        "{}<h3>Limits</h3>{}<h3>Hashes</h3>{}<h3>Configuration</h3>{}",
        scan(record),
        limits(&record.build),
        hashes(report),
        configuration(&record.setup.config),
    );
    markup::section("Set-up", body)
}

fn scan(record: &Record) -> Html {
    let build = &record.build;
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
        ("Judged by", format!("ebmon {}", build.version)),
    ])
}

/// One row for the build, and one for each part that has limits of its own.
fn limits(build: &Build) -> Html {
    let row = |name: &str, gauge: &GaugeConfig| {
        let optional = |limit: Option<f64>| limit.map_or(NONE.into(), |limit| limit.to_string());
        cells![
            name,
            gauge.edge_tolerance_mm,
            gauge.min_finding_mm2,
            gauge.no_go_area_mm2,
            optional(gauge.max_porosity_percent),
            optional(gauge.max_mean_edge_deviation_mm),
            optional(gauge.max_edge_deviation_mm),
            optional(gauge.no_go_persistent_layers.map(f64::from)),
        ]
    };
    let columns = [
        ("For", Set::Text),
        ("Edge tolerance mm", Set::Number),
        ("Smallest finding mm²", Set::Number),
        ("No-go area mm²", Set::Number),
        ("Porosity %", Set::Number),
        ("Mean edge mm", Set::Number),
        ("Worst edge mm", Set::Number),
        ("Persisting layers", Set::Number),
    ];
    let own = build
        .parts
        .iter()
        .filter(|part| part.role == Role::Part && part.gauge != build.gauge);
    let rows = std::iter::once(row("The build", &build.gauge))
        .chain(own.map(|part| row(&part.name, &part.gauge)));
    let remark = format!(
        "A dash is a limit that was off. A layer needs {}% of its frame, and a frame may jump {} mm.",
        tidy(build.gauge.min_coverage * 100.0),
        build.gauge.max_jump_mm
    );
    html!("{}{}", table(columns, rows), aside(remark))
}

fn hashes(report: &Report) -> Html {
    let models = report
        .record
        .build
        .models
        .iter()
        .map(|model| (file_name(&model.file), &model.sha256));
    let tables = ["layers.csv (results)", "findings.csv (results)"]
        .into_iter()
        .zip(&report.digests);
    let rows = models
        .chain(tables)
        .map(|(file, sha256)| cells![file, html!("<code>{}</code>", sha256)]);
    table([("File", Set::Text), ("SHA-256", Set::Tight)], rows)
}

/// The configuration has the whole path.
fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// One row for each table, with the keys that are set.
fn configuration(config: &Value) -> Html {
    let mut settings = Vec::new();
    flatten("", config, &mut settings);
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
        [("Table", Set::Tight), ("Settings", Set::Text)],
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
