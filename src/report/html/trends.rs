//! The figures of each layer, against their limits.

use super::Report;
use super::chart::Trend;
use super::markup::{self, Html, aside, html};
use crate::report::tidy;

pub fn section(Report { record, .. }: &Report) -> anyhow::Result<Html> {
    let summary = record.store.summary(record.build.id, 0)?;
    if summary.layer.is_empty() {
        return Ok(Html::default());
    }
    let gauge = &record.build.gauge;
    // An area of zero in a layer that was not seen is no measurement.
    let where_seen = |areas: &[f64]| {
        let areas = areas.iter().zip(&summary.contrast);
        areas
            .map(|(&area, contrast)| contrast.map(|_| area))
            .collect()
    };
    let coverage = summary
        .coverage
        .iter()
        .map(|share| Some(share * 100.0))
        .collect();
    let trends = [
        (
            "Largest missing area, mm²",
            where_seen(&summary.largest_missing_mm2),
            Some(gauge.no_go_area_mm2),
        ),
        (
            "Largest excess area, mm²",
            where_seen(&summary.largest_excess_mm2),
            Some(gauge.no_go_area_mm2),
        ),
        (
            "Porosity of the worst part, %",
            summary.porosity_percent,
            gauge.max_porosity_percent,
        ),
        (
            "Mean edge deviation of the worst part, mm",
            summary.edge_mean_mm,
            gauge.max_mean_edge_deviation_mm,
        ),
        ("Drift of the frame, mm", summary.shift_mm, None),
        (
            "Jump of the frame, mm",
            summary.jump_mm,
            Some(gauge.max_jump_mm),
        ),
        ("Contrast, in the sensor's units", summary.contrast, None),
        (
            "Frame received, %",
            coverage,
            Some(tidy(gauge.min_coverage * 100.0)),
        ),
    ];
    let layers = &summary.layer;
    let charts = trends.map(|(title, values, limit)| {
        Trend {
            title,
            layers,
            values,
            limit,
        }
        .draw()
    });
    let remark = aside(
        "By layer, with the build's limits. A gap is a layer in which the figure was not measured.",
    );
    let body = html!(
        "{}<div class=\"pairs\">{}</div>",
        remark,
        Html::from_iter(charts)
    );
    Ok(markup::section("Trends", body))
}
