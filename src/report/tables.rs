//! The columns and rows of `layers.csv`, `findings.csv` and `parts.csv`.

use std::collections::HashSet;
use std::io::Write;

use super::csv_table::{Column, CsvTable, number, text};
use super::{Record, Selection, part, word};
use crate::gauge::{Cause, Finding, LayerResult, PartHeight, PartResult};
use crate::store::{Figures, StoredResult};

const LAYER_COLUMNS: &[Column<StoredResult>] = &[
    ("layer", |row| row.result.layer.to_string()),
    ("z_mm", |row| number(row.result.z_mm)),
    ("time", |row| row.at.to_string()),
    ("verdict", |row| word(row.result.verdict)),
    ("coverage", |row| number(row.result.coverage)),
    ("missing_mm2", |row| number(row.result.missing_mm2)),
    ("excess_mm2", |row| number(row.result.excess_mm2)),
    ("findings", |row| row.result.findings.len().to_string()),
    ("contrast", |row| {
        number(row.result.signal.map(|signal| signal.contrast))
    }),
    ("noise", |row| {
        number(row.result.signal.map(|signal| signal.noise))
    }),
    ("shift_x_mm", |row| {
        number(row.result.transform.map(|fit| fit.shift_mm[0]))
    }),
    ("shift_y_mm", |row| {
        number(row.result.transform.map(|fit| fit.shift_mm[1]))
    }),
    ("rotation_deg", |row| {
        number(row.result.transform.map(|fit| fit.rotation_deg))
    }),
    ("scale", |row| {
        number(row.result.transform.map(|fit| fit.scale))
    }),
    ("reasons", |row| text(&row.result.reasons.join(" | "))),
    ("notes", |row| text(&row.result.notes.join(" | "))),
];

/// A signed report has the hash of its tables. So a build that has only results of format 1 keeps
/// the columns that it had, and does not get these.
const LATER_LAYER_COLUMNS: &[Column<StoredResult>] = &[
    ("unmelted_percent", |row| {
        number(Figures::of(&row.result).unmelted_percent)
    }),
    ("porous_percent", |row| {
        number(Figures::of(&row.result).porous_percent)
    }),
    ("bulging_percent", |row| {
        number(Figures::of(&row.result).bulging_percent)
    }),
    ("dull_percent", |row| {
        number(Figures::of(&row.result).dull_percent)
    }),
    ("unseen_mm2", |row| {
        number(Figures::of(&row.result).unseen_mm2)
    }),
    ("drift_mm", |row| number(Figures::of(&row.result).drift_mm)),
    ("contrast_percent", |row| {
        number(Figures::of(&row.result).contrast_percent)
    }),
    ("causes", |row| kinds(row.result.causes.iter())),
    ("file", |row| text(row.result.file.as_deref().unwrap_or(""))),
];
const LATER_FINDING_COLUMNS: &[Column<FindingRow>] =
    &[("also", |row| text(&row.finding.also.join(" | ")))];

/// Only a build that measures height has these.
const HEIGHT_LAYER_COLUMNS: &[Column<StoredResult>] = &[
    ("rise_um", |row| number(Figures::of(&row.result).rise_um)),
    ("waviness_um", |row| {
        number(Figures::of(&row.result).waviness_um)
    }),
    ("relative_rise", |row| {
        number(Figures::of(&row.result).relative_rise)
    }),
];
const HEIGHT_PART_COLUMNS: &[Column<PartRow>] = &[
    ("rise_um", |row| row.height(|height| height.rise_um)),
    ("waviness_um", |row| row.height(|height| height.waviness_um)),
    ("height_noise_um", |row| {
        row.height(|height| height.noise_um)
    }),
    ("hidden_bowl_um", |row| {
        row.height(|height| height.hidden_bowl_um)
    }),
    ("relative_rise", |row| {
        row.height(|height| height.relative_rise)
    }),
    ("relative_waviness", |row| {
        row.height(|height| height.relative_waviness)
    }),
    ("rise_x_mm", |row| {
        row.height(|height| Some(height.at_mm[0]))
    }),
    ("rise_y_mm", |row| {
        row.height(|height| Some(height.at_mm[1]))
    }),
    ("rise_against", |row| {
        (row.part.height.as_ref()).map_or(String::new(), |it| word(it.against))
    }),
    ("layers_to_limit", |row| {
        row.height(|height| height.layers_to_limit.map(f64::from))
    }),
];

struct PartRow {
    layer: u32,
    z_mm: f64,
    part: PartResult,
    causes: String,
}

impl PartRow {
    fn height(&self, figure: fn(&PartHeight) -> Option<f64>) -> String {
        number(self.part.height.as_ref().and_then(figure))
    }
}

