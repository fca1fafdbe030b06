//! The worst findings: pictures of the first few, and a table of the next.

use super::Report;
use super::markup::{self, Align, Html, aside, cells, html, legend, table};
use super::picture::Closeup;
use super::words::{NONE, badge, figure, layers, phrase};
use crate::format::counted;
use crate::gauge::{Deviation, Finding, FindingKind, TrackState, Verdict};
use crate::inspector::ImageKind;
use crate::report::tracks::{Peak, TrackAccount};
use crate::report::{tidy, word};

pub const PICTURED: usize = 8;
const LISTED: usize = 20;
/// A picture's side, in sides of what it is of.
const SURROUNDINGS: f64 = 2.2;
const AREA_LIMIT: &str = "no_go_area_mm2";

pub fn section(report: &Report) -> Html {
    let tracks = report.worst_tracks();
    if tracks.is_empty() {
        let body = html!("<p>None in the layers that were seen.</p>");
        return markup::section("Findings", body);
    }
    let cards = tracks
        .iter()
        .take(PICTURED)
        .map(|track| card(report, track));
    let listed = tracks.iter().skip(PICTURED).take(LISTED);
    let columns = [
        ("#", Align::Tight),
        ("Likely class", Align::Text),
        ("Part", Align::Text),
        ("Verdict", Align::Tight),
        ("Layers", Align::Number),
        ("Volume mm³", Align::Number),
        ("Largest in layer", Align::Number),
        ("Area there mm²", Align::Number),
        ("X, Y there mm", Align::Number),
    ];
    let body = html!(
        "{}<div class=\"pairs\">{}</div>{}",
        introduction(&tracks),
        Html::from_iter(cards),
        match tracks.len() > PICTURED {
            true => table(columns, listed.map(|track| row(report, track))),
            false => Html::default(),
        },
    );
    markup::section("Worst findings", body)
}

/// The limit that let a track pass and the strictest that any layer had, if that would not have.
pub fn looser_limit_mm2(report: &Report, track: &TrackAccount) -> Option<[f64; 2]> {
    let (peak, region) = (&track.peak, track.peak.largest());
    let part = region.part.as_deref();
    let then = report.settings.of_layer(peak.slot.layer)?.limits(part);
    let then_mm2 = then.get(AREA_LIMIT)?.as_f64()?;
    let all = report.settings.limit(part, AREA_LIMIT).into_iter();
    let strictest_mm2 = all.map(|(limit, _)| limit).reduce(f64::min)?;
    (!track.no_go && (strictest_mm2..then_mm2).contains(&region.area_mm2))
        .then_some([then_mm2, strictest_mm2])
}

fn introduction(tracks: &[&TrackAccount]) -> Html {
    let names = [
        "powder",
        "solid",
        "missing",
        "excess",
        "within tolerance",
        "no data",
    ];
    aside(html!(
        "{} followed through the layers, {} of them no-go; findings.csv has them all. Each pair shows the \
         layer in which one was largest, as imaged and against the design:{}",
        counted(tracks.len(), "finding"),
        tracks.iter().filter(|track| track.no_go).count(),
        legend(names.into_iter().zip(Deviation::PALETTE)),
    ))
}

fn card(report: &Report, track: &TrackAccount) -> Html {
    let peak = &track.peak;
    let outlines = Vec::from_iter(peak.regions.iter().map(|region| region.bbox_mm));
    let closeup = Closeup::new(report.record, peak.slot, peak.bbox_mm(), SURROUNDINGS);
    html!(
        r#"<figure class="finding"><figcaption><b><span class="mark">#{}</span> {} in {}</b>{}</figcaption>
{}{}<p>{}<br>{}</p></figure>
"#,
        track.id,
        class(report, track),
        parts(track).unwrap_or_else(|| "the powder".into()),
        verdict(report, track),
        closeup.draw(ImageKind::Processed, &outlines),
        closeup.draw(ImageKind::Deviation, &outlines),
        in_one_layer(peak),
        in_all_layers(report, track),
    )
}

fn in_one_layer(peak: &Peak) -> String {
    let of_kind = |kind| {
        let regions = peak.regions.iter().filter(|region| region.kind == kind);
        let area_mm2 = regions.map(|region| region.area_mm2).reduce(|a, b| a + b)?;
        Some(format!("{} mm² {}", figure(area_mm2), word(kind)))
    };
    let areas = [FindingKind::Missing, FindingKind::Excess]
        .into_iter()
        .filter_map(of_kind);
    let regions = match peak.regions.len() {
        1 => String::new(),
        count => format!(
            " in {count} regions; the largest is {} mm²,",
            figure(peak.largest().area_mm2)
        ),
    };
    format!(
        "Layer {}{}: {}{regions} at ({}) mm.",
        peak.slot.layer,
        (peak.file.as_ref()).map_or(String::new(), |file| format!(" ({file})")),
        Vec::from_iter(areas).join(" and "),
        place(peak.largest()),
    )
}

fn in_all_layers(report: &Report, track: &TrackAccount) -> String {
    let [bottom_mm, top_mm] = report.record.span_mm(&track.layers);
    let extent = match track.layers.clone().count() {
        1 => "In that layer only".into(),
        _ => format!("Over layers {}", layers(&track.layers)),
    };
    let fate = match report.tracks.get(&track.id) {
        Some(whole) if whole.state == TrackState::Healed => "then covered",
        _ => "still there when last seen",
    };
    let (depth_mm, volume) = (tidy(top_mm - bottom_mm), figure(track.volume_mm3));
    format!("{extent}: {depth_mm}\u{a0}mm deep, {volume}\u{a0}mm³; {fate}.")
}

fn row(report: &Report, track: &TrackAccount) -> [Html; 9] {
    let peak = &track.peak;
    cells![
        track.id,
        format!("{} ({})", class(report, track), word(peak.largest().kind)),
        parts(track).unwrap_or_else(|| NONE.into()),
        verdict(report, track),
        layers(&track.layers),
        figure(track.volume_mm3),
        peak.slot.layer,
        figure(peak.area_mm2()),
        place(peak.largest()),
    ]
}

fn class(report: &Report, track: &TrackAccount) -> String {
    let whole = report.tracks.get(&track.id);
    phrase(whole.map_or(track.peak.largest().class, |whole| whole.class))
}

fn parts(track: &TrackAccount) -> Option<String> {
    track
        .parts
        .iter()
        .cloned()
        .reduce(|all, part| format!("{all}, {part}"))
}

fn verdict(report: &Report, track: &TrackAccount) -> Html {
    match looser_limit_mm2(report, track) {
        _ if track.no_go => badge(Verdict::NoGo),
        _ if track.peak.was_scrapped => html!("<span class=\"aside\">scrapped; not judged</span>"),
        Some([then_mm2, _]) => html!("<b class=\"badge looser\">passed at {} mm²</b>", then_mm2),
        None => html!("<span class=\"aside\">under the area limit</span>"),
    }
}

fn place(finding: &Finding) -> String {
    let [x_mm, y_mm] = finding.centre_mm;
    format!("{x_mm:.2}, {y_mm:.2}")
}
