//! The figures of each layer, against their limits.

use super::Report;
use super::chart::Trend;
use super::markup::{self, Html, aside, html};

/// In place of a key of `[gauge]`.
const NO_LIMIT: &str = "";

pub fn section(report: &Report) -> Html {
    let (summary, part) = (&report.totals.summary, report.record.part_name());
    if summary.layer.is_empty() {
        return Html::default();
    }
    // An area of zero in an `unknown` layer is no measurement.
    let where_known = |areas: &[f64]| {
        let areas = areas.iter().zip(&summary.contrast);
        Vec::from_iter(areas.map(|(&area, contrast)| contrast.map(|_| area)))
    };
    let coverage = Vec::from_iter(summary.coverage.iter().copied().map(Some));
    // Version 0.1 kept no baseline to measure these two against.
    let (drift, contrast) = match summary.drift_mm.iter().any(Option::is_some) {
        true => (
            ("Drift of the frame, mm", &summary.drift_mm, "max_drift_mm"),
            (
                "Contrast, % of its baseline",
                &summary.contrast_percent,
                "min_contrast_percent",
            ),
        ),
        false => (
            ("Shift of the frame, mm", &summary.shift_mm, NO_LIMIT),
            (
                "Contrast, in the sensor's units",
                &summary.contrast,
                NO_LIMIT,
            ),
        ),
    };
    let trends = [
        (
            "Unmelted share, %",
            &summary.unmelted_percent,
            "max_unmelted_percent",
        ),
        (
            "Porous surface, %",
            &summary.porous_percent,
            "max_porous_percent",
        ),
        (
            "Bulging surface, %",
            &summary.bulging_percent,
            "max_bulging_percent",
        ),
        ("Dull surface, %", &summary.dull_percent, "max_dull_percent"),
        (
            "Largest missing area, mm²",
            &where_known(&summary.largest_missing_mm2),
            "no_go_area_mm2",
        ),
        (
            "Largest excess area, mm²",
            &where_known(&summary.largest_excess_mm2),
            "no_go_area_mm2",
        ),
        (
            "Porosity, %",
            &summary.porosity_percent,
            "max_porosity_percent",
        ),
        (
            "Mean edge deviation, mm",
            &summary.edge_mean_mm,
            "max_mean_edge_deviation_mm",
        ),
        ("Rise, µm", &summary.rise_um, "max_rise_um"),
        ("Waviness, µm", &summary.waviness_um, NO_LIMIT),
        ("Rise, relative", &summary.relative_rise, NO_LIMIT),
        drift,
        ("Jump of the frame, mm", &summary.jump_mm, "max_jump_mm"),
        contrast,
        ("Unknown area, mm²", &summary.unseen_mm2, NO_LIMIT),
        ("Share of the frame received", &coverage, "min_coverage"),
    ];
    let measured = (trends.into_iter()).filter(|(_, values, _)| values.iter().any(Option::is_some));
    let charts = measured.map(|(title, values, key)| {
        let trend = Trend {
            title,
            layers: &summary.layer,
            values: values.clone(),
            limits: report.settings.limit(part, key),
        };
        trend.draw()
    });
    let whose = match part {
        Some(_) => "The figures and the limits are this part's, but for those of the frame.",
        None => "A part's figure is that of the worst part, and the limits are the build's.",
    };
    let remark = aside(format!(
        "By layer, with the limit that each was judged by. {whose} A gap is a layer in which the figure was not measured."
    ));
    let body = html!(
        "{}<div class=\"pairs\">{}</div>",
        remark,
        Html::from_iter(charts)
    );
    markup::section("Trends", body)
}