const PART_COLUMNS: &[Column<PartRow>] = &[
    ("layer", |row| row.layer.to_string()),
    ("z_mm", |row| number(row.z_mm)),
    ("part", |row| text(&row.part.name)),
    ("verdict", |row| word(row.part.verdict)),
    ("judged", |row| row.part.judged.to_string()),
    ("causes", |row| row.causes.clone()),
    ("nominal_mm2", |row| number(row.part.nominal_mm2)),
    ("missing_mm2", |row| number(row.part.missing_mm2)),
    ("excess_mm2", |row| number(row.part.excess_mm2)),
    ("unseen_mm2", |row| number(row.part.unseen_mm2)),
    ("porosity_percent", |row| number(row.part.porosity_percent)),
    ("unmelted_percent", |row| number(row.part.unmelted_percent)),
    ("porous_percent", |row| {
        number(row.part.surface.map(|shares| shares.porous_percent))
    }),
    ("bulging_percent", |row| {
        number(row.part.surface.map(|shares| shares.bulging_percent))
    }),
    ("dull_percent", |row| {
        number(row.part.surface.map(|shares| shares.dull_percent))
    }),
    ("melt_percent", |row| number(row.part.melt_percent)),
    ("texture_percent", |row| number(row.part.texture_percent)),
    ("thin_section_percent", |row| {
        number(row.part.thin_section_percent)
    }),
    ("edge_mean_mm", |row| {
        number(row.part.edge.map(|edge| edge.mean_mm))
    }),
    ("edge_worst_mm", |row| {
        number(row.part.edge.map(|edge| edge.worst_mm))
    }),
];

struct FindingRow {
    layer: u32,
    z_mm: f64,
    finding: Finding,
}

const FINDING_COLUMNS: &[Column<FindingRow>] = &[
    ("layer", |row| row.layer.to_string()),
    ("z_mm", |row| number(row.z_mm)),
    ("track", |row| row.finding.track.to_string()),
    ("part", |row| {
        text(row.finding.part.as_deref().unwrap_or(""))
    }),
    ("kind", |row| word(row.finding.kind)),
    ("class", |row| word(row.finding.class)),
    ("no_go", |row| row.finding.no_go.to_string()),
    ("area_mm2", |row| number(row.finding.area_mm2)),
    ("x_mm", |row| number(row.finding.centre_mm[0])),
    ("y_mm", |row| number(row.finding.centre_mm[1])),
    ("x_min_mm", |row| number(row.finding.bbox_mm[0])),
    ("y_min_mm", |row| number(row.finding.bbox_mm[1])),
    ("x_max_mm", |row| number(row.finding.bbox_mm[2])),
    ("y_max_mm", |row| number(row.finding.bbox_mm[3])),
];

pub fn write_layers(
    record: &Record,
    selection: &Selection,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let mut columns = columns_of(record, LAYER_COLUMNS, LATER_LAYER_COLUMNS)?;
    if record.measures_height()? {
        columns.extend(HEIGHT_LAYER_COLUMNS);
    }
    let mut table = CsvTable::start(&columns, out)?;
    for stored in record.results(selection) {
        table.add(&stored?)?;
    }
    table.finish()
}

pub fn write_findings(
    record: &Record,
    selection: &Selection,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let columns = columns_of(record, FINDING_COLUMNS, LATER_FINDING_COLUMNS)?;
    let mut table = CsvTable::start(&columns, out)?;
    for stored in record.results(selection) {
        let LayerResult {
            layer,
            z_mm,
            findings,
            ..
        } = stored?.result;
        for finding in findings {
            table.add(&FindingRow {
                layer,
                z_mm,
                finding,
            })?;
        }
    }
    table.finish()
}

pub fn write_parts(
    record: &Record,
    selection: &Selection,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    let mut columns = PART_COLUMNS.to_vec();
    if record.measures_height()? {
        columns.extend(HEIGHT_PART_COLUMNS);
    }
    let mut table = CsvTable::start(&columns, out)?;
    for stored in record.results(selection) {
        let result = stored?.result;
        for part in &result.parts {
            let own = (result.causes.iter())
                .filter(|cause| part::bears_on(cause, &part.name, part.verdict));
            table.add(&PartRow {
                layer: result.layer,
                z_mm: result.z_mm,
                part: part.clone(),
                causes: kinds(own),
            })?;
        }
    }
    table.finish()
}

fn columns_of<Row>(
    record: &Record,
    first: &[Column<Row>],
    later: &[Column<Row>],
) -> anyhow::Result<Vec<Column<Row>>> {
    let later = if record.is_all_of_format_1()? {
        &[]
    } else {
        later
    };
    Ok([first, later].concat())
}

/// Each kind once, gravest first.
fn kinds<'a>(causes: impl Iterator<Item = &'a Cause>) -> String {
    let mut seen = HashSet::new();
    let kinds = causes
        .map(|cause| cause.kind)
        .filter(|&kind| seen.insert(kind));
    Vec::from_iter(kinds.map(word)).join(" | ")
}
