//! The worst findings: pictures of the first few, and a table of the next.

use image::DynamicImage;

use super::Report;
use super::markup::{self, Html, Set, aside, cells, html, table};
use super::picture::View;
use super::words::{NONE, badge, counted, figure, layers, phrase};
use crate::gauge::{Deviation, Finding, Track, TrackState, Verdict};
use crate::inspector::ImageKind;
use crate::report::{Record, tidy, word};
use crate::store::Slot;

pub const PICTURED: usize = 8;
const LISTED: usize = 20;
/// The side of a picture in the drawing's units, and the least that it shows.
const SIDE: f64 = 160.0;
const LEAST_WINDOW_PX: f64 = 64.0;

pub fn section(report: &Report) -> anyhow::Result<Html> {
    let tracks = &report.tracks;
    if tracks.is_empty() {
        return Ok(markup::section(
            "Findings",
            html!("<p>None in the layers that were seen.</p>"),
        ));
    }
    let with_peaks = tracks
        .iter()
        .filter_map(|track| Some((track, report.ledger.peaks.get(&track.id)?)));
    let cards = with_peaks
        .clone()
        .take(PICTURED)
        .map(|(track, (slot, peak))| card(report.record, track, *slot, peak));
    let rows: Vec<_> = with_peaks
        .skip(PICTURED)
        .take(LISTED)
        .map(|(track, (_, peak))| row(track, peak))
        .collect();
    let columns = [
        ("#", Set::Tight),
        ("Likely class", Set::Text),
        ("Part", Set::Text),
        ("Verdict", Set::Tight),
        ("Layers", Set::Number),
        ("X, Y mm", Set::Number),
        ("Largest mm²", Set::Number),
        ("Volume mm³", Set::Number),
    ];
    let body = html!(
        "{}<div class=\"pairs\">{}</div>{}",
        introduction(tracks),
        cards.collect::<anyhow::Result<Html>>()?,
        if rows.is_empty() {
            Html::default()
        } else {
            table(columns, rows)
        },
    );
    Ok(markup::section("Worst findings", body))
}

fn introduction(tracks: &[Track]) -> Html {
    let names = [
        "powder",
        "solid",
        "missing",
        "excess",
        "within tolerance",
        "no data",
    ];
    let keys = names.iter().zip(Deviation::PALETTE).map(|(name, rgb)| {
        let [red, green, blue] = rgb.map(u32::from);
        html!(
            r#" <i class="key" style="background:rgb({},{},{})"></i>{}"#,
            red,
            green,
            blue,
            name
        )
    });
    aside(html!(
        "{} followed through the layers, {} of them no-go; findings.csv has them all. Each pair shows the \
         layer in which one was largest, as imaged and against the design:{}",
        counted(tracks.len(), "finding"),
        tracks.iter().filter(|track| track.no_go).count(),
        Html::from_iter(keys),
    ))
}

fn card(record: &Record, track: &Track, slot: Slot, peak: &Finding) -> anyhow::Result<Html> {
    let view = view_of(record, peak);
    Ok(html!(
        r#"<figure class="finding"><figcaption><b><span class="mark">#{}</span> {} {}</b>{}</figcaption>
{}{}<p>{}</p></figure>
"#,
        track.id,
        phrase(track.class),
        track
            .part
            .as_ref()
            .map_or("in the powder".into(), |part| format!("in {part}")),
        verdict(track),
        picture(record, slot, ImageKind::Processed, view, peak)?,
        picture(record, slot, ImageKind::Deviation, view, peak)?,
        caption(track, slot.layer, peak),
    ))
}

fn caption(track: &Track, layer: u32, peak: &Finding) -> String {
    let extent = match track.first_layer == track.last_layer {
        true => "One layer".into(),
        false => format!("Layers {}", layers(&(track.first_layer..=track.last_layer))),
    };
    let fate = match track.state {
        TrackState::Open => "still there when last seen",
        TrackState::Healed => "then covered",
    };
    format!(
        "{} mm² {} at ({}) mm in layer {layer}. {extent}, {}\u{a0}mm deep, {}\u{a0}mm³; {fate}.",
        figure(peak.area_mm2),
        word(peak.kind),
        place(peak),
        tidy(track.depth_mm),
        figure(track.volume_mm3),
    )
}

fn row(track: &Track, peak: &Finding) -> [Html; 8] {
    cells![
        track.id,
        format!("{} ({})", phrase(track.class), word(track.kind)),
        track.part.as_deref().unwrap_or(NONE),
        verdict(track),
        layers(&(track.first_layer..=track.last_layer)),
        place(peak),
        figure(track.max_area_mm2),
        figure(track.volume_mm3),
    ]
}

fn verdict(track: &Track) -> Html {
    if track.no_go {
        badge(Verdict::NoGo)
    } else {
        html!("<span class=\"aside\">within limits</span>")
    }
}

fn place(finding: &Finding) -> String {
    let [x_mm, y_mm] = finding.centre_mm;
    format!("{x_mm:.2}, {y_mm:.2}")
}

/// A square round the finding with some of its surroundings, kept within the field of view.
fn view_of(record: &Record, finding: &Finding) -> View {
    let (grid, bbox_mm) = (record.build.grid(), finding.bbox_mm);
    let longest = |[x_min, y_min, x_max, y_max]: [f64; 4]| f64::max(x_max - x_min, y_max - y_min);
    let side_mm = (longest(bbox_mm) * 2.2)
        .max(LEAST_WINDOW_PX * grid.pixel_mm()[0])
        .min(longest(grid.fov_mm));
    let [left, bottom] = [0, 1].map(|axis| {
        let centred_mm = bbox_mm[axis].midpoint(bbox_mm[axis + 2]) - side_mm / 2.0;
        centred_mm
            .min(grid.fov_mm[axis + 2] - side_mm)
            .max(grid.fov_mm[axis])
    });
    View {
        window_mm: [left, bottom, left + side_mm, bottom + side_mm],
        size: [SIDE; 2],
    }
}

fn picture(
    record: &Record,
    slot: Slot,
    kind: ImageKind,
    view: View,
    finding: &Finding,
) -> anyhow::Result<Html> {
    let content = match read_image(record, slot, kind) {
        Ok(Some(image)) => html!(
            r#"{}<rect class="outline" {}/>{}"#,
            view.crop(&image, &record.build.grid())?,
            view.frame(finding.bbox_mm, 5.0),
            view.scale_bar()
        ),
        // The verdicts stand without their pictures, so the report does too.
        absent => {
            let why = absent.map_or("the image is damaged", |_| "the image was not kept");
            html!(r#"<text class="middle" x="50%" y="50%">{}</text>"#, why)
        }
    };
    Ok(html!(
        r#"<svg viewBox="0 0 {0} {0}" role="img" aria-label="{1}">{2}</svg>"#,
        SIDE,
        kind.file_name(),
        content
    ))
}

fn read_image(
    record: &Record,
    slot: Slot,
    kind: ImageKind,
) -> anyhow::Result<Option<DynamicImage>> {
    let Some(png) = record.store.image(slot, kind)? else {
        return Ok(None);
    };
    let mut reader =
        image::ImageReader::with_format(std::io::Cursor::new(png), image::ImageFormat::Png);
    reader.no_limits();
    Ok(Some(reader.decode()?))
}
